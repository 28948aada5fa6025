/* Reads a function on a mesh of simplices: from a .msh file, or from a .vtu or .vtk file in text.
 */
#include "base/numeric.h"
#include "base/text.h"
#include "io/gmsh.h"
#include "mesh/locate.h"

#include <string.h>

typedef struct {
    double *number;
    size_t count;
} Numbers;

/* All that follow the first `end` after `start`. */
static Numbers numbers_after(Scope *scope, const char *start, const char *end) {
    Numbers list = {0};
    size_t capacity = 0;
    const char *at = start ? strstr(start, end) : NULL;
    double value;
    for (at = at ? at + strlen(end) : NULL;
         at && (at = scan_number(at + strspn(at, " \t\r\n"), &value));) {
        double *grown = scope_grow(scope, list.number, list.count, &capacity, sizeof value);
        if (!grown)
            return (Numbers){0};
        list.number = grown;
        list.number[list.count++] = value;
    }
    return list;
}

typedef struct {
    Numbers points, cells, types, values;
    bool counts_nodes; /* each cell begins with the number of its nodes */
} Arrays;

static const char *find_after(const char *text, const char *first, const char *second) {
    const char *at = strstr(text, first);
    return at ? strstr(at, second) : NULL;
}

static Arrays find_arrays(Scope *scope, DataFile file, bool is_xml) {
    const char *text = file.bytes.data;
    if (is_xml)
        return (Arrays){
            .points = numbers_after(scope, find_after(text, "<Points", "<DataArray"), ">"),
            .cells = numbers_after(scope, strstr(text, "Name=\"connectivity\""), ">"),
            .types = numbers_after(scope, strstr(text, "Name=\"types\""), ">"),
            .values =
                numbers_after(scope,
                              find_after(text, "<PointData",
                                         file.field ? text_format(scope, "Name=\"%s\"", file.field)
                                                    : "<DataArray"),
                              ">")};
    return (Arrays){.points = numbers_after(scope, strstr(text, "POINTS "), "\n"),
                    .cells = numbers_after(scope, strstr(text, "CELLS "), "\n"),
                    .types = numbers_after(scope, strstr(text, "CELL_TYPES "), "\n"),
                    .values = numbers_after(
                        scope,
                        find_after(text, "POINT_DATA",
                                   text_format(scope, "SCALARS %s%s", file.field ? file.field : "",
                                               file.field ? " " : "")),
                        "default"),
                    .counts_nodes = true};
}

static bool take_cells(Scope *scope, const char *name, const Arrays *arrays, Nodes *nodes) {
    static const int types[] = {3, 5, 10, 21, 22, 24};
    for (int k = 0; k < COUNT_OF(types) && arrays->types.count; k++)
        if (arrays->types.number[0] == types[k])
            *nodes = (Nodes){.dim = k % 3 + 1,
                             .order = k / 3 + 1,
                             .per_cell = nodes_of_element(k % 3 + 1, k / 3 + 1)};
    const size_t cells = arrays->types.count, points = arrays->points.count / 3,
                 stride = (size_t)nodes->per_cell + arrays->counts_nodes;
    bool is_sound = nodes->dim && arrays->cells.count == cells * stride &&
                    cells <= MAX_MESH_CELLS && points <= MAX_MESH_CELLS;
    nodes->of_cell = NEW(scope, int, arrays->cells.count);
    nodes->point = NEW(scope, Point, points);
    nodes->curve = NEW(scope, int, cells);
    if (failed(scope))
        return false;
    for (size_t k = 0; is_sound && k < cells * (size_t)nodes->per_cell; k++) {
        const size_t cell = k / (size_t)nodes->per_cell;
        const double node =
            arrays->cells
                .number[cell * stride + arrays->counts_nodes + k % (size_t)nodes->per_cell];
        is_sound = node >= 0 && node < (double)points &&
                   arrays->types.number[cell] == arrays->types.number[0];
        nodes->of_cell[k] = is_sound ? (int)node : 0;
    }
    for (size_t k = 0; is_sound && k < 3 * points; k++)
        is_sound = isfinite(nodes->point[k / 3][k % 3] = arrays->points.number[k]);
    nodes->count = (int)points;
    nodes->cell_count = (int)cells;
    return is_sound ||
           refuse(
               scope,
               "%s: expected a whole mesh in text, with lines, triangles or tetrahedra of one kind",
               name);
}

static bool parse_unstructured(Scope *scope, DataFile file, bool is_xml, MeshFields *field) {
    Scope work = scope_beside(scope);
    const Arrays arrays = find_arrays(&work, file, is_xml);
    double *values = NEW(scope, double, arrays.values.count);
    *field = (MeshFields){.count = 1, .values = values};
    if (values && take_cells(scope, file.name, &arrays, &field->nodes) &&
        arrays.values.count != (size_t)field->nodes.count)
        refuse(scope, "%s has no field%s%.40s with one number at each point", file.name,
               file.field ? " " : "", file.field ? file.field : "");
    for (size_t k = 0; values && k < arrays.values.count; k++)
        values[k] = arrays.values.number[k];
    scope_free(&work);
    return !failed(scope);
}

typedef struct {
    MeshFields field;
    const Locator *locator;
} MeshData;

/* Two meshes of one curved shape differ a little at its edge. */
static void sample_mesh(const void *mesh_data, const double *const point[3], double *out, int n) {
    const MeshData *data = mesh_data;
    const int dim = data->field.nodes.dim;
    Location place = {.cell = -1};
    for (int i = 0; i < n; i++) {
        place = locate(data->locator,
                       (Point){point[0][i], dim > 1 ? point[1][i] : 0, dim > 2 ? point[2][i] : 0},
                       place.cell);
        out[i] = place.cell >= 0 && place.depth > -0.5
                     ? value_at_location(&data->field.nodes, data->field.values, 1, &place)
                     : MISSING;
    }
}

bool parse_mesh_field(Scope *scope, DataFile file, bool is_gmsh, Nodal *nodal) {
    MeshData *data = NEW(scope, MeshData, 1);
    if (!data || !(is_gmsh ? parse_gmsh_field(scope, file, &data->field)
                           : parse_unstructured(scope, file, strstr(file.bytes.data, "<VTKFile"),
                                                &data->field)))
        return false;
    data->locator = locator_create(scope, &data->field.nodes);
    *nodal = (Nodal){.dim = data->field.nodes.dim, .sample = sample_mesh, .mesh_data = data};
    return data->locator;
}
