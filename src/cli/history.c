#include "cli/history.h"

#include "base/machine.h"
#include "base/numeric.h"

#include <stdarg.h>
#include <string.h>
#include <unistd.h>

void progress_show(const char *format, ...) {
    char line[80];
    if (!isatty(STDERR_FILENO))
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    fprintf(stderr, "\r%s\033[K", line);
    fflush(stderr);
}

void progress_clear(void) {
    progress_show("%s", "");
}

ErrorNorms history_error(const History *h, const double *u) {
    if (h->meter)
        return error_measure(h->meter, u);
    ErrorNorms error = {h->constant * 0, h->constant * 0};
    for (size_t i = 0; i < h->size && !isnan(h->constant); i++)
        error = (ErrorNorms){error.l2 + square(u[i] - h->constant),
                             fmax(error.max, fabs(u[i] - h->constant))};
    return (ErrorNorms){sqrt(error.l2), error.l2 >= 0 ? error.max : MISSING};
}

void history_record(const History *h, const double *row, Record *record) {
    static const char *const names[] = {"iteration",   "residual",   "ratio",   "error_l2",
                                        "error_ratio", "work_units", "step_max"};
    record_count(record, names[0], row[0]);
    for (int c = 1; c < COLUMN_COUNT - !h->newton; c++)
        record_number(record, names[c], row[c]);
}

Curve history_curve(const History *h, int column, const char *label) {
    return (Curve){label, h->rows ? h->rows[0] : NULL, h->rows ? h->rows[0] + column : NULL,
                   h->count, COLUMN_COUNT};
}

static bool prints_rows(const History *h) {
    return h->live && !h->live->quiet;
}

static bool wants_rows(const History *h) {
    return h->keeps || prints_rows(h);
}

/* After the first second, five times a second. The time left assumes the mean rate so far. */
static void show_time_left(History *h, const Progress *p) {
    const double elapsed = seconds_now() - h->started;
    if (elapsed < 1 || elapsed < h->shown_at + 0.2 || !h->live ||
        (prints_rows(h) && h->live->format != FORMAT_JSON && isatty(STDOUT_FILENO)))
        return;
    const double done =
        p->planned ? (double)p->iteration / p->planned
                   : log(p->residual / h->first_residual) / log(p->target / h->first_residual);
    h->shown_at = elapsed;
    if (done > 0 && done < 1)
        progress_show("iteration %d, residual %.2e, about %.0f s left", p->iteration,
                      h->norm_scale * p->residual, elapsed * (1 - done) / done);
    else
        progress_show("iteration %d, residual %.2e", p->iteration, h->norm_scale * p->residual);
}

static void take_row(void *context, const Progress *p) {
    History *h = context;
    if (!p->iteration) {
        h->started = seconds_now();
        h->first_residual = p->residual;
        h->count = 0;
        h->last[COLUMN_RESIDUAL] = h->last[COLUMN_ERROR] = MISSING;
    }
    show_time_left(h, p);
    if (!wants_rows(h))
        return;
    const double residual = h->norm_scale * p->residual, error = !h->size ? h->given_error
                                                                 : p->scale == 1
                                                                     ? history_error(h, p->u).l2
                                                                     : MISSING;
    const double row[] = {p->iteration,
                          residual,
                          residual / h->last[COLUMN_RESIDUAL],
                          error,
                          error / h->last[COLUMN_ERROR],
                          p->work_units,
                          p->step_max};
    memcpy(h->last, row, sizeof row);
    double(*rows)[COLUMN_COUNT] =
        h->keeps ? scope_grow(h->scope, h->rows, h->count, &h->capacity, sizeof row) : NULL;
    if (rows)
        memcpy((h->rows = rows)[h->count++], row, sizeof row);
    if (prints_rows(h)) {
        Record record = LOCAL_RECORD;
        history_record(h, row, &record);
        report_row(h->live, "history", &record);
    }
}

static void take_note(void *context, const char *text) {
    const History *h = context;
    if (prints_rows(h) && h->live->format == FORMAT_TABLE)
        report_note(h->live, "%s", text);
    else if (strncmp(text, "auto:", 5) == 0)
        warn(h->scope, "%s", text);
}

Observer history_observer(History *h) {
    return (Observer){take_row, take_note, h, wants_rows(h) && (h->meter || !isnan(h->constant))};
}
