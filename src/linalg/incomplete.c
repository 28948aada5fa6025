#include "linalg/incomplete.h"

#include "linalg/vector.h"

/* A pivot below this share of its diagonal is bad. The diagonal is then shifted by a share that
 * grows until all are good (Manteuffel, 1980). */
static const double least_pivot = 1e-10, first_shift = 1e-3, shift_growth = 4, largest_shift = 100;

typedef struct {
    int column;
    double value;
} FactorEntry;

typedef struct {
    Scope *scope;
    int n;
    double tolerance; /* infinite for no fill */
    bool keeps_row_sums;
    FactorEntry *entries; /* by rows: L, the pivot, and U */
    size_t *start, *pivot, capacity;
    double *size; /* of each diagonal entry of A; of its row, if that is 0 */
    /* The row at work, as a list in the order of its columns. next[n] is its head, and n its end.
     */
    double *value;
    int *next;
    bool *is_fill;
} Incomplete;

static void apply_incomplete(void *state, double *out, const double *in) {
    const Incomplete *f = state;
    for (int i = 0; i < f->n; i++) {
        double sum = in[i];
        for (size_t e = f->start[i]; e < f->pivot[i]; e++)
            sum -= f->entries[e].value * out[f->entries[e].column];
        out[i] = sum;
    }
    for (int i = f->n - 1; i >= 0; i--) {
        double sum = out[i];
        for (size_t e = f->pivot[i] + 1; e < f->start[i + 1]; e++)
            sum -= f->entries[e].value * out[f->entries[e].column];
        out[i] = sum / f->entries[f->pivot[i]].value;
    }
}

static void load_row(const Incomplete *f, const Csr *a, int i) {
    int last = f->n;
    for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
        last = f->next[last] = a->column[e];
        f->value[last] = a->value[e];
        f->is_fill[last] = false;
    }
    f->next[last] = f->n;
}

/* The row at work loses a multiple of row k of U. Returns the fill that has found no place. */
static double subtract_row(const Incomplete *f, int k, double multiple) {
    int before = k;
    double dropped = 0;
    for (size_t e = f->pivot[k] + 1; e < f->start[k + 1]; e++) {
        const int j = f->entries[e].column;
        while (f->next[before] < j)
            before = f->next[before];
        if (f->next[before] != j && isfinite(f->tolerance)) {
            f->next[j] = f->next[before];
            f->next[before] = j;
            f->value[j] = 0;
            f->is_fill[j] = true;
        }
        *(f->next[before] == j ? &f->value[j] : &dropped) -= multiple * f->entries[e].value;
    }
    return dropped;
}

static bool eliminate_row(Incomplete *f, int i) {
    size_t count = f->start[i];
    double dropped = 0;
    for (int j = f->next[f->n]; j < f->n; j = f->next[j]) {
        if (f->is_fill[j] &&
            fabs(f->value[j]) < f->tolerance * sqrt(f->size[i]) * sqrt(f->size[j])) {
            dropped += f->value[j];
            continue;
        }
        FactorEntry *entries =
            scope_grow(f->scope, f->entries, count, &f->capacity, sizeof *entries);
        if (!entries)
            return false;
        f->entries = entries;
        entries[count] =
            (FactorEntry){j, j < i ? f->value[j] / entries[f->pivot[j]].value : f->value[j]};
        if (j < i)
            dropped += subtract_row(f, j, entries[count].value);
        f->pivot[i] = j == i ? count : f->pivot[i];
        count++;
    }
    f->start[i + 1] = count;
    if (f->keeps_row_sums && f->entries)
        f->entries[f->pivot[i]].value += dropped;
    return f->entries;
}

/* Factors A with each diagonal entry moved from zero by `shift` times its size. Returns the row
 * of a bad pivot, or -1. `sign`, if not 0, is the sign that all pivots must have. */
static int factor(Incomplete *f, const Csr *a, double shift, double sign) {
    for (int i = 0; i < a->n; i++) {
        load_row(f, a, i);
        f->value[i] += copysign(shift * f->size[i], f->value[i]);
        if (!eliminate_row(f, i))
            return -1;
        const double pivot = f->entries[f->pivot[i]].value;
        if (!((sign != 0 ? sign * pivot : fabs(pivot)) > least_pivot * f->size[i]) ||
            !isfinite(pivot))
            return i;
    }
    return -1;
}

bool incomplete_factors(Scope *scope, const Csr *a, IncompleteOptions o, IncompleteFactors *out) {
    Incomplete *f = NEW(scope, Incomplete, 1);
    if (!f)
        return false;
    *f = (Incomplete){.scope = scope,
                      .n = a->n,
                      .tolerance = o.drop_tolerance,
                      .keeps_row_sums = o.keeps_row_sums,
                      .start = NEW(scope, size_t, a->n + 1),
                      .pivot = NEW(scope, size_t, a->n),
                      .size = NEW(scope, double, a->n),
                      .value = NEW(scope, double, a->n),
                      .next = NEW(scope, int, a->n + 1),
                      .is_fill = NEW(scope, bool, a->n)};
    if (failed(scope))
        return false;
    for (int i = 0; i < a->n; i++)
        f->size[i] = csr_at(a, i, i) != 0
                         ? fabs(csr_at(a, i, i))
                         : vector_max(a->value + a->start[i], a->start[i + 1] - a->start[i]);
    *out = (IncompleteFactors){.bad_row = factor(f, a, 0, o.sign)};
    for (int bad = out->bad_row; bad >= 0; bad = factor(f, a, out->shift, o.sign)) {
        out->shift = out->shift > 0 ? shift_growth * out->shift : first_shift;
        if (out->shift > largest_shift) {
            *out = (IncompleteFactors){.bad_row = bad, .shift = HUGE_VAL};
            return true;
        }
    }
    out->entries = f->start[a->n];
    out->inverse = (LinearMap){apply_incomplete, f, 2 * (double)out->entries};
    return !failed(scope);
}
