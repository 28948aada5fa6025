#include "run/history.h"

#include "base/numeric.h"

#include <string.h>

static void take_row(void *context, const Progress *p) {
    History *h = context;
    if (!p->iteration) {
        h->count = 0;
        h->last_residual = h->last_error = MISSING;
    }
    const double residual = h->norm_scale * p->residual;
    const double row[COLUMN_COUNT] = {[COLUMN_ITERATION] = p->iteration,
                                      [COLUMN_RESIDUAL] = residual,
                                      [COLUMN_RATIO] = residual / h->last_residual,
                                      [COLUMN_ERROR] = p->error,
                                      [COLUMN_ERROR_RATIO] = p->error / h->last_error,
                                      [COLUMN_WORK] = p->work_units,
                                      [COLUMN_STEP] = p->step_max};
    h->last_residual = residual;
    h->last_error = p->error;
    double(*rows)[COLUMN_COUNT] =
        h->watcher->keeps_rows ? scope_grow(h->scope, h->rows, h->count, &h->capacity, sizeof row)
                               : NULL;
    if (rows) {
        h->rows = rows;
        memcpy(rows[h->count++], row, sizeof row);
    }
    if (h->watcher->row)
        h->watcher->row(h->watcher->context, row, p);
}

void history_note(const History *h, const char *text) {
    if (h->watcher->note)
        h->watcher->note(h->watcher->context, text);
}

static void take_note(void *context, const char *text) {
    history_note(context, text);
}

static double error_of(void *context, const double *u) {
    const History *h = context;
    return h->meter.measure(h->meter.state, u, false).l2;
}

Observer history_observer(History *h) {
    const bool measures = h->meter.measure && (h->watcher->wants_rows || h->watcher->keeps_rows);
    return (Observer){
        .row = take_row, .note = take_note, .error_of = measures ? error_of : NULL, .context = h};
}
