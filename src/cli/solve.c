/* pdesolve solve */
#include "cli/commands.h"
#include "cli/display.h"
#include "cli/outputs.h"
#include "cli/pictures.h"
#include "cli/request.h"
#include "cli/summary.h"
#include "course/course.h"

static const char *level_size(Scope *scope, const Level *level) {
    if (!operator_stencil(&level->a))
        return text_format(scope, "%zu", level->a.unknowns);
    const Layout layout = operator_layout(&level->a);
    const char *size = text_format(scope, "%d", layout.n[0]);
    for (int a = 1; a < layout.dim; a++)
        size = text_format(scope, "%s x %d", size, layout.n[a]);
    return size;
}

/* Returns the operator complexity: the entries of all levels over those of the finest. */
static double report_hierarchy(Report *report, const Multigrid *mg) {
    double complexity = 0;
    int index = 0;
    report_note(report, "%s", "");
    report_note(report, "level           unknowns  points  smoother     seconds");
    for (const Level *level = mg->finest; level; level = level->coarser, index++) {
        const char *smoother = level->coarser ? level->smoother : mg->coarsest.name;
        const char *size = level_size(report->scope, level);
        const double points = level->residual_operations / 2 / (double)level->a.unknowns;
        complexity += level->residual_operations / mg->finest->residual_operations;
        report_note(report, "%5d %18s %7.3g  %-10s %9.2e", index, size, points, smoother,
                    level->seconds);
        Record row = LOCAL_RECORD(report->scope);
        record_count(&row, "level", index);
        record_count(&row, "unknowns", (double)level->a.unknowns);
        record_count(&row, "points", points);
        record_text(&row, "smoother", smoother);
        record_number(&row, "seconds", level->seconds);
        if (report->format == FORMAT_JSON)
            report_row(report, "levels", &row);
    }
    report_note(report, "operator complexity %.3g", complexity);
    return complexity;
}

static void report_kept_history(Report *report, const Result *result) {
    for (size_t r = 0; r < result->history.count; r++) {
        Record row = LOCAL_RECORD(report->scope);
        history_record(result->history.rows[r], result, &row);
        report_row(report, "history", &row);
    }
}

static int explain_end(Scope *scope, const Result *result) {
    const Outcome *o = &result->answer->outcome;
    if (status_is_success(o->status) || o->status == STATUS_UNRESOLVED)
        return explain_outcome(scope, o);
    const InnerSolves *inner = &result->answer->inner;
    const char *cause = inner->labels && !status_is_success(inner->last_status) &&
                                method_is_named(&result->request->method)
                            ? text_format(scope,
                                          "the linear solve of the next step ended as %s; try "
                                          "another --solver, or shorter steps",
                                          status_name(inner->last_status))
                            : o->cause;
    warn(scope, "%s at t = %.7g%s%s", status_name(o->status), result->clock.t,
         o->status == STATUS_DIVERGED ? ": " : "", o->status == STATUS_DIVERGED ? cause : "");
    return o->status == STATUS_INTERRUPTED ? 128 + SIGINT : 1;
}

static bool report_result(Report *report, const Settings *settings, const Result *result) {
    Scope *scope = report->scope;
    const Solver *solver = result->answers[result->task.columns - 1].used.solver;
    const bool is_json = report->format == FORMAT_JSON;
    Record summary = LOCAL_RECORD(scope);
    summarise_result(scope, result, &summary);
    if (!is_json) {
        print_inner_histories(report, result, NULL);
        print_cuts(report, result);
    }
    if (is_given(settings, OPT_VERBOSE) && solver && solver->mg) {
        Report loud = *report;
        loud.quiet = false;
        const double complexity = report_hierarchy(is_json ? report : &loud, solver->mg);
        if (is_json)
            record_number(&summary, "operator_complexity", complexity);
    }
    summarise_method(scope, result, &summary);
    if (is_json && result->request->keeps_inner_histories)
        record_inner_histories(scope, result, &summary);
    if (!finish_with_summary(report, &summary))
        return false;
    print_answers(report, result);
    return true;
}

int command_solve(Invocation call) {
    Scope *scope = call.scope;
    const Settings *settings = call.settings;
    Report *report = call.report;
    Request request;
    if (!read_request(scope, settings, &request))
        return 0;
    /* JSON has the history of a continuation's last solve. */
    const bool history_comes_last =
        request.course.name && report->format == FORMAT_JSON && !report->quiet;
    const bool draws = is_given(settings, OPT_PLOT);
    Film film = film_create(scope, settings, &request);
    Sheet sheet = {.scope = scope};

    Display display = {.scope = scope,
                       .film = &film,
                       .settings = settings,
                       .report = report,
                       .sheet = draws && !request.keeps_inner_histories ? &sheet : NULL};
    const Watcher watcher = display_watcher(&display, &request, history_comes_last || draws);
    const Result *result = run_course(scope, &request, &watcher);
    display_end(&display);
    if (result) {
        display_refined(&display, result);
        warn_unused_at_end(scope, settings, result);
    }
    if (result && history_comes_last)
        report_kept_history(report, result);
    if (!result || !report_result(report, settings, result)) {
        film_drop(&film);
        return 0;
    }
    const int status = request.is_in_time ? explain_end(scope, result)
                                          : explain_outcome(scope, &result->answer->outcome);
    const Solver *solver = result->answers[result->task.columns - 1].used.solver;
    const bool is_saved = write_result(scope, settings, result, &film, "") &&
                          (request.is_in_time || (write_exports(scope, settings, &result->task) &&
                                                  write_levels(scope, settings, solver)));
    if (is_saved && draws)
        plot_run(scope, settings, result, &sheet);
    return status;
}
