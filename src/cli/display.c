#include "cli/display.h"

#include "base/machine.h"
#include "cli/header.h"
#include "cli/progress.h"
#include "cli/summary.h"
#include "cli/unused.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

void history_record(const double row[COLUMN_COUNT], const Result *result, Record *record) {
    static const char *const names[] = {"iteration", "residual",     "ratio",
                                        "error_l2",  "error_ratio",  "work_units",
                                        "step_max",  "algebraic_l2", "algebraic_energy"};
    record_count(record, names[0], row[0]);
    for (int c = 1; c < COLUMN_COUNT; c++)
        if (c < COLUMN_STEP ||
            (c == COLUMN_STEP ? task_is_nonlinear(&result->task) : result->history.system != NULL))
            record_number(record, names[c], row[c]);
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
    return is_live(d) && !d->report->quiet;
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
    if (elapsed < 1 || elapsed < d->shown_at + 0.2 || !is_live(d) ||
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
        Record record = LOCAL_RECORD;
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

static void arrive(void *context, double value, const Result *result) {
    Display *d = context;
    if (!d->report || d->report->quiet)
        return;
    if (!d->has_header)
        print_header(d, result);
    const Answer *answer = result->answer;
    Record row = LOCAL_RECORD;
    record_number(&row, result->request->course.name, value);
    record_text(&row, "status", status_name(answer->outcome.status));
    record_count(&row, "iterations", answer->outcome.iterations);
    record_number(&row, "residual", result->task.norm_scale * answer->outcome.residual);
    record_range(&answer->readings.range, &row);
    record_number(&row, "error_l2", answer->readings.error.l2);
    const Columns columns = columns_of(d->scope, result->request, result->task.problem);
    record_probe_columns(d->scope, &columns, &answer->readings, &row);
    report_row(d->report, "continuation", &row);
}

static void show_moment(void *context, const Result *result) {
    Display *d = context;
    const Clock *clock = &result->clock;
    const Evolution *span = &result->task.problem->evolution;
    if (d->film)
        film_take(d->film, result);
    d->started = clock->steps ? d->started : seconds_now();
    const double elapsed = seconds_now() - d->started;
    if (is_live(d) && elapsed > fmax(1, d->shown_at + 0.2) &&
        !(prints_rows(d) && isatty(STDOUT_FILENO))) {
        d->shown_at = elapsed;
        progress_show("step %d, t = %.6g, about %.0f s left", clock->steps, clock->t,
                      elapsed * (span->end - clock->t) / (clock->t - span->start));
    }
    if (!prints_rows(d) || (result->request->march.time_count && !clock->is_at_wanted_time))
        return;
    Scope work = scope_beside(d->scope);
    const Columns columns = columns_of(&work, result->request, result->task.problem);
    Record row = LOCAL_RECORD;
    record_count(&row, "step", clock->steps);
    record_add(&row, (Field){"t", FIELD_PRECISE, .number = clock->t});
    record_number(&row, "dt", clock->dt);
    record_count(&row, "iterations", clock->iterations);
    if (problem_has_exact(result->task.problem)) {
        record_number(&row, "error_l2", result->answer->readings.error.l2);
        record_number(&row, "error_max", result->answer->readings.error.max);
    }
    record_probe_columns(&work, &columns, &result->answer->readings, &row);
    report_row(d->report, "history", &row);
    scope_free(&work);
}

void report_round(Report *report, const Round *round, const char *name) {
    enum { MOST_SHOWN = 12 };
    Record row = LOCAL_RECORD;
    record_count(&row, "round", round->number);
    record_count(&row, "unknowns", (double)round->unknowns);
    record_number(&row, "error_estimate", round->error_of_u);
    record_number(&row, "relative_error", round->relative_error);
    for (int k = 0; k < min_int(round->count, MOST_SHOWN); k++)
        record_add(&row, (Field){text_format(report->scope, "%s_%d", name, k + 1), FIELD_PRECISE,
                                 .number = round->values[k]});
    if (!report->quiet)
        report_row(report, "rounds", &row);
}

static void show_round(void *context, const Round *round) {
    const Display *d = context;
    if (is_live(d))
        report_round(d->report, round, "value");
}

void display_refined(Display *d, const Result *result) {
    if (result->request->accuracy > 0 && !d->has_header)
        begin(d, result);
}

Watcher display_watcher(Display *d, const Request *request, bool keeps_rows) {
    d->follows_course = request->course.name;
    return (Watcher){.context = d,
                     .wants_rows = prints_rows(d),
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
