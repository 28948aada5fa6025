/* pdesolve solve */
#include "cli/commands.h"

#include "cli/solution.h"
#include "io/save.h"

#include <string.h>

static void report_hierarchy(Report *report, const Multigrid *mg) {
    int index = 0;
    report_note(report, "%s", "");
    report_note(report, "level           unknowns  points  smoother     seconds");
    for (const Level *level = mg->finest; level; level = level->coarser, index++) {
        const Layout *layout = &level->a->layout;
        const char *smoother =
            level->coarser ? level->relaxation.smoother->choice.name : mg->coarsest.name;
        const char *size = text_format(report->scope, "%d", layout->n[0]);
        for (int a = 1; a < layout->dim; a++)
            size = text_format(report->scope, "%s x %d", size, layout->n[a]);
        report_note(report, "%5d %18s %7d  %-10s %9.2e", index, size, level->a->count, smoother,
                    level->seconds);
        Record row = LOCAL_RECORD;
        record_count(&row, "level", index);
        record_count(&row, "unknowns", (double)layout_points(layout));
        record_count(&row, "points", level->a->count);
        record_text(&row, "smoother", smoother);
        record_number(&row, "seconds", level->seconds);
        if (report->format == FORMAT_JSON)
            report_row(report, "levels", &row);
    }
}

static bool plot_history(Scope *scope, const char *path, const Solution *s) {
    const Curve curves[] = {history_curve(&s->history, COLUMN_RESIDUAL, "residual"),
                            history_curve(&s->history, COLUMN_ERROR, "error")};
    const char *title =
        text_format(scope, "%.50s: %.*s", s->task.name, (int)strcspn(s->method, ",;"), s->method);
    return plot_chart(scope, path,
                      &(Chart){title, "iteration", "norm", .log_y = true, .curves = curves,
                               .curve_count = COUNT_OF(curves)});
}

static bool save_solution(Scope *scope, const Settings *settings, const Solution *s) {
    const char *output = settings->value[OPT_OUTPUT].text,
               *picture = settings->value[OPT_PLOT_SOLUTION].text;
    const Task *task = &s->task;
    Nodal nodal;
    if (!output && !picture)
        return true;
    if (!status_is_success(s->outcome.status)) {
        warn(scope, "the solution was not saved or drawn, as the solve failed; --iterations keeps "
                    "an iterate");
        return true;
    }
    const Captions captions = {
        text_format(scope, "%.70s", task->name), {task->system ? "x" : "row", "y", "z"}, "u", NULL};
    return task_nodal(scope, task, s->u, task->columns, &nodal) &&
           (!output || save_fields(scope, output, &nodal, task->columns, task->name)) &&
           (!picture || plot_fields(scope, picture, &nodal, task->columns, &captions));
}

int command_solve(Scope *scope, const Settings *settings, const Settings *typed) {
    Report report = read_report(scope, settings);
    Solution solution;
    (void)typed;
    if (!solution_continue(scope, settings,
                           (RunOptions){&report, is_given(settings, OPT_PLOT), NULL}, &solution))
        return 0;
    if (is_given(settings, OPT_VERBOSE) && solution.mg) {
        Report loud = report;
        loud.quiet = false;
        report_hierarchy(report.format == FORMAT_JSON ? &report : &loud, solution.mg);
    }
    if (!finish_with_summary(&report, &solution.summary))
        return 0;
    const int status = explain_outcome(scope, &solution.outcome);
    if (save_solution(scope, settings, &solution) && task_export(scope, settings, &solution.task) &&
        is_given(settings, OPT_PLOT))
        plot_history(scope, settings->value[OPT_PLOT].text, &solution);
    return status;
}
