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

/* The frequencies are in units of pi, and the high ones lie beyond 1/2 along a coarsened axis. */
static bool plot_symbol(Scope *scope, const char *path, const Fourier *f, int n,
                        const double *values, const char *method) {
    static const char *const labels[] = {"smoothing, for one sweep", "two-grid cycle"};
    const int dim = f->dim;
    const double x = f->coarsened & 1 ? 0.5 : 1, y = f->coarsened & 2 ? 0.5 : 1,
                 corner[][2] = {{-x, -y}, {x, -y}, {x, y}, {-x, y}};
    double *angles = NEW(scope, double, n);
    Overlay outline = {
        scope,
        .tags = {{"high", {y == 1 ? 3.0 / 4 : 0, 3.0 / 4}, true}, {"low", {0, 3.0 / 8}, true}},
        .tag_count = 2};
    for (int k = 0; k < 4; k++)
        add_stroke(&outline, corner[k], corner[(k + 1) % 4], INK_WHITE);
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
        &(Captions){method, {"θx / π", "θy / π", "θz / π"}, "factor", labels, .overlay = &outline});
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
            plot_symbol(scope, settings->value[OPT_PLOT].text, f, n, values, method));
}

typedef struct {
    Request request;
    Task task;
    Fourier fourier;
    const char *smoother, *method;
} Lfa;

static void warn_unused(Scope *scope, const Settings *settings, const Lfa *lfa) {
    const MultigridOptions *named = &lfa->request.method.mg;
    const Smoother *smoother = lfa->fourier.options.smoother;
    warn_unused_by_task(scope, settings, &lfa->task);
    if (lfa->request.method.solver != SOLVER_MG)
        warn_ignored(scope, settings, OPT_SOLVER, "lfa analyses the --smoother of a cycle");
    if (named->cycle != CYCLE_TWO_GRID && named->levels != FOURIER_LEVELS)
        warn_ignored(scope, settings, OPT_CYCLE,
                     "lfa analyses a two-grid cycle, unless it has --levels 3");
    if (!smoother->takes_ordering || (smoother->line_axes && named->ordering == ORDER_DOWNSTREAM))
        warn_ignored(scope, settings, OPT_ORDERING, "this smoother has an order of its own");
    for (OptionId id = OPT_INTERVAL; id <= OPT_DEGREE && !smoother->is_polynomial; id++)
        warn_ignored(scope, settings, id, "it goes with --smoother chebyshev");
    if (smoother->is_polynomial)
        warn_ignored(scope, settings, OPT_OMEGA, "chebyshev has an --interval in its place");
}

static void describe(Scope *scope, Lfa *lfa) {
    const Fourier *f = &lfa->fourier;
    const MultigridOptions *o = &f->options;
    SweepSettings settings = sweep_settings(o, o->omega);
    settings.interval = f->level->interval;
    const char *axes =
        f->coarsened + 1 == 1U << f->dim
            ? ""
            : text_format(scope, ", coarsening along %s",
                          family_row(&coarsening_family, COARSEN_X + (int)f->coarsened - 1)->name);
    lfa->smoother =
        text_format(scope, "%s, %d + %d sweeps",
                    describe_sweeps(scope, o->smoother, settings, "smoother"), o->pre, o->post);
    lfa->method =
        text_format(scope, "%s%s, %s restriction, %s interpolation, coarse operator: %s",
                    lfa->smoother, axes, family_row(&restriction_family, o->restriction)->name,
                    family_row(&interpolation_family, o->interpolation)->name,
                    family_row(&coarse_family, o->coarse)->name);
    if (o->levels == FOURIER_LEVELS)
        lfa->method = text_format(scope, "%s; %s on three grids", lfa->method,
                                  family_row(&cycle_family, o->cycle)->name);
}

static Lfa *analyse(Scope *scope, const Settings *settings) {
    Lfa *lfa = NEW(scope, Lfa, 1);
    double point[3];
    if (!lfa || !read_request(scope, settings, &lfa->request) ||
        !linearised_task(scope, &lfa->request, &lfa->task))
        return NULL;
    if (lfa->task.discrete->mesh)
        refuse(
            scope,
            "lfa needs the stencil of one unknown on a grid; for a mesh or a system, use analyze");
    if (failed(scope) || !read_point(scope, settings, lfa->task.problem, point) ||
        !frozen_cycle(scope, &lfa->task.linear, point, &lfa->request.method, &lfa->fourier))
        return NULL;
    warn_unused(scope, settings, lfa);
    describe(scope, lfa);
    return lfa;
}

static void summarise(Scope *scope, const Lfa *lfa, bool keeps_column, Record *summary) {
    const Fourier *f = &lfa->fourier;
    summarise_task(scope, &lfa->task, summary);
    record_text(summary, "method", lfa->method);
    record_number(summary, "smoothing_factor", smoothing_factor(f));
    record_number(summary, "two_grid_factor", cycle_factor(f, 2));
    record_number(summary, "omega",
                  f->options.smoother->is_polynomial ? MISSING : f->options.omega);
    const bool has_three = f->options.levels == FOURIER_LEVELS;
    if (has_three || keeps_column)
        record_number(summary, "three_grid_factor",
                      has_three ? cycle_factor(f, FOURIER_LEVELS) : MISSING);
}

static bool summarise_one(Scope *scope, const Settings *settings, Record *summary) {
    const Lfa *lfa = analyse(scope, settings);
    if (lfa)
        summarise(scope, lfa, is_given(settings, OPT_LEVELS), summary);
    return !failed(scope);
}

static const char *const factors[] = {"smoothing_factor", "two_grid_factor", "three_grid_factor",
                                      NULL};

int command_lfa(Invocation call) {
    if (is_given(call.settings, OPT_VARY))
        return tabulate(call,
                        &(Tabulation){"Local Fourier analysis", summarise_one, factors, factors});
    Scope *scope = call.scope;
    const Settings *settings = call.settings;
    Report *report = call.report;
    const Lfa *lfa = analyse(scope, settings);
    double point[3];
    if (!lfa)
        return 0;
    for (int a = 0; a < 3; a++)
        point[a] = lfa->task.discrete->grid->axis[a].node[lfa->fourier.node[a]];
    task_header(report, &lfa->request, &lfa->task);
    report_note(report, "method: %s", lfa->method);
    report_note(report, "stencil: frozen at %s", problem_point(scope, lfa->task.problem, point));
    note_linearisation(report, &lfa->request, &lfa->task);
    if ((is_given(settings, OPT_SYMBOL) || is_given(settings, OPT_PLOT)) &&
        !show_symbol(report, settings, &lfa->fourier, lfa->smoother))
        return 0;
    Record summary = LOCAL_RECORD(scope);
    summarise(scope, lfa, false, &summary);
    finish_with_summary(report, &summary);
    return 0;
}
