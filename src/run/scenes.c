/* A solution, as the pictures take it. */
#include <string.h>

#include "expr/evaluate.h"
#include "expr/expr.h"
#include "expr/ranges.h"
#include "problem/model/equation.h"
#include "run/fields.h"

static double formula_at(void *context, int index, const Point x) {
    Evaluator *evaluator = ((Evaluator **)context)[index];
    double at[VAR_COUNT] = {0};
    memcpy(&at[VAR_X], x, sizeof(Point));
    return evaluator ? evaluate_point(evaluator, at) : MISSING;
}

static Formulas formulas_of(Scope *scope, const Pool *pool, const Expr *e, int count) {
    Evaluator **evaluators = NEW(scope, Evaluator *, count);
    for (int k = 0; evaluators && k < count; k++)
        evaluators[k] = e[k] == NO_EXPR ? NULL : point_evaluator(scope, pool, &e[k], 1);
    return (Formulas){formula_at, (void *)evaluators};
}

/* Each test of the place that the equations use as a whole is one bit of a material's number. */
static Formulas find_materials(Scope *scope, const Problem *typed) {
    enum { MOST_TESTS = 40 };
    Pool *pool = typed->pool;
    int count = 0, tests = 0;
    const Expr *all = problem_expressions(scope, typed, &count), last = (Expr)pool->count;
    const bool *is_used = all ? expr_reachable(scope, pool, all, typed->unknown_count, 0) : NULL;
    bool *is_taken = NEW(scope, bool, last);
    Expr number = ZERO;
    for (Expr e = 0; is_used && is_taken && e < last; e++)
        for (int k = 0; k < 3 && is_used[e] && pool->nodes[e].op < OP_LESS; k++) {
            const Expr test = pool->nodes[e].arg[k];
            if (test == NO_EXPR || is_taken[test] || pool->nodes[test].op < OP_LESS ||
                tests == MOST_TESTS || expr_uses(pool, test, ~VARS_KNOWN) || reads_data(pool, test))
                continue;
            is_taken[test] = true;
            number = expr_add(pool, expr_scale(pool, 2, number), test);
            tests++;
        }
    return tests ? formulas_of(scope, pool, &number, 1) : (Formulas){0};
}

/* The nodes of a grid that reach into the window, and no more of them than a picture can show. */
static int *choose_nodes(Scope *scope, const Nodal *grid, int axis, const Interval *window,
                         int *count) {
    static const int most[] = {0, INT32_MAX, LARGE_RASTER + 1, 65};
    const double *node = grid->node[axis];
    const int nodes = grid->count[axis];
    const int first = window && nodes > 1 ? find_interval(node, nodes, window[axis].low) : 0;
    const int last =
        window && nodes > 1 ? find_interval(node, nodes, window[axis].high) + 1 : nodes - 1;
    *count = min_int(last - first + 1, most[grid->dim]);
    int *index = NEW(scope, int, *count);
    for (int i = 0; index && i < *count; i++)
        index[i] = first + (int)((int64_t)i * (last - first) / max_int(*count - 1, 1));
    return index;
}

static bool mesh_of_grid(Scope *scope, const Nodal *grid, const Interval *window,
                         const double **column, int columns, Scene *scene) {
    const int *index[3];
    const double *node[3] = {NULL};
    int n[3], cells[3] = {0};
    for (int a = 0; a < 3; a++) {
        index[a] = choose_nodes(scope, grid, a, window, &n[a]);
        double *own = a < grid->dim ? NEW(scope, double, n[a]) : NULL;
        for (int i = 0; own && index[a] && i < n[a]; i++)
            own[i] = grid->node[a][index[a][i]];
        node[a] = own;
        cells[a] = n[a] - 1;
    }
    Numbering numbering;
    scene->mesh = failed(scope) ? NULL : box_mesh(scope, grid->dim, cells, node, false);
    if (!scene->mesh || !number_nodes(scope, scene->mesh, LINEAR_ELEMENT, &numbering))
        return false;
    scene->nodes = numbering.nodes;
    for (int k = 0; k < columns; k++) {
        double *chosen = NEW(scope, double, numbering.nodes.count);
        for (int i = 0; chosen && i < numbering.nodes.count; i++) {
            const size_t row = (size_t)index[1][i / n[0] % n[1]] +
                               (size_t)grid->count[1] * (size_t)index[2][i / n[0] / n[1]];
            chosen[i] = column[k][(size_t)index[0][i % n[0]] + (size_t)grid->count[0] * row];
        }
        column[k] = chosen;
    }
    return !failed(scope);
}

bool scene_of(Scope *scope, const Task *task, Shown shown, const Controls *controls, Scene *scene) {
    const Discrete *d = task->discrete;
    const Problem *problem = task->problem;
    const int fields = problem->unknown_count,
              count = fields + (shown.part ? problem->derived->part_count : 0);
    const double **column = NEW(scope, const double *, count);
    Interval *extremes = NEW(scope, Interval, count);
    MeshFields cells = {0};
    Nodal grid = {0};
    if (failed(scope) || !(d->mesh ? d->functions->on_cells(scope, d, shown.u, &cells)
                                   : d->functions->on_box(scope, d, shown.u, &grid)))
        return false;
    const size_t nodes = d->mesh ? (size_t)cells.nodes.count : nodal_size(&grid);
    for (int k = 0; k < count; k++) {
        column[k] = k < fields ? (d->mesh ? cells.values : grid.values) + (size_t)k * nodes
                               : shown.part[k - fields];
        extremes[k] = empty_interval();
        for (size_t i = 0; i < nodes; i++)
            interval_include(&extremes[k], isinf(column[k][i]) ? MISSING : column[k][i]);
    }
    *scene = (Scene){d->mesh,
                     cells.nodes,
                     column,
                     extremes,
                     formulas_of(scope, problem->pool, problem->exacts, fields),
                     find_materials(scope, as_typed(problem)),
                     {axis_name(problem->coordinates, 0), axis_name(problem->coordinates, 1), "z"},
                     .is_polar = problem->coordinates == POLAR,
                     .is_grid = !d->mesh};
    return !failed(scope) &&
           (d->mesh ||
            mesh_of_grid(scope, &grid,
                         controls->window_dim && !scene->is_polar ? controls->window : NULL, column,
                         count, scene));
}
