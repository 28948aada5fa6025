#include "io/formats/writers.h"
#include "io/quote.h"

#include <string.h>

/* By order and dimension. */
static const int vtk_types[2][4] = {{0, 3, 5, 10}, {0, 21, 22, 24}};
static const int gmsh_types[2][4] = {{0, 1, 2, 4}, {0, 8, 9, 11}};

static double value_of(const MeshOutput *o, int field, int node) {
    return o->fields.values[(size_t)field * (size_t)o->fields.nodes.count + (size_t)node];
}

static void write_line(FILE *out, const double *numbers, int count, char separator) {
    for (int k = 0; k < count; k++) {
        write_exact(out, numbers[k]);
        fputc(k + 1 < count ? separator : '\n', out);
    }
}

static void write_points(FILE *out, const Nodes *nodes, bool numbered) {
    for (int node = 0; node < nodes->count; node++) {
        if (numbered)
            fprintf(out, "%d ", node + 1);
        write_line(out, nodes->point[node], 3, ' ');
    }
}

/* Both programs want a positive volume, so a cell that has none swaps its first two corners. Gmsh
 * has the last two edges of a tetrahedron the other way round. */
static void write_cell(FILE *out, const Nodes *nodes, int cell, bool for_gmsh) {
    static const int mirrored[4][MAX_CELL_NODES] = {
        {0}, {1, 0, 2}, {1, 0, 2, 3, 5, 4}, {1, 0, 2, 3, 4, 6, 5, 8, 7, 9}};
    Point point[MAX_CELL_NODES];
    gather_cell(nodes, cell, point);
    const bool is_mirrored =
        map_cell(nodes->dim, (const Point *)point, nodes->dim + 1, NULL).determinant < 0;
    for (int k = 0; k < nodes->per_cell; k++) {
        const int i = for_gmsh && k >= 8 ? 17 - k : k;
        fprintf(out, "%d%c",
                nodes_of_cell(nodes, cell)[is_mirrored ? mirrored[nodes->dim][i] : i] + for_gmsh,
                k + 1 < nodes->per_cell ? ' ' : '\n');
    }
}

static void write_scalar(FILE *out, const MeshOutput *o, int field, bool numbered) {
    for (int node = 0; node < o->fields.nodes.count; node++) {
        if (numbered)
            fprintf(out, "%d ", node + 1);
        write_line(out, (double[]){value_of(o, field, node)}, 1, ' ');
    }
}

static void write_vector(FILE *out, const MeshOutput *o, const VectorField *vector) {
    for (int node = 0; node < o->fields.nodes.count; node++) {
        double value[COUNT_OF(vector->component)] = {0};
        for (int k = 0; k < vector->size; k++)
            value[k] = vector->component[k] < 0 ? 0 : value_of(o, vector->component[k], node);
        write_line(out, value, vector->size, ' ');
    }
}

static void begin_array(FILE *out, const char *type, const char *name, int components) {
    fprintf(out, "<DataArray type=\"%s\" Name=\"%s\"", type, name);
    if (components > 1)
        fprintf(out, " NumberOfComponents=\"%d\"", components);
    fputs(" format=\"ascii\">\n", out);
}

/* The names of unknowns and fields need no quoting. */
void write_cells_vtu(FILE *out, const MeshOutput *o) {
    const Nodes *nodes = &o->fields.nodes;
    fprintf(out,
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" "
            "version=\"0.1\">\n<UnstructuredGrid>\n<Piece NumberOfPoints=\"%d\" "
            "NumberOfCells=\"%d\">\n<Points>\n",
            nodes->count, nodes->cell_count);
    begin_array(out, "Float64", "Points", 3);
    write_points(out, nodes, false);
    fputs("</DataArray>\n</Points>\n<Cells>\n", out);
    begin_array(out, "Int64", "connectivity", 1);
    for (int cell = 0; cell < nodes->cell_count; cell++)
        write_cell(out, nodes, cell, false);
    fputs("</DataArray>\n", out);
    begin_array(out, "Int64", "offsets", 1);
    for (long long cell = 1; cell <= nodes->cell_count; cell++)
        fprintf(out, "%lld\n", cell * nodes->per_cell);
    fputs("</DataArray>\n", out);
    begin_array(out, "UInt8", "types", 1);
    for (int cell = 0; cell < nodes->cell_count; cell++)
        fprintf(out, "%d\n", vtk_types[nodes->element->degree - 1][nodes->dim]);
    fputs("</DataArray>\n</Cells>\n<PointData>\n", out);
    for (int field = 0; field < o->fields.count; field++) {
        begin_array(out, "Float64", o->names[field], 1);
        write_scalar(out, o, field, false);
        fputs("</DataArray>\n", out);
    }
    for (int v = 0; v < o->vector_count; v++) {
        begin_array(out, "Float64", o->vectors[v].name, o->vectors[v].size);
        write_vector(out, o, &o->vectors[v]);
        fputs("</DataArray>\n", out);
    }
    fputs("</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n", out);
}

void write_cells_vtk(FILE *out, const MeshOutput *o) {
    const Nodes *nodes = &o->fields.nodes;
    fprintf(out,
            "# vtk DataFile Version 3.0\npdesolve\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS %d "
            "double\n",
            nodes->count);
    write_points(out, nodes, false);
    fprintf(out, "CELLS %d %lld\n", nodes->cell_count, (nodes->per_cell + 1LL) * nodes->cell_count);
    for (int cell = 0; cell < nodes->cell_count; cell++) {
        fprintf(out, "%d ", nodes->per_cell);
        write_cell(out, nodes, cell, false);
    }
    fprintf(out, "CELL_TYPES %d\n", nodes->cell_count);
    for (int cell = 0; cell < nodes->cell_count; cell++)
        fprintf(out, "%d\n", vtk_types[nodes->element->degree - 1][nodes->dim]);
    fprintf(out, "POINT_DATA %d\n", nodes->count);
    for (int field = 0; field < o->fields.count; field++) {
        fprintf(out, "SCALARS %s double 1\nLOOKUP_TABLE default\n", o->names[field]);
        write_scalar(out, o, field, false);
    }
    for (int v = 0; v < o->vector_count; v++) {
        fprintf(out, "%s %s double\n", o->vectors[v].size == 3 ? "VECTORS" : "TENSORS",
                o->vectors[v].name);
        write_vector(out, o, &o->vectors[v]);
    }
}

void write_cells_msh(FILE *out, const MeshOutput *o) {
    const Nodes *nodes = &o->fields.nodes;
    fprintf(out, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n%d\n", nodes->count);
    write_points(out, nodes, true);
    fprintf(out, "$EndNodes\n$Elements\n%d\n", nodes->cell_count);
    for (int cell = 0; cell < nodes->cell_count; cell++) {
        fprintf(out, "%d %d 2 0 1 ", cell + 1, gmsh_types[nodes->element->degree - 1][nodes->dim]);
        write_cell(out, nodes, cell, true);
    }
    fputs("$EndElements\n", out);
    for (int field = 0; field < o->fields.count; field++) {
        fprintf(out, "$NodeData\n1\n\"%s\"\n1\n0\n3\n0\n1\n%d\n", o->names[field], nodes->count);
        write_scalar(out, o, field, true);
        fputs("$EndNodeData\n", out);
    }
}

void write_cells_columns(FILE *out, const MeshOutput *o, char separator) {
    const Nodes *nodes = &o->fields.nodes;
    fputs(separator == ' ' ? "# " : "", out);
    for (int a = 0; a < nodes->dim; a++)
        fprintf(out, "%c%c", 'x' + a, separator);
    for (int field = 0; field < o->fields.count; field++)
        fprintf(out, "%s%c", o->names[field], field + 1 < o->fields.count ? separator : '\n');
    for (int node = 0; node < nodes->count; node++)
        for (int k = 0; k < nodes->dim + o->fields.count; k++) {
            write_exact(out,
                        k < nodes->dim ? nodes->point[node][k] : value_of(o, k - nodes->dim, node));
            fputc(k + 1 < nodes->dim + o->fields.count ? separator : '\n', out);
        }
}

void write_collection(FILE *out, const char *stem, const double *times, size_t count) {
    fputs("<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n",
          out);
    for (size_t k = 0; k < count; k++) {
        fprintf(out, "<DataSet timestep=\"%.15g\" file=\"", times[k]);
        for (const char *c = stem; *c; c++)
            fprintf(out, strchr("<>&\"\t\n\r", *c) ? "&#%d;" : "%c", *c);
        fprintf(out, "-%04zu.vtu\"/>\n", k);
    }
    fputs("</Collection>\n</VTKFile>\n", out);
}
