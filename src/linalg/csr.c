#include "linalg/csr.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "linalg/vector.h"

#include <string.h>

Csr *csr_create(Scope *scope, int n, size_t capacity) {
    Csr *a = NEW(scope, Csr, 1);
    if (!a)
        return NULL;
    *a = (Csr){.n = n,
               .columns = n,
               .start = NEW(scope, size_t, (size_t)n + 2),
               .column = NEW(scope, int, capacity),
               .value = NEW(scope, double, capacity)};
    return a->start && a->column && a->value ? a : NULL;
}

/* A counting sort. Counts go to start[row + 2]; after this, start[row + 1] is where the row's
 * next entry goes, and ends up as the start of the next row. */
static void counts_to_cursors(Csr *a) {
    for (int i = 0; i < a->n; i++)
        a->start[i + 2] += a->start[i + 1];
}

static void place(Csr *a, int row, int column, double value) {
    const size_t at = a->start[row + 1]++;
    a->column[at] = column;
    a->value[at] = value;
}

/* Each thread takes a run of the rows, and has its own count and then cursor for each column. */
Csr *csr_transpose(Scope *scope, const Csr *a) {
    enum { MOST_RUNS = 8 };
    const int runs = csr_count(a) > PARALLEL_MINIMUM ? min_int(thread_count(), MOST_RUNS) : 1;
    WORK_SCOPE(work, scope);
    Csr *t = csr_create(scope, a->columns, csr_count(a));
    int *placed[MOST_RUNS];
    for (int run = 0; run < runs; run++)
        placed[run] = NEW(&work, int, a->columns);
    if (failed(scope))
        return NULL;
    t->columns = a->n;
#pragma omp parallel for schedule(static) if (runs > 1)
    for (int run = 0; run < runs; run++) {
        const int begin = piece_begin(a->n, runs, run), end = piece_begin(a->n, runs, run + 1);
        for (size_t e = a->start[begin]; e < a->start[end]; e++)
            placed[run][a->column[e]]++;
    }
    for (int j = 0; j < t->n; j++) {
        int before = 0;
        for (int run = 0; run < runs; run++) {
            before += placed[run][j];
            placed[run][j] = before - placed[run][j];
        }
        t->start[j + 1] = t->start[j] + (size_t)before;
    }
#pragma omp parallel for schedule(static) if (runs > 1)
    for (int run = 0; run < runs; run++)
        for (int i = piece_begin(a->n, runs, run), end = piece_begin(a->n, runs, run + 1); i < end;
             i++)
            for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
                const size_t at = t->start[a->column[e]] + (size_t)placed[run][a->column[e]]++;
                t->column[at] = i;
                t->value[at] = a->value[e];
            }
    return t;
}

static void merge_duplicates(Csr *a) {
    size_t end = 0, e = 0;
    for (int i = 0; i < a->n; i++) {
        for (const size_t begin = end; e < a->start[i + 1]; e++)
            csr_row_add(a, begin, &end, a->column[e], a->value[e]);
        a->start[i + 1] = end;
    }
}

Csr *csr_from_entries(Scope *scope, int n, const Entry *entries, size_t count) {
    WORK_SCOPE(work, scope);
    Csr *by_column = csr_create(&work, n, count + (size_t)n), *a = NULL;
    if (by_column) {
        for (int i = 0; i < n; i++)
            by_column->start[i + 2] = 1;
        for (size_t e = 0; e < count; e++)
            by_column->start[entries[e].column + 2]++;
        counts_to_cursors(by_column);
        for (int i = 0; i < n; i++)
            place(by_column, i, i, 0);
        for (size_t e = 0; e < count; e++)
            place(by_column, entries[e].column, entries[e].row, entries[e].value);
        a = csr_transpose(scope, by_column);
    }
    scope_free(&work);
    if (a)
        merge_duplicates(a);
    return a;
}

/* Moves the entries of the rows from `middle` on towards `hinge`, where they begin. */
static void close_up_after(Csr *a, int middle, size_t hinge) {
    size_t kept = hinge, e = hinge;
    for (int i = middle; i < a->n; i++) {
        for (const size_t last = a->start[i + 1]; e < last; e++) {
            const int column = a->column[kept] = a->column[e];
            const double value = a->value[kept] = a->value[e];
            kept += value != 0 || column == i;
        }
        a->start[i + 1] = kept;
    }
}

/* The same for the rows before, which end there. */
static void close_up_before(Csr *a, int middle, size_t hinge) {
    size_t kept = hinge, e = hinge;
    for (int i = middle - 1; i >= 0; i--) {
        for (const size_t first = a->start[i]; e > first; e--) {
            const int column = a->column[kept - 1] = a->column[e - 1];
            const double value = a->value[kept - 1] = a->value[e - 1];
            kept -= value != 0 || column == i;
        }
        a->start[i] = kept;
    }
}

/* Two threads close up towards the middle, so that no entry moves twice. */
void csr_drop_zeros(Csr *a) {
    const int middle = a->n / 2;
    const size_t hinge = a->start[middle];
#pragma omp parallel for schedule(static) if (csr_count(a) > PARALLEL_MINIMUM)
    for (int half = 0; half < 2; half++)
        (half ? close_up_after : close_up_before)(a, middle, hinge);
    const size_t unused = a->start[0];
    a->column += unused;
    a->value += unused;
    for (int i = 0; i <= a->n; i++)
        a->start[i] -= unused;
}

Csr *csr_copy(Scope *scope, const Csr *a) {
    Csr *copy = csr_create(scope, a->n, csr_count(a));
    if (!copy)
        return NULL;
    memcpy(copy->start, a->start, ((size_t)a->n + 1) * sizeof *a->start);
    memcpy(copy->column, a->column, csr_count(a) * sizeof *a->column);
    memcpy(copy->value, a->value, csr_count(a) * sizeof *a->value);
    return copy;
}

Csr *csr_add(Scope *scope, double alpha, const Csr *a, double beta, const Csr *b) {
    Csr *sum = csr_create(scope, a->n, csr_count(a) + (b ? csr_count(b) : (size_t)a->n));
    size_t end = 0;
    for (int i = 0; sum && i < a->n; i++) {
        size_t e = a->start[i];
        for (size_t f = b ? b->start[i] : 0; f < (b ? b->start[i + 1] : 1); f++) {
            const int column = b ? b->column[f] : i;
            for (; e < a->start[i + 1] && a->column[e] <= column; e++)
                csr_row_add(sum, sum->start[i], &end, a->column[e], alpha * a->value[e]);
            csr_row_add(sum, sum->start[i], &end, column, b ? beta * b->value[f] : beta);
        }
        for (; e < a->start[i + 1]; e++)
            csr_row_add(sum, sum->start[i], &end, a->column[e], alpha * a->value[e]);
        sum->start[i + 1] = end;
    }
    if (sum)
        sum->is_complex = a->is_complex;
    return sum;
}

/* A bisection with no branch that could be mispredicted. */
ptrdiff_t csr_find(const Csr *a, int i, int j) {
    size_t at = a->start[i], count = a->start[i + 1] - at;
    for (; count > 1; count -= count / 2)
        at += a->column[at + count / 2] <= j ? count / 2 : 0;
    return count && a->column[at] == j ? (ptrdiff_t)at : -1;
}

double csr_at(const Csr *a, int i, int j) {
    const ptrdiff_t e = csr_find(a, i, j);
    return e < 0 ? 0 : a->value[e];
}

double csr_next_diagonal(const Csr *a, int i) {
    enum { AHEAD = 16, LINE = 16 }; /* rows; and columns in a cache line */
    const size_t begin = a->start[min_int(i + AHEAD, a->n - 1)],
                 end = a->start[min_int(i + AHEAD + 1, a->n)];
    for (size_t e = begin; e < end; e += LINE)
        __builtin_prefetch(a->column + e);
    __builtin_prefetch(a->value + (begin + end) / 2);
    return csr_at(a, i, i);
}

bool csr_is_symmetric(const Csr *a) {
    for (int i = 0; i < a->n; i++) {
        const double own = fabs(csr_at(a, i, i));
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
            const int j = a->column[e];
            const double gap = fabs(a->value[e] - csr_at(a, j, i));
            if (gap > 0 &&
                gap > ROW_ROUNDING * (fabs(a->value[e]) + fmin(own, fabs(csr_at(a, j, j)))))
                return false;
        }
    }
    return true;
}

typedef struct {
    const Csr *a;
    double *out;
    const double *u, *f;
} CsrAction;

static double row_product(const Csr *a, size_t i, const double *x) {
    enum { AHEAD = 256, LINE = 8 }; /* entries: what a loop reaches while memory answers */
    const size_t begin = a->start[i], end = a->start[i + 1];
    double sum = 0;
    for (size_t e = begin; e < end; e += LINE) {
        __builtin_prefetch(a->value + e + AHEAD);
        __builtin_prefetch(a->column + e + AHEAD);
    }
    for (size_t e = begin; e < end; e++)
        sum += a->value[e] * x[a->column[e]];
    return sum;
}

static double apply_rows(const void *context, size_t begin, size_t end) {
    const CsrAction *act = context;
    double sum = 0;
    for (size_t i = begin; i < end; i++) {
        act->out[i] = row_product(act->a, i, act->u);
        sum += act->out[i] * act->u[i];
    }
    return sum;
}

static double residual_rows(const void *context, size_t begin, size_t end) {
    const CsrAction *act = context;
    double sum = 0;
    for (size_t i = begin; i < end; i++) {
        const double r = act->f[i] - row_product(act->a, i, act->u);
        if (act->out)
            act->out[i] = r;
        sum += r * r;
    }
    return sum;
}

double csr_row_magnitude(const Csr *a, size_t i, const double *u, double base) {
    for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
        base += fabs(a->value[e] * u[a->column[e]]);
    return base;
}

static double magnitude_rows(const void *context, size_t begin, size_t end) {
    const CsrAction *act = context;
    double sum = 0;
    for (size_t i = begin; i < end; i++) {
        const double size = csr_row_magnitude(act->a, i, act->u, act->f ? fabs(act->f[i]) : 0);
        sum += size * size;
    }
    return sum;
}

static double run_action(PieceSum *rows, CsrAction act) {
    return sum_over_pieces((size_t)act.a->n, 8, csr_count(act.a) / 2, rows, &act);
}

double csr_apply(const Csr *a, double *y, const double *x) {
    return run_action(apply_rows, (CsrAction){a, y, x, NULL});
}

double csr_residual(const Csr *a, double *r, const double *u, const double *f) {
    return run_action(residual_rows, (CsrAction){a, r, u, f});
}

double csr_magnitude(const Csr *a, const double *u, const double *f) {
    return run_action(magnitude_rows, (CsrAction){a, NULL, u, f});
}

Csr *csr_block(Scope *scope, const Csr *a, int top, int bottom, int left, int right) {
    WORK_SCOPE(work, scope);
    size_t *start = NEW(&work, size_t, bottom - top + 1);
    if (!start)
        return NULL;
#pragma omp parallel for schedule(static) if (a->start[bottom] - a->start[top] > PARALLEL_MINIMUM)
    for (int i = top; i < bottom; i++)
        for (size_t e = a->start[i], end = a->start[i + 1]; e < end; e++)
            start[i - top + 1] += (a->column[e] >= left) & (a->column[e] < right);
    for (int i = 0; i < bottom - top; i++)
        start[i + 1] += start[i];
    Csr *block = csr_create(scope, bottom - top, start[bottom - top]);
    if (!block)
        return NULL;
    block->columns = right - left;
#pragma omp parallel for schedule(static) if (a->start[bottom] - a->start[top] > PARALLEL_MINIMUM)
    for (int i = top; i < bottom; i++) {
        size_t end = start[i - top];
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            if (a->column[e] >= left && a->column[e] < right) {
                block->column[end] = a->column[e] - left;
                block->value[end++] = a->value[e];
            }
        block->start[i - top + 1] = end;
    }
    return block;
}

void csr_apply_transpose(const Csr *a, double *y, const double *x) {
    vector_zero(y, (size_t)a->columns);
    for (int i = 0; i < a->n; i++)
        for (size_t e = a->start[i]; x[i] != 0 && e < a->start[i + 1]; e++)
            y[a->column[e]] += a->value[e] * x[i];
}

Csr *csr_scale_columns(Scope *scope, const Csr *a, const double *factor) {
    Csr *scaled = csr_copy(scope, a);
    for (size_t e = 0; scaled && e < csr_count(a); e++)
        scaled->value[e] *= factor[a->column[e]];
    return scaled;
}
