#include "cli/solve_plot.h"

#include "analysis/bounds.h"
#include "analysis/iteration.h"
#include "cli/display.h"

#include <string.h>

/* What `analyze` promises, from the first row on. It has no points if theory gives nothing. */
static Curve bound_curve(Scope *scope, const Result *result) {
    const History *h = &result->history;
    const Solver *used = result->answer->used.solver;
    Solver *solver =
        h->system && h->count && used ? solver_create(scope, used->system, &used->method) : NULL;
    double(*point)[2] = solver ? (void *)NEW(scope, double, 2 * h->count) : NULL;
    Properties properties;
    Prediction prediction;
    if (!point || !matrix_properties(scope, used->system, &properties) ||
        !predict(scope, &properties, solver, result->request->limits.tolerance, &prediction)) {
        if (failed(scope))
            warn(scope, "the picture has no bound: %s", scope->context->message);
        clear_error(scope);
        return (Curve){0};
    }
    const int kind = solver->method.solver;
    const bool is_krylov = solver->kind->iterate,
               bounds_residual = is_krylov && kind != SOLVER_CG && kind != SOLVER_SD;
    for (size_t k = 0; k < h->count; k++) {
        point[k][0] = (double)k;
        point[k][1] =
            h->rows[0][bounds_residual ? COLUMN_RESIDUAL : COLUMN_ALGEBRAIC_ENERGY] *
            (is_krylov ? krylov_upper_bound(&properties, solver, prediction.condition, (int)k)
                       : pow(prediction.radius, (double)k));
    }
    const char *label = bounds_residual ? "bound on the residual"
                        : is_krylov     ? "bound on the energy"
                                        : "powers of the spectral radius";
    return (Curve){label, point[0], point[0] + 1, h->count, 2};
}

bool plot_history(Scope *scope, const char *path, const Result *result) {
    const History *h = &result->history;
    const Curve curves[] = {history_curve(h, COLUMN_RESIDUAL, "residual"),
                            history_curve(h, COLUMN_ERROR, "error"),
                            history_curve(h, COLUMN_ALGEBRAIC_ENERGY, "algebraic error, in energy"),
                            bound_curve(scope, result)};
    const char *method = result->answer->used.method;
    const Chart chart = {.title = text_format(scope, "%.50s: %.*s", result->task.name,
                                              (int)strcspn(method, ",;"), method),
                         .x_label = "iteration",
                         .y_label = "norm",
                         .log_y = true,
                         .curves = curves,
                         .curve_count = !h->system        ? 2
                                        : curves[3].count ? 4
                                                          : 3};
    return plot_chart(scope, path, &chart);
}

bool plot_branch(Scope *scope, const char *path, const Result *result) {
    const Branch *b = &result->branch;
    const Problem *problem = result->task.problem;
    const char *shown = problem->measures
                            ? problem->measures->name[0]
                            : text_format(scope, "the extreme of %s", problem->unknown[0]);
    const Curve curve = {
        text_format(scope, "%zu fold%s", b->fold_count, b->fold_count == 1 ? "" : "s"), b->point[0],
        b->point[0] + 1, b->count, 2};
    const Chart chart = {.title = text_format(scope, "A branch of %.60s", result->task.name),
                         .x_label = result->request->course.name,
                         .y_label = result->request->probe_count ? "probe 1" : shown,
                         .curves = &curve,
                         .curve_count = 1};
    return plot_chart(scope, path, &chart);
}
