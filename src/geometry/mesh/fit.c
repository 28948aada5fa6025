#include "geometry/mesh/fit.h"

#include "base/numeric.h"
#include <string.h>

/* The step to the curved surface of a simple shape, along a ray from its centre or its axis. */
static double step_to_surface(const Solid *s, const Point x, Point step) {
    const double *n = s->number;
    Point arm = {0};
    double along = 0, length = 0, squared = 0;
    const int dim = s->dim == 2 ? 2 : 3;
    for (int a = 0; a < dim; a++) {
        arm[a] = x[a] - n[a];
        along += s->kind == SOLID_CYLINDER ? arm[a] * (n[3 + a] - n[a]) : 0;
        length += s->kind == SOLID_CYLINDER ? square(n[3 + a] - n[a]) : 1;
    }
    for (int a = 0; a < dim; a++) {
        arm[a] -= s->kind == SOLID_CYLINDER ? along / length * (n[3 + a] - n[a]) : 0;
        squared += square(arm[a] / n[s->kind == SOLID_ELLIPSE ? 2 + a : s->count - 1]);
    }
    for (int a = 0; a < 3; a++)
        step[a] = arm[a] * (1 / sqrt(squared) - 1);
    return hypot(hypot(step[0], step[1]), step[2]);
}

/* A point of an edge or a face lies on a surface if the corners of that do, and it is far nearer to
 * the surface than its place on the chord is. */
static void fit_point(const Solid *s, const Point *corner, const Shares at, Point x) {
    if (!s || !s->is_curved)
        return;
    fit_point(s->first, corner, at, x);
    fit_point(s->second, corner, at, x);
    if (s->first || s->kind == SOLID_FILE)
        return;
    Point chord = {0}, step;
    for (int k = 0; k < MAX_CORNERS; k++)
        for (int a = 0; a < 3 && at[k] > 0; a++)
            chord[a] += at[k] * corner[k][a];
    const double near = step_to_surface(s, chord, step) / 20;
    for (int k = 0; k < MAX_CORNERS; k++)
        if (at[k] > 0 && !(step_to_surface(s, corner[k], step) < near))
            return;
    if (step_to_surface(s, x, step) < near)
        for (int a = 0; a < 3; a++)
            x[a] += step[a];
}

/* Where two surfaces meet, the steps to each take turns. */
static void fit_closely(const Solid *s, const Point *corner, const Shares at, Point x) {
    enum { TURNS = 4 };
    for (int turn = 0; turn < TURNS; turn++)
        fit_point(s, corner, at, x);
}

static void place_on_parabolas(int dim, const Point *node, const Shares at, Point x) {
    const Shapes shapes = shapes_at(QUADRATIC_ELEMENT, dim, at, 0);
    place_in_space(node, nodes_of_element(QUADRATIC_ELEMENT, dim), &shapes, x);
}

/* What each edge misses of its curve is blended into the cell (Szabo and Babuska), as a kink in the
 * map would cost the element its order. */
void place_on_shape(const Mesh *mesh, int cell, const Shares at, Point x) {
    const int dim = mesh->dim;
    Point all[MAX_SHAPE_NODES];
    const Point *node = (const Point *)all;
    cell_nodes(mesh, cell, all);
    if (!cell_middles(mesh, cell)) {
        const Shapes shapes = shapes_at(LINEAR_ELEMENT, dim, at, 0);
        place_in_space(node, dim + 1, &shapes, x);
        return;
    }
    place_on_parabolas(dim, node, at, x);
    for (int e = 0; e < edges_of_simplex(dim); e++) {
        const int from = edge_corners[e][0], to = edge_corners[e][1];
        Shares on_edge = {0};
        Point before, after;
        if (at[from] * at[to] == 0)
            continue;
        on_edge[to] = (1 + at[to] - at[from]) / 2;
        on_edge[from] = 1 - on_edge[to];
        place_on_parabolas(dim, node, on_edge, before);
        memcpy(after, before, sizeof after);
        fit_closely(mesh->solid, node, on_edge, after);
        for (int a = 0; a < 3; a++)
            x[a] += at[from] * at[to] / (on_edge[from] * on_edge[to]) * (after[a] - before[a]);
    }
    if (dim == 3 && at[0] * at[1] * at[2] * at[3] == 0)
        fit_closely(mesh->solid, node, at, x);
}

Mesh *fit_to_solid(Mesh *mesh) {
    for (int c = 0; mesh && mesh->solid && c < mesh->cells.count; c++) {
        Point *middle = cell_middles(mesh, c), node[MAX_SHAPE_NODES];
        if (middle)
            cell_nodes(mesh, c, node);
        for (int e = 0; middle && e < edges_of_simplex(mesh->dim); e++) {
            Shares at;
            place_of_node(QUADRATIC_ELEMENT, mesh->dim, mesh->dim + 1 + e, at);
            fit_point(mesh->solid, (const Point *)node, at, middle[e]);
        }
    }
    return mesh;
}
