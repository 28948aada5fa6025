#include "problem/model/resolution.h"

#include "expr/evaluate.h"
#include "geometry/mesh/fit.h"
#include "geometry/mesh/piece.h"

/* With fewer cells than this, an axis shows little of any solution. */
enum { COARSEST_CELLS = 8 };

Resolution typed_resolution(const Problem *problem) {
    return (Resolution){.cells = {problem->cells[0], problem->cells[1], problem->cells[2]},
                        .mesh = problem->mesh};
}

bool coarsen_resolution(Resolution *r) {
    return halve_resolution(r, COARSEST_CELLS);
}

bool halve_resolution(Resolution *r, int fewest) {
    bool is_coarser = false;
    if (r->mesh)
        return (r->mesh = r->mesh->coarser);
    for (int a = 0; a < 3; a++)
        if (r->cells[a] >= 2 * fewest) {
            r->cells[a] = (r->cells[a] + 1) / 2;
            is_coarser = true;
        }
    return is_coarser;
}

bool refine_resolution(Scope *scope, Resolution *r) {
    for (int a = 0; a < 3; a++)
        r->cells[a] *= 2;
    if (r->mesh)
        r->mesh = r->mesh->piece ? refine_piece(scope, r->mesh)
                                 : fit_to_solid(mesh_refine(scope, r->mesh));
    return !failed(scope);
}

/* Interpolates the grading linearly. */
static void grade_nodes(const Resolution *r, int axis, double *t) {
    const double *graded = r->grading[axis];
    for (int i = 0; i <= r->cells[axis]; i++) {
        const double place = (double)i * r->graded_cells[axis] / r->cells[axis];
        const int below = (int)place;
        t[i] = graded[below];
        if (place > below)
            t[i] += (place - below) * (graded[below + 1] - graded[below]);
    }
}

static bool map_nodes(Scope *scope, const Problem *problem, int axis, int cells, double *t) {
    const Source source = problem->map_source[axis];

    Evaluator *map = point_evaluator(scope, problem->pool, &problem->map[axis], 1);
    if (!map)
        return false;
    for (int i = 0; i <= cells; i++)
        t[i] = evaluate_point(map, (double[VAR_COUNT]){[VAR_S] = (double)i / cells});
    const double start = t[0], span = t[cells] - t[0];
    if (!(span > 0 && isfinite(span)))
        return refuse_at(scope, source, NULL,
                         "a map must increase from s = 0 to 1, and this goes from %g to %g", t[0],
                         t[cells]);
    for (int i = 0; i <= cells; i++)
        t[i] = (t[i] - start) / span;
    for (int i = 1; i <= cells; i++)
        if (!(t[i] > t[i - 1]))
            return refuse_at(scope, source, NULL, "the map is not increasing at s = %g",
                             (double)i / cells);
    return true;
}

const double *box_nodes(Scope *scope, const Problem *problem, const Resolution *r, int axis) {
    const int cells = r->cells[axis];
    const double low = problem->low[axis], high = problem->high[axis];
    const bool uniform = is_uniform_along(problem, r, axis);
    double *node = NEW(scope, double, (size_t)cells + 1);
    if (!node)
        return NULL;
    if (r->grading[axis])
        grade_nodes(r, axis, node);
    else if (!uniform && !map_nodes(scope, problem, axis, cells, node))
        return NULL;
    for (int i = 0; i <= cells; i++) {
        /* This form puts a node exactly on round numbers, where coefficients tend to jump. */
        node[i] = uniform ? (low * (cells - i) + high * i) / cells : low + (high - low) * node[i];
        if (i == 0 || i == cells)
            node[i] = i ? high : low;
        if (i && !(node[i] > node[i - 1])) {
            refuse(scope, "the nodes near %s = %g are too close for double precision",
                   axis_name(problem->coordinates, axis), node[i]);
            return NULL;
        }
    }
    return node;
}
