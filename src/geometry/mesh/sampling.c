#include "base/numeric.h"
#include "geometry/mesh/locate.h"

/* Two meshes of one curved shape differ at its edge, by less than this much of a cell. */
static const double overhang = 0.5;
/* Coordinates that were printed and read again may miss a node by this much of a cell. */
static const double printing_slack = 1e-9;
/* And by this much, if a spreadsheet has rounded them. */
static const double rounding_slack = 1e-2;

typedef struct {
    Nodes nodes;
    const Locator *locator;
    const double *values;
} MeshFunction;

/* A value of weight 0 is not read, as it may be missing. */
static double value_beside_gap(const MeshFunction *f, const Location *place) {
    const Shapes shapes = shapes_at(f->nodes.element, f->nodes.dim, place->at, 0);
    const int *node = nodes_of_cell(&f->nodes, place->cell);
    double sum = 0, weight = 0;
    for (int i = 0; i < f->nodes.per_cell; i++)
        if (fabs(shapes.value[i]) > printing_slack) {
            sum += shapes.value[i] * f->values[node[i]];
            weight += shapes.value[i];
        }
    return sum / weight;
}

static void sample_mesh(const void *mesh_data, const double *const point[3], double *out, int n) {
    const MeshFunction *f = mesh_data;
    const int dim = f->nodes.dim;
    Location place = {.cell = -1};
    for (int i = 0; i < n; i++) {
        place = locate(f->locator,
                       (Point){point[0][i], dim > 1 ? point[1][i] : 0, dim > 2 ? point[2][i] : 0},
                       place.cell);
        const bool is_near = place.cell >= 0 && place.depth > -overhang;
        out[i] = is_near ? value_at_location(&f->nodes, f->values, 1, &place) : MISSING;
        if (is_near && isnan(out[i]))
            out[i] = value_beside_gap(f, &place);
    }
}

bool nodal_on_mesh(Scope *scope, const Nodes *nodes, const double *real, const double *imaginary,
                   Nodal *nodal) {
    MeshFunction *f = NEW(scope, MeshFunction, 2);
    Nodal *other = imaginary ? NEW(scope, Nodal, 1) : NULL;
    if (failed(scope))
        return false;
    f[0] = (MeshFunction){.nodes = *nodes, .values = real};
    f[0].locator = locator_create(scope, &f[0].nodes);
    f[1] = (MeshFunction){*nodes, f[0].locator, imaginary};
    *nodal =
        (Nodal){.dim = nodes->dim, .sample = sample_mesh, .mesh_data = &f[0], .imaginary = other};
    for (int a = 0; a < 3; a++) {
        nodal->low[a] = HUGE_VAL;
        nodal->high[a] = -HUGE_VAL;
        for (int node = 0; node < nodes->count; node++) {
            nodal->low[a] = fmin(nodal->low[a], nodes->point[node][a]);
            nodal->high[a] = fmax(nodal->high[a], nodes->point[node][a]);
        }
    }
    if (other) {
        *other = *nodal;
        other->mesh_data = &f[1];
        other->imaginary = NULL;
    }
    return f[0].locator;
}

/* The node whose shape function is 1 at the place, or -1. */
static int node_at(const Nodes *nodes, const Location *place) {
    if (place->cell < 0)
        return -1;
    const Shapes shapes = shapes_at(nodes->element, nodes->dim, place->at, 0);
    int largest = 0;
    double total = 0;
    for (int i = 0; i < nodes->per_cell; i++) {
        largest = shapes.value[i] > shapes.value[largest] ? i : largest;
        total += fabs(shapes.value[i]);
    }
    return total - shapes.value[largest] < rounding_slack
               ? nodes_of_cell(nodes, place->cell)[largest]
               : -1;
}

bool attach_to_mesh(Scope *scope, const Mesh *mesh, Nodal *scattered) {
    const int count = scattered->count[0];
    Numbering numbering = {0};
    for (int degree = 1; degree <= highest_degree(mesh->dim) && numbering.nodes.count < count;
         degree++)
        if (!number_nodes(scope, mesh, &lagrange_elements[degree], &numbering))
            return false;
    if (numbering.nodes.count != count)
        return false;
    const Nodes *nodes = &numbering.nodes;
    double *values = NEW(scope, double, count);
    WORK_SCOPE(work, scope);
    const Locator *locator = locator_create(&work, nodes);
    bool *is_seen = NEW(&work, bool, count), matches = !failed(scope);
    Location place = {.cell = -1};
    for (int k = 0; matches && k < count; k++) {
        Point x = {0};
        for (int a = 0; a < scattered->dim && a < 3; a++)
            x[a] = scattered->node[a][k];
        place = locate(locator, x, place.cell);
        const int node = node_at(nodes, &place);
        matches = node >= 0 && !is_seen[node];
        if (matches) {
            is_seen[node] = true;
            values[node] = scattered->values[k];
        }
    }
    scope_free(&work);
    return matches && nodal_on_mesh(scope, nodes, values, NULL, scattered);
}
