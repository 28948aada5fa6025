/* Incomplete factors. They have the entries of A, and with a drop tolerance t also the fill that is
 * at least t sqrt(|a_ii a_jj|). That rule is symmetric, so a symmetric A has U = D L^T, which is
 * incomplete Cholesky. */
#include "linalg/compact.h"
#include "linalg/vector.h"
#include "linear/solver.h"

#include <math.h>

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
    double tolerance;     /* infinite for no fill */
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

/* The row at work loses a multiple of row k of U. */
static void subtract_row(const Incomplete *f, int k, double multiple) {
    int before = k;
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
        if (f->next[before] == j)
            f->value[j] -= multiple * f->entries[e].value;
    }
}

static bool eliminate_row(Incomplete *f, int i) {
    size_t count = f->start[i];
    for (int j = f->next[f->n]; j < f->n; j = f->next[j]) {
        if (f->is_fill[j] && fabs(f->value[j]) < f->tolerance * sqrt(f->size[i]) * sqrt(f->size[j]))
            continue;
        FactorEntry *entries =
            scope_grow(f->scope, f->entries, count, &f->capacity, sizeof *entries);
        if (!entries)
            return false;
        f->entries = entries;
        entries[count] =
            (FactorEntry){j, j < i ? f->value[j] / entries[f->pivot[j]].value : f->value[j]};
        if (j < i)
            subtract_row(f, j, entries[count].value);
        f->pivot[i] = j == i ? count : f->pivot[i];
        count++;
    }
    f->start[i + 1] = count;
    return true;
}

/* Factors A with each diagonal entry moved from zero by `shift` times its size. Returns the row
 * of a bad pivot, or -1. `sign`, if not 0, is the sign that all pivots must have. */
static int factor(Incomplete *f, const Csr *a, double shift, double sign) {
    for (int i = 0; i < a->n; i++) {
        load_row(f, a, i);
        f->value[i] += copysign(shift * f->size[i], f->value[i]);
        if (!eliminate_row(f, i))
            return -1;
        const double pivot = f->value[i];
        if (!((sign != 0 ? sign * pivot : fabs(pivot)) > least_pivot * f->size[i]) ||
            !isfinite(pivot))
            return i;
    }
    return -1;
}

static bool create_incomplete(const Solver *solver, const Csr *a, Incomplete *f) {
    Scope *scope = solver->scope;
    *f = (Incomplete){.scope = scope,
                      .n = a->n,
                      .tolerance = solver->method.fills ? solver->method.drop_tolerance : HUGE_VAL,
                      .start = NEW(scope, size_t, a->n + 1),
                      .pivot = NEW(scope, size_t, a->n),
                      .size = NEW(scope, double, a->n),
                      .value = NEW(scope, double, a->n),
                      .next = NEW(scope, int, a->n + 1),
                      .is_fill = NEW(scope, bool, a->n)};
    for (int i = 0; f->size && i < a->n; i++)
        f->size[i] = csr_at(a, i, i) != 0
                         ? fabs(csr_at(a, i, i))
                         : vector_max(a->value + a->start[i], a->start[i + 1] - a->start[i]);
    return !failed(scope);
}

bool incomplete_setup(Solver *solver) {
    Scope *scope = solver->scope;
    const bool definite =
        solver->method.precond == PRECOND_IC || solver->kind->traits & NEEDS_SYMMETRY;
    const char *name = precond_kinds[solver->method.precond].choice.name;
    Incomplete *f = NEW(scope, Incomplete, 1);
    Compact compact;
    if (!f || !operator_compact(scope, solver->a, &compact))
        return false;
    const Csr *a = compact.matrix;
    if (!create_incomplete(solver, a, f))
        return false;
    const double sign = definite ? operator_sign(solver->a) : 0;
    const int first_bad = factor(f, a, 0, sign);
    double shift = 0;
    for (int bad = first_bad; bad >= 0; bad = factor(f, a, shift, sign)) {
        shift = shift > 0 ? shift_growth * shift : first_shift;
        if (shift > largest_shift)
            return refuse(
                scope,
                "%s meets a bad pivot in row %d, and no shift mends it%s; try --solver direct",
                name, bad + 1, definite ? ", as the matrix is not definite" : "");
    }
    if (first_bad >= 0) {
        warn(scope, "%s met a bad pivot in row %d, so the diagonal was shifted by %g times itself",
             name, first_bad + 1, shift);
        solver->details = text_format(scope, ", shift %g", shift);
    }
    solver->inverse = (LinearMap){apply_incomplete, f, 2 * (double)f->start[a->n]};
    if (solver->method.fills)
        solver->details =
            text_format(scope, "%s, drop tolerance %g, %.3g times the entries", solver->details,
                        f->tolerance, (double)f->start[a->n] / (double)csr_count(a));
    return !failed(scope) && compact_lift(scope, &compact, &solver->inverse);
}
