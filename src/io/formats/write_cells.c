#include "base/numeric.h"
#include "base/text.h"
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
    static const int mirrored[4][MAX_SHAPE_NODES] = {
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

static void write_xml_text(FILE *out, const char *text) {
    for (; *text; text++)
        fprintf(out, strchr("<>&\"\t\n\r", *text) ? "&#%d;" : "%c", *text);
}

/* The first group of a cell after `last`, which may be NULL; NULL if there is no more. */
static const Group *next_group(const Mesh *mesh, int cell, const Group *last) {
    for (int g = last ? (int)(last - mesh->groups) + 1 : 0; mesh && g < mesh->group_count; g++)
        if (mesh->groups[g].has_label && mesh->groups[g].has_label[cell_label(mesh, cell)])
            return &mesh->groups[g];
    return NULL;
}

static int number_of_group(const Group *group) {
    return group ? group->number : 0;
}

/* Text that a line of a file, or XML, can hold. */
static bool has_plain_name(const Group *group) {
    for (const char *c = group->name; c && *c;)
        if (*c == '"' || utf8_next(&c) < ' ')
            return false;
    return group->name && *group->name;
}

static void write_vtu_names(FILE *out, const Mesh *mesh) {
    fputs("<FieldData>\n", out);
    for (const Group *g = mesh->groups; g < mesh->groups + mesh->group_count; g++)
        if (g->has_label && has_plain_name(g)) {
            fputs("<DataArray type=\"Int32\" NumberOfTuples=\"2\" format=\"ascii\" Name=\"", out);
            write_xml_text(out, g->name);
            fprintf(out, "\">\n%d %d\n</DataArray>\n", g->number, g->dim);
        }
    fputs("</FieldData>\n", out);
}

static void write_vtu_groups(FILE *out, const Mesh *mesh) {
    fputs("<CellData>\n", out);
    begin_array(out, "Int32", "group", 1);
    for (int cell = 0; cell < mesh->cells.count; cell++)
        fprintf(out, "%d\n", number_of_group(next_group(mesh, cell, NULL)));
    fputs("</DataArray>\n</CellData>\n", out);
}

/* The names of unknowns and fields need no quoting. */
void write_cells_vtu(FILE *out, const MeshOutput *o) {
    const Nodes *nodes = &o->fields.nodes;
    fputs("<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" "
          "version=\"0.1\">\n<UnstructuredGrid>\n",
          out);
    if (o->mesh)
        write_vtu_names(out, o->mesh);
    fprintf(out, "<Piece NumberOfPoints=\"%d\" NumberOfCells=\"%d\">\n<Points>\n", nodes->count,
            nodes->cell_count);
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
    fputs("</PointData>\n", out);
    if (o->mesh)
        write_vtu_groups(out, o->mesh);
    fputs("</Piece>\n</UnstructuredGrid>\n</VTKFile>\n", out);
}

static void announce_array(FILE *out, const char *type, const char *name, int components) {
    fprintf(out, "<PDataArray type=\"%s\" Name=\"%s\" NumberOfComponents=\"%d\"/>\n", type, name,
            components);
}

void write_list_of_pieces(FILE *out, const MeshOutput *o, const char *stem, int count) {
    fputs("<?xml version=\"1.0\"?>\n<VTKFile type=\"PUnstructuredGrid\" version=\"0.1\">\n"
          "<PUnstructuredGrid GhostLevel=\"0\">\n<PPoints>\n",
          out);
    announce_array(out, "Float64", "Points", 3);
    fputs("</PPoints>\n<PPointData>\n", out);
    for (int field = 0; field < o->fields.count; field++)
        announce_array(out, "Float64", o->names[field], 1);
    for (int v = 0; v < o->vector_count; v++)
        announce_array(out, "Float64", o->vectors[v].name, o->vectors[v].size);
    fputs("</PPointData>\n<PCellData>\n", out);
    if (o->mesh)
        announce_array(out, "Int32", "group", 1);
    fputs("</PCellData>\n", out);
    for (int k = 0; k < count; k++) {
        fputs("<Piece Source=\"", out);
        write_xml_text(out, stem);
        fprintf(out, "_%d.vtu\"/>\n", k);
    }
    fputs("</PUnstructuredGrid>\n</VTKFile>\n", out);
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

static void write_msh_names(FILE *out, const Mesh *mesh) {
    int count = 0;
    for (int g = 0; g < mesh->group_count; g++)
        count += has_plain_name(&mesh->groups[g]);
    fprintf(out, "$PhysicalNames\n%d\n", count);
    for (int dim = 0; dim <= mesh->dim; dim++) /* of two with one name, meshio keeps the last */
        for (const Group *g = mesh->groups; g < mesh->groups + mesh->group_count; g++)
            if (g->dim == dim && has_plain_name(g))
                fprintf(out, "%d %d \"%s\"\n", g->dim, g->number, g->name);
    fputs("$EndPhysicalNames\n", out);
}

/* A cell comes once for each of its groups, and the members of the other groups follow. Returns the
 * count; with no file, it only counts. */
static int write_msh_elements(FILE *out, const MeshOutput *o) {
    enum { GMSH_POINT = 15 };
    const Nodes *nodes = &o->fields.nodes;
    int count = 0, node[MAX_CELL_NODES];
    for (int cell = 0; cell < nodes->cell_count; cell++) {
        const Group *group = next_group(o->mesh, cell, NULL);
        do {
            count++;
            if (!out)
                continue;
            fprintf(out, "%d %d 2 %d %d ", count,
                    gmsh_types[nodes->element->degree - 1][nodes->dim], number_of_group(group),
                    max_int(number_of_group(group), 1));
            write_cell(out, nodes, cell, true);
        } while (group && (group = next_group(o->mesh, cell, group)));
    }
    for (int g = 0; o->mesh && g < o->mesh->group_count; g++) {
        const Group *group = &o->mesh->groups[g];
        count += out ? 0 : group->members.count;
        for (int m = 0; out && m < group->members.count; m++) {
            const int size =
                simplex_nodes(o->numbering, group->dim,
                              group->members.vertex + (ptrdiff_t)m * (group->dim + 1), node);
            const bool is_quadratic =
                group->dim && size == nodes_of_element(QUADRATIC_ELEMENT, group->dim);
            fprintf(out, "%d %d 2 %d %d", ++count,
                    group->dim ? gmsh_types[is_quadratic][group->dim] : GMSH_POINT, group->number,
                    group->number);
            for (int i = 0; i < (is_quadratic ? size : group->dim + 1); i++)
                fprintf(out, " %d", node[i] + 1);
            fputc('\n', out);
        }
    }
    return count;
}

void write_cells_msh(FILE *out, const MeshOutput *o) {
    const Nodes *nodes = &o->fields.nodes;
    fputs("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n", out);
    if (o->mesh)
        write_msh_names(out, o->mesh);
    fprintf(out, "$Nodes\n%d\n", nodes->count);
    write_points(out, nodes, true);
    fprintf(out, "$EndNodes\n$Elements\n%d\n", write_msh_elements(NULL, o));
    write_msh_elements(out, o);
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

void write_collection(FILE *out, const char *stem, const char *ending, const double *times,
                      size_t count) {
    fputs("<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n",
          out);
    for (size_t k = 0; k < count; k++) {
        fprintf(out, "<DataSet timestep=\"%.15g\" file=\"", times[k]);
        write_xml_text(out, stem);
        fprintf(out, "-%04zu%s\"/>\n", k, ending);
    }
    fputs("</Collection>\n</VTKFile>\n", out);
}
