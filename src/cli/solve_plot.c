#include "analysis/analysis.h"
#include "cli/display.h"
#include "cli/pictures.h"
#include "cli/request.h"
#include "cli/summary.h"
#include "cli/view.h"
#include "io/plot/gnuplot.h"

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
    const char *of_error = is_krylov ? "bound on the energy" : "powers of the spectral radius";
    const char *label = bounds_residual ? "bound on the residual" : of_error;
    return (Curve){label, point[0], point[0] + 1, h->count, .stride = 2};
}

static const char *title_of(Scope *scope, const Result *result) {
    return text_format(scope, "%.40s: %.40s", result->task.name, result->answer->used.label);
}

static bool plot_history(Scope *scope, const char *path, const Result *result) {
    const History *h = &result->history;
    const Curve curves[] = {history_curve(h, COLUMN_RESIDUAL, "residual"),
                            history_curve(h, COLUMN_ERROR, "error"),
                            history_curve(h, COLUMN_ALGEBRAIC_ENERGY, "algebraic error, in energy"),
                            bound_curve(scope, result)};
    const int with_errors = curves[3].count ? 4 : 3;
    const Chart chart = {.title = title_of(scope, result),
                         .x_label = "iteration",
                         .y_label = "norm",
                         .x_is_count = true,
                         .log_y = true,
                         .curves = curves,
                         .curve_count = h->system ? with_errors : 2};
    return plot_chart(scope, path, &chart);
}

static bool plot_branch(Scope *scope, const char *path, const Result *result) {
    const Branch *b = &result->branch;
    const Problem *problem = result->task.problem;
    const char *shown = problem->measures && problem->measures->count
                            ? problem->measures->name[0]
                            : text_format(scope, "the extreme of %s", problem->unknown[0]);
    const Curve curve = {
        text_format(scope, "%zu fold%s", b->fold_count, b->fold_count == 1 ? "" : "s"), b->point[0],
        b->point[0] + 1, b->count, .stride = 2};
    const Chart chart = {.title = text_format(scope, "A branch of %.60s", result->task.name),
                         .x_label = result->request->course.name,
                         .y_label = result->request->probe_count ? "probe 1" : shown,
                         .curves = &curve,
                         .curve_count = 1};
    return plot_chart(scope, path, &chart);
}

static bool plot_columns_of_history(Scope *scope, const Settings *settings, const Result *result) {
    Sheet sheet = {.scope = scope};
    for (size_t r = 0; r < result->history.count; r++) {
        Record row = LOCAL_RECORD(scope);
        history_record(result->history.rows[r], result, &row);
        if (!r && !check_view(scope, settings, &row))
            return false;
        sheet_add(&sheet, &row);
    }
    return plot_view(scope, settings, &sheet,
                     (View){title_of(scope, result), "iteration", (const char *[]){"residual"}, 1});
}

static bool plot_inner(Scope *scope, const Settings *settings, const Result *result) {
    Sheet sheet = {.scope = scope};
    Record row = LOCAL_RECORD(scope);
    blank_inner_row(&row);
    keep_inner_histories(&sheet, result, result->answer->inner.count <= COLOUR_COUNT);
    return check_view(scope, settings, &row) &&
           plot_view(
               scope, settings, &sheet,
               (View){title_of(scope, result), "total_iteration", (const char *[]){"residual"}, 1});
}

bool plot_run(Scope *scope, const Settings *settings, const Result *result, const Sheet *sheet) {
    const Request *request = result->request;
    const char *path = settings->value[OPT_PLOT].text;
    if (result->answer->inner.count)
        return plot_inner(scope, settings, result);
    if (request->course.is_branch && !names_a_view(settings))
        return plot_branch(scope, path, result);
    if (!sheet->rows)
        return names_a_view(settings) ? plot_columns_of_history(scope, settings, result)
                                      : plot_history(scope, path, result);
    const Columns columns = columns_of(scope, request, result->task.problem);
    Record readings = LOCAL_RECORD(scope);
    record_probe_columns(scope, &columns, NULL, &readings);
    if (!readings.count)
        record_number(&readings, request->is_in_time ? "error_l2" : "u_max", 0);
    if (!sheet_column(sheet, readings.fields[0].key) && !is_given(settings, OPT_PLOT_Y))
        return refuse(scope, "in time, --plot draws the probes and the measures, and there are "
                             "none; --plot-y names another column");
    return plot_view(scope, settings, sheet,
                     view_of_fields(scope, text_format(scope, "%.70s", result->task.name),
                                    request->is_in_time ? "t" : sheet->columns[0].key, &readings));
}
