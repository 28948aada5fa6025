/* pdesolve lfa */
#include "analysis/analysis.h"
#include "cli/commands.h"
#include "cli/request.h"
#include "cli/summary.h"
#include "cli/values.h"
#include "io/plot/chart.h"
#include "io/plot/plot.h"
#include "run/linearise.h"

static const char *const axis_keys[] = {"theta_x", "theta_y", "theta_z"};

static bool read_point(Scope *scope, const Settings *settings, const Problem *problem,
                       double point[3]) {
    for (int a = 0; a < 3; a++)
        point[a] = (problem->low[a] + problem->high[a]) / 2;
    if (is_given(settings, OPT_AT) &&
        point_of(scope, settings->value[OPT_AT], point) != problem->dim)
        return refuse_at(scope, settings->value[OPT_AT], NULL,
                         "a point of this problem has %d coordinates", problem->dim);
    return !failed(scope) && check_probe(scope, problem, point);
}

/* The frequencies are in units of pi, and the high ones lie beyond 1/2 along some axis. */
static bool plot_symbol(Scope *scope, const char *path, int dim, int n, const double *values,
                        const char *method) {
    static const char *const labels[] = {"smoothing, for one sweep", "two-grid cycle"};
    static const double corner[][2] = {{-0.5, -0.5}, {0.5, -0.5}, {0.5, 0.5}, {-0.5, 0.5}};
    double *angles = NEW(scope, double, n);
    Overlay outline = {scope, .tags = {{"high", {0, 3.0 / 4}}, {"low", {0, 3.0 / 8}}},
                       .tag_count = 2};
    for (int k = 0; k < 4; k++)
        add_stroke(&outline, corner[k], corner[(k + 1) % 4], INK_RED);
    if (failed(scope))
        return false;
    for (int i = 0; i < n; i++)
        angles[i] = 2.0 * i / (n - 1) - 1;
    const Curve curves[] = {{labels[0], angles, values, (size_t)n, .stride = 1},
                            {labels[1], angles, values + n, (size_t)n, .stride = 1}};
    if (dim == 1)
        return plot_chart(scope, path,
                          &(Chart){method,
                                   "θ / π; the high frequencies lie outside the dashed lines",
                                   "factor", .rules = (double[]){-0.5, 0.5}, .rule_count = 2,
                                   .curves = curves, .curve_count = 2});
    return plot_fields(
        scope, path,
        &(Nodal){dim, {n, n, dim > 2 ? n : 1}, {angles, angles, angles}, .values = values}, 2,
        &(Captions){method,
                    {"θx / π", "θy / π", "θz / π"},
                    "factor",
                    labels,
                    .overlays = (Overlay[]){outline, outline}});
}

static bool show_symbol(Report *report, const Settings *settings, const Fourier *f,
                        const char *method) {
    Scope *scope = report->scope;
    static const int samples[] = {[1] = 129, [2] = 65, [3] = 17};
    const int n = samples[f->dim], total = (int)lround(pow(n, f->dim));
    double *angles = NEW(scope, double, n), *values = NEW(scope, double, 2 * total);
    for (int i = 0; angles && i < n; i++)
        angles[i] = PI * (2.0 * i / (n - 1) - 1);
    for (int i = 0; i < total && !failed(scope); i++) {
        const double theta[] = {angles[i % n], f->dim > 1 ? angles[i / n % n] : 0,
                                f->dim > 2 ? angles[i / n / n] : 0};
        Record row = LOCAL_RECORD(scope);
        fourier_symbol(f, theta, &values[i], &values[total + i]);
        for (int a = 0; a < f->dim && a < 3; a++)
            record_number(&row, axis_keys[a], theta[a]);
        record_number(&row, "smoothing", values[i]);
        record_number(&row, "two_grid", values[total + i]);
        if (is_given(settings, OPT_SYMBOL))
            report_row(report, "symbol", &row);
        values[i] = smoothing_of_mode(f, theta);
    }
    return !failed(scope) &&
           (!is_given(settings, OPT_PLOT) ||
            plot_symbol(scope, settings->value[OPT_PLOT].text, f->dim, n, values, method));
}

int command_lfa(Invocation call) {
    Scope *scope = call.scope;
    const Settings *settings = call.settings;
    Report *report = call.report;
    Request request;
    const Method *method = &request.method;
    Task task;
    Fourier f;
    double point[3];
    if (!read_request(scope, settings, &request) || !linearised_task(scope, &request, &task) ||
        (task.discrete->mesh && !refuse(scope, "lfa needs the stencil of one unknown on a grid; "
                                               "for a mesh or a system, use analyze")) ||
        !read_point(scope, settings, task.problem, point) ||
        !frozen_cycle(scope, &task.linear, point, method, &f))
        return 0;
    warn_unused_by_task(scope, settings, &task);
    if (method->solver != SOLVER_MG)
        warn_ignored(scope, settings, OPT_SOLVER,
                     "lfa analyses the --smoother of a two-grid cycle");
    if (method->mg.cycle != CYCLE_TWO_GRID)
        warn_ignored(scope, settings, OPT_CYCLE, "lfa analyses a two-grid cycle");
    if (!f.options.smoother->takes_ordering)
        warn_ignored(scope, settings, OPT_ORDERING, "this smoother has an order of its own");
    const MultigridOptions *o = &f.options;
    const char *smoother =
        text_format(scope, "%s, %d + %d sweeps", describe_smoother(scope, o), o->pre, o->post);
    const char *all =
        text_format(scope, "%s, %s restriction, %s interpolation, coarse operator: %s", smoother,
                    family_row(&restriction_family, o->restriction)->name,
                    family_row(&interpolation_family, o->interpolation)->name,
                    family_row(&coarse_family, o->coarse)->name);
    for (int a = 0; a < 3; a++)
        point[a] = task.discrete->grid->axis[a].node[f.node[a]];
    task_header(report, &request, &task);
    report_note(report, "method:    %s", all);
    report_note(report, "stencil:   frozen at %s", problem_point(scope, task.problem, point));
    note_linearisation(report, &request, &task);
    if ((is_given(settings, OPT_SYMBOL) || is_given(settings, OPT_PLOT)) &&
        !show_symbol(report, settings, &f, smoother))
        return 0;
    Record summary = LOCAL_RECORD(scope);
    summarise_task(scope, &task, &summary);
    record_text(&summary, "method", all);
    record_number(&summary, "smoothing_factor", smoothing_factor(&f));
    record_number(&summary, "two_grid_factor", two_grid_factor(&f));
    record_number(&summary, "omega", o->omega);
    finish_with_summary(report, &summary);
    return 0;
}
