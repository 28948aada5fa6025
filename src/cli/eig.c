/* pdesolve eig */
#include "cli/commands.h"
#include "cli/display.h"
#include "cli/outputs.h"
#include "cli/request.h"
#include "cli/summary.h"
#include "course/course.h"

typedef struct {
    Report *report;
    Request request;
} EigCommand;

static void print_header(void *context, const Task *task) {
    EigCommand *command = context;
    task_header(command->report, &command->request, task);
}

static void print_row(void *context, EigenProgress p) {
    EigCommand *command = context;
    Record row = LOCAL_RECORD(command->report->scope);
    record_count(&row, "iteration", p.iteration);
    record_number(&row, "residual", p.residual);
    record_number(&row, "eigenvalue", p.eigenvalue);
    record_count(&row, "found", p.found);
    report_row(command->report, "history", &row);
}

static void print_round(void *context, const Round *round) {
    report_round(((EigCommand *)context)->report, round);
}

static void report_pairs(Report *report, const Request *request, const Modes *m) {
    if (m->pencil.state.u)
        report_note(report, "The problem is nonlinear, and is linearised at its steady state.");
    if (m->from_the_top)
        report_note(report, "The spectrum of this operator falls without bound, so these are its "
                            "largest eigenvalues.");
    report_break(report);
    report_note(report, "method:    %s", m->pairs.method);
    for (int k = 0; k < m->count; k++) {
        Record row = LOCAL_RECORD(report->scope);
        record_count(&row, "index", k + 1);
        record_add(&row, (Field){"eigenvalue", FIELD_PRECISE, .number = m->pairs.re[k]});
        record_number(&row, "imag", m->pairs.im[k]);
        record_number(&row, "residual", m->pairs.residual[k]);
        record_count(&row, "converged", m->pairs.converged[k]);
        if (m->estimate.is_known)
            record_number(&row, "error_estimate", m->estimate.of_values[k]);
        if (m->pencil.kind == BY_INERTIA)
            record_add(&row, (Field){"frequency", FIELD_PRECISE, .number = frequency_of(m, k)});
        if (m->readings) {
            const Columns columns = columns_of(report->scope, request, m->task.problem);
            record_probe_columns(report->scope, &columns, &m->readings[k], &row);
        }
        if (m->pencil.kind == BY_INERTIA && m->estimate.is_known)
            record_number(&row, "frequency_error", frequency_error_of(m, k));
        report_row(report, "pairs", &row);
    }
}

/* A table that has listed the pairs leaves their lists out of its summary. */
static bool report_summary(Report *report, const Request *request, const Modes *m) {
    Record summary = LOCAL_RECORD(report->scope);
    summarise_modes(report->scope, m, &summary);
    if (m->readings && report->format == FORMAT_JSON)
        record_mode_readings(report->scope, request, m, &summary);
    for (int f = 0; f < summary.count && report->format == FORMAT_TABLE && !report->quiet; f++)
        summary.fields[f].is_extra |= summary.fields[f].kind == FIELD_LIST;
    return finish_with_summary(report, &summary);
}

static bool plot_search(Scope *scope, const char *path, const Modes *m) {
    const double *first = m->history ? m->history[0] : NULL;
    const Curve curve = {.label = m->pairs.method,
                         .x = first,
                         .y = first ? first + 1 : NULL,
                         .count = m->history_count,
                         .stride = 2};
    const Chart chart = {.title = text_format(scope, "Eigenvalues of %.60s", m->task.name),
                         .x_label = "iteration",
                         .y_label = "residual",
                         .log_y = true,
                         .curves = &curve,
                         .curve_count = 1};
    return plot_chart(scope, path, &chart);
}

static bool plot_spectrum(Scope *scope, const char *path, const Modes *m) {
    static const double axis = 0;
    const Curve curve = {
        .label = "eigenvalues", m->pairs.re, m->pairs.im, (size_t)m->count, 1, false};
    const Chart chart = {.title = text_format(scope, "Eigenvalues of %.60s", m->task.name),
                         .x_label = "real part",
                         .y_label = "imaginary part",
                         .points_only = true,
                         .rules = &axis,
                         .rule_count = m->pencil.kind == BY_GROWTH,
                         .curves = &curve,
                         .curve_count = 1};
    return plot_chart(scope, path, &chart);
}

int command_eig(Invocation call) {
    Scope *scope = call.scope;
    const Settings *settings = call.settings;
    EigCommand command = {.report = call.report};
    const bool shows_history = is_given(settings, OPT_HISTORY);
    const ModesWatcher watcher =
        shows_history ? (ModesWatcher){&command, print_header, print_row} : (ModesWatcher){0};
    if (!read_request(scope, settings, &command.request))
        return 0;
    ask_for_modes(&command.request);
    const Modes *found = run_eigenproblem(scope, &command.request, watcher,
                                          &(Watcher){.context = &command, .round = print_round});
    if (!found)
        return 0;
    const Modes m = *found;
    warn_unused_by_modes(scope, settings, &m.task);
    if (!shows_history || command.request.accuracy > 0)
        print_header(&command, &m.task);
    if (!command.report->quiet)
        report_pairs(command.report, &command.request, &m);
    if (!report_summary(command.report, &command.request, &m) ||
        !write_exports(scope, settings, &m.task))
        return 0;
    if (is_given(settings, OPT_PLOT))
        (shows_history ? plot_search : plot_spectrum)(scope, settings->value[OPT_PLOT].text, &m);
    if (m.pairs.status == STATUS_CONVERGED)
        return !write_modes(scope, settings, &command.request, &m, "");
    if (m.pairs.status == STATUS_UNRESOLVED)
        warn(scope, "unresolved: %s", m.cause);
    else if (m.pairs.census == ONE_MISSED)
        warn(scope,
             "a count by inertia shows that an eigenvalue among these was missed, so no modes "
             "were saved; try another --seed or --method, or a larger --count");
    else
        warn(scope,
             "%s after %d iterations: the eigenvalues are not all certain, and no modes were saved",
             status_name(m.pairs.status), m.pairs.iterations);
    return m.pairs.status == STATUS_INTERRUPTED ? 128 + SIGINT : 1;
}
