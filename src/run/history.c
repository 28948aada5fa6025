#include "run/history.h"

#include "expr/calculus.h"
#include "linalg/vector.h"

#include <string.h>

static void take_row(void *context, const Progress *p) {
    History *h = context;
    if (!p->iteration) {
        h->count = 0;
        h->last_error = MISSING;
    }
    const double residual = h->norm_scale * p->residual;
    const double row[COLUMN_COUNT] = {[COLUMN_ITERATION] = p->iteration,
                                      [COLUMN_RESIDUAL] = residual,
                                      [COLUMN_RATIO] = p->ratio,
                                      [COLUMN_ERROR] = p->error,
                                      [COLUMN_ERROR_RATIO] = p->error / h->last_error,
                                      [COLUMN_WORK] = p->work_units,
                                      [COLUMN_STEP] = p->step_max,
                                      [COLUMN_ALGEBRAIC_L2] = h->algebraic[0],
                                      [COLUMN_ALGEBRAIC_ENERGY] = h->algebraic[1],
                                      [COLUMN_RELATIVE] = p->relative};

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

bool watch_algebraic_error(History *h, const LinearSystem *system, const double *b) {
    const double tolerance = 1e-15; /* as far as rounding allows */
    Outcome outcome;
    h->system = system;
    h->algebraic[0] = h->algebraic[1] = MISSING;
    if ((!h->vectors && !(h->vectors = vectors_create(h->scope, 3, system->a.size))) ||
        !solve_quietly(h->scope, system, h->vectors[0], b, tolerance, &outcome))
        return false;
    return status_is_success(outcome.status) ||
           refuse(h->scope,
                  "--algebraic-error needs the discrete solution, and auto did not find it");
}

/* |e| and sqrt(e . A e), which is NaN where A is not definite. */
static void measure_algebraic_error(History *h, const double *u) {
    const Operator *a = &h->system->a;
    double *e = h->vectors[1];
    vector_mix(e, 1, u, -1, h->vectors[0], a->size);
    nullspace_centre(&h->system->null, e);
    const double norm = vector_norm(e, a->size), unit = safe_unit(norm);
    vector_scale(e, 1 / unit, e, a->size);
    h->algebraic[0] = h->norm_scale * norm;
    h->algebraic[1] =
        h->norm_scale * unit * sqrt(operator_sign(a) * operator_apply(a, h->vectors[2], e));
}

static double error_of(void *context, const double *u) {
    History *h = context;
    if (h->system)
        measure_algebraic_error(h, u);
    return h->meter.measure ? h->meter.measure(h->meter.state, u, ALL_FIELDS, false).l2 : MISSING;
}

Observer history_observer(History *h) {
    const bool measures =
        (h->meter.measure || h->system) && (h->watcher->wants_rows || h->watcher->keeps_rows);
    return (Observer){
        .row = take_row, .note = take_note, .error_of = measures ? error_of : NULL, .context = h};
}
