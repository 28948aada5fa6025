#include "geometry/mesh/fit.h"

#include "base/numeric.h"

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

/* An edge lies on a surface if its ends do, and its middle is far nearer to it than its chord is.
 */
static void fit_edge(const Solid *s, const double *first, const double *second, Point middle) {
    if (!s || !s->is_curved)
        return;
    fit_edge(s->first, first, second, middle);
    fit_edge(s->second, first, second, middle);
    if (s->first || s->kind == SOLID_FILE)
        return;
    Point chord, step;
    for (int a = 0; a < 3; a++)
        chord[a] = (first[a] + second[a]) / 2;
    const double near = step_to_surface(s, chord, step) / 20;
    if (step_to_surface(s, first, step) < near && step_to_surface(s, second, step) < near &&
        step_to_surface(s, middle, step) < near)
        for (int a = 0; a < 3; a++)
            middle[a] += step[a];
}

Mesh *fit_to_solid(Mesh *mesh, const Solid *solid) {
    for (int c = 0; mesh && solid && c < mesh->cells.count; c++) {
        Point *middle = cell_middles(mesh, c);
        const int *corner = cell_corners(mesh, c);
        for (int e = 0; middle && e < edges_of_simplex(mesh->dim); e++)
            fit_edge(solid, mesh->point[corner[edge_corners[e][0]]],
                     mesh->point[corner[edge_corners[e][1]]], middle[e]);
    }
    return mesh;
}
