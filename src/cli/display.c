#include "cli/display.h"

#include "base/machine.h"
#include "cli/console.h"
#include "cli/request.h"
#include "cli/summary.h"
#include "cli/view.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

static const double redraw_seconds = 0.2; /* between two states of the progress line */

void history_record(const double row[COLUMN_COUNT], const Result *result, Record *record) {
    static const char *const names[] = {
        "iteration",  "residual", "ratio",        "error_l2",         "error_ratio",
        "work_units", "step_max", "algebraic_l2", "algebraic_energy", "relative_residual"};
    record_count(record, names[0], row[0]);
    for (int c = 1; c < COLUMN_COUNT; c++) {
        const bool is_algebraic = c == COLUMN_ALGEBRAIC_L2 || c == COLUMN_ALGEBRAIC_ENERGY;
        if (c == COLUMN_STEP ? task_is_nonlinear(&result->task)
                             : !is_algebraic || result->history.system)
            record_add(record,
                       (Field){names[c], FIELD_NUMBER, row[c], .is_extra = c == COLUMN_RELATIVE});
    }
}

Curve history_curve(const History *h, int column, const char *label) {
    return (Curve){.label = label,
                   .x = h->rows ? h->rows[0] : NULL,
                   .y = h->rows ? h->rows[0] + column : NULL,
                   .count = h->count,
                   .stride = COLUMN_COUNT};
}

static bool is_live(const Display *d) {
    return d->report && !d->follows_course;
}

static bool prints_rows(const Display *d) {
    return is_live(d) && !d->report->quiet && !d->yields_to_inner && !d->yields_to_cuts;
}

static void print_header(Display *d, const Result *result) {
    const MethodUsed *used = &result->answer->used;
    task_header(d->report, result->request, &result->task);
    report_note(d->report, "method:    %s", used->method);
    if (used->reason && !d->follows_course)
        report_note(d->report, "chosen as: %s", used->reason);
    d->has_header = true;
}

static void begin(void *context, const Result *result) {
    Display *d = context;
    d->running = result;
    d->yields_to_inner &= result->request->is_in_time || task_is_nonlinear(&result->task);
    warn_unused_by_solve(d->scope, d->settings, result);
    if (is_live(d))
        print_header(d, result);
}

static void begin_column(void *context, int column) {
    const Display *d = context;
    if (!is_live(d))
        return;
    report_break(d->report);
    report_note(d->report, "right-hand side %d", column + 1);
}

/* After the first second, five times a second. The time left assumes the mean rate so far. */
static void show_time_left(Display *d, const Progress *p, double residual) {
    const double elapsed = seconds_now() - d->started;
    const bool rows_are_seen = prints_rows(d) && d->report->format != FORMAT_JSON;
    if (elapsed < 1 || elapsed < d->shown_at + redraw_seconds || !is_live(d) ||
        (rows_are_seen && isatty(STDOUT_FILENO)))
        return;
    const double done =
        p->planned ? (double)p->iteration / p->planned
                   : log(p->residual / d->first_residual) / log(p->target / d->first_residual);
    d->shown_at = elapsed;
    if (done > 0 && done < 1)
        progress_show("iteration %d, residual %.2e, about %.0f s left", p->iteration, residual,
                      elapsed * (1 - done) / done);
    else
        progress_show("iteration %d, residual %.2e", p->iteration, residual);
}

static void take_row(void *context, const double row[COLUMN_COUNT], const Progress *progress) {
    Display *d = context;
    if (!progress->iteration) {
        d->started = seconds_now();
        d->first_residual = progress->residual;
    }
    show_time_left(d, progress, row[COLUMN_RESIDUAL]);
    if (prints_rows(d)) {
        Record record = LOCAL_RECORD(d->scope);
        history_record(row, d->running, &record);
        report_row(d->report, "history", &record);
    }
}

static void take_note(void *context, const char *text) {
    const Display *d = context;
    if (prints_rows(d) && d->report->format == FORMAT_TABLE)
        report_note(d->report, "%s", text);
    else if (strncmp(text, "auto:", 5) == 0)
        warn(d->scope, "%s", text);
}

static void keep_row(const Display *d, const Record *row) {
    if (d->kept)
        rows_add(d->scope, d->kept, row);
    if (d->sheet && (d->sheet->rows || check_view(d->scope, d->settings, row)))
        sheet_add(d->sheet, row);
}

static bool names_columns(const Display *d) {
    return is_given(d->settings, OPT_COLUMNS) || names_a_view(d->settings);
}

static void arrive(void *context, double value, const Result *result) {
    Display *d = context;
    if (!d->report)
        return;
    if (!d->has_header)
        print_header(d, result);
    const Answer *answer = result->answer;
    Record row = LOCAL_RECORD(d->scope);
    record_number(&row, result->request->course.name, value);
    record_text(&row, "status", status_name(answer->outcome.status));
    record_count(&row, "iterations", answer->outcome.iterations);
    record_number(&row, "residual", result->task.norm_scale * answer->outcome.residual);
    record_range(&answer->readings.range, &row);
    record_number(&row, "error_l2", answer->readings.error.l2);
    const Columns columns = columns_of(d->scope, result->request, result->task.problem);
    record_probe_columns(d->scope, &columns, &answer->readings, &row);
    record_distinguish(&row, 0, 1, "vary_");
    Record summary = LOCAL_RECORD(d->scope);
    if (names_columns(d)) {
        summarise_result(d->scope, result, &summary);
        summarise_method(d->scope, result, &summary);
        record_offer(&row, &summary);
    }
    if (!d->report->quiet && !d->yields_to_inner && !d->yields_to_cuts)
        report_row(d->report, "continuation", &row);
    if (status_is_success(answer->outcome.status))
        keep_row(d, &row);
}

static void show_moment(void *context, const Result *result) {
    Display *d = context;
    const Clock *clock = &result->clock;
    const Evolution *span = &result->task.problem->evolution;
    if (d->film)
        film_take(d->film, result);
    d->started = clock->steps && d->started > 0 ? d->started : seconds_now();
    const double elapsed = seconds_now() - d->started;
    if (is_live(d) && elapsed > fmax(1, d->shown_at + redraw_seconds) &&
        !(prints_rows(d) && isatty(STDOUT_FILENO))) {
        d->shown_at = elapsed;
        progress_show("step %d, t = %.6g, about %.0f s left", clock->steps, clock->t,
                      elapsed * (span->end - clock->t) / (clock->t - span->start));
    }
    const bool prints =
        prints_rows(d) && (!result->request->march.time_count || clock->is_at_wanted_time);
    if (!prints && !d->sheet && !d->kept)
        return;
    WORK_SCOPE(work, d->scope);
    const Columns columns = columns_of(&work, result->request, result->task.problem);
    Record row = LOCAL_RECORD(&work);
    record_count(&row, "step", clock->steps);
    record_add(&row, (Field){"t", FIELD_PRECISE, .number = clock->t});
    record_number(&row, "dt", clock->dt);
    record_count(&row, "iterations", clock->iterations);
    if (problem_has_exact(result->task.problem)) {
        record_number(&row, "error_l2", result->answer->readings.error.l2);
        record_number(&row, "error_max", result->answer->readings.error.max);
    }
    record_probe_columns(&work, &columns, &result->answer->readings, &row);
    Record readings = LOCAL_RECORD(&work);
    if (names_columns(d)) {
        summarise_task(&work, &result->task, &readings);
        record_readings(&work, result, &result->answer->readings, &readings);
        record_offer(&row, &readings);
    }
    if (prints)
        report_row(d->report, "history", &row);
    keep_row(d, &row);
}

/* In the order of Solution.values. */
static void explain_values(Report *report, const Round *round) {
    const Problem *problem = round->problem;
    const int parts = parts_of_unknown(problem);
    const char *part = problem->is_complex ? "the real part of " : "";
    int number = 0;
    for (int p = 0; p < round->request->probe_count; p++)
        for (int field = 0; field < problem->unknown_count; field += parts)
            report_note(report, "value_%d:   %s%s at %s", ++number, part, problem->unknown[field],
                        problem_point(report->scope, problem, round->request->probes[p].point));
    for (int k = 0; problem->measures && k < problem->measures->count; k++)
        if (!problem->measures->is_imaginary[k])
            report_note(report, "value_%d:   %sthe measure %s", ++number, part,
                        problem->measures->name[k]);
}

void report_round(Report *report, const Round *round) {
    const char *name = round->request->wants_modes ? "eigenvalue" : "value";
    Record row = LOCAL_RECORD(report->scope);
    if (report->quiet)
        return;
    if (!round->request->wants_modes && !report->has_rows)
        explain_values(report, round);
    record_count(&row, "round", round->number);
    record_count(&row, "unknowns", (double)round->unknowns);
    record_number(&row, "error_estimate", round->error_of_u);
    record_number(&row, "relative_error", round->relative_error);
    for (int k = 0; k < round->count; k++)
        record_add(&row, (Field){text_format(report->scope, "%s_%d", name, k + 1), FIELD_PRECISE,
                                 .number = round->values[k]});
    report_row(report, "rounds", &row);
}

static void show_round(void *context, const Round *round) {
    const Display *d = context;
    if (is_live(d) && !d->yields_to_cuts)
        report_round(d->report, round);
}

void display_refined(Display *d, const Result *result) {
    if (result->request->accuracy > 0 && !d->has_header)
        begin(d, result);
}

Watcher display_watcher(Display *d, const Request *request, bool keeps_rows) {
    d->follows_course = request->course.name;
    const bool is_csv = d->report && d->report->format == FORMAT_CSV;
    d->yields_to_inner = request->keeps_inner_histories && is_csv;
    d->yields_to_cuts = request->cut_count && is_csv;
    return (Watcher){.context = d,
                     .wants_rows = prints_rows(d),
                     .wants_readings = names_columns(d),
                     .keeps_rows = keeps_rows,
                     .begin = begin,
                     .column = begin_column,
                     .row = take_row,
                     .note = take_note,
                     .arrive = arrive,
                     .round = show_round,
                     .moment = show_moment};
}

void display_end(const Display *d) {
    if (d->shown_at > 0)
        progress_clear();
}
