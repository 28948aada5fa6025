#include "linalg/products.h"

#include "base/machine.h"
#include "base/numeric.h"

#include <assert.h>
#include <string.h>

/* Each thread makes so many rows in its own buffer, and then all copy theirs into the matrix. */
enum { ROWS_AT_ONCE = 2048 };

typedef struct {
    _Alignas(64) RowSum row, spare;
    int *column;
    double *value;
    size_t count, capacity;
    size_t offset; /* of the buffer in the matrix */
} RowWorker;

static RowSum row_create(Scope *work, int columns) {
    return (RowSum){.slot = NEW(work, Slot, columns),
                    .column = NEW(work, int, (size_t)columns + 1)};
}

static bool reserve(Scope *scope, int **column, double **value, size_t count, size_t capacity) {
    int *columns = NEW(scope, int, capacity);
    double *values = NEW(scope, double, capacity);
    if (!columns || !values)
        return false;
    if (*column && *value) {
        memcpy(columns, *column, count * sizeof *columns);
        memcpy(values, *value, count * sizeof *values);
    }
    *column = columns;
    *value = values;
    return true;
}

/* Leaves in start[i + 1] where row i ends in the buffer. */
static void make_rows(Scope *work, const RowRecipe *recipe, int begin, int end, RowWorker *w,
                      size_t *start) {
    w->count = 0;
    for (int i = begin; i < end; i++) {
        w->row.stamp = w->spare.stamp = i + 1;
        const RowSum row = recipe->fill(recipe->context, i, w->row, w->spare);
        const size_t needed = w->count + (size_t)row.count;
        if (needed > w->capacity && !reserve(work, &w->column, &w->value, w->count,
                                             w->capacity = 2 * needed + 16 * (size_t)ROWS_AT_ONCE))
            return;
        assert(!row.count || (w->column && w->value));
        for (int k = 0; k < row.count; k++) {
            w->column[w->count + (size_t)k] = row.column[k];
            w->value[w->count + (size_t)k] = row_take(&row, row.column[k]);
        }
        start[i + 1] = w->count = needed;
    }
}

static void copy_rows(Csr *a, int begin, int end, const RowWorker *w) {
    if (w->count) {
        memcpy(a->column + w->offset, w->column, w->count * sizeof *w->column);
        memcpy(a->value + w->offset, w->value, w->count * sizeof *w->value);
    }
    for (int i = begin; i < end; i++)
        a->start[i + 1] += w->offset;
}

Csr *csr_build(Scope *scope, RowRecipe recipe) {
    const double later_margin = 1.3;
    const double first_margin = 1.7;
    const int rows = recipe.rows, threads = min_int(thread_count(), rows / 256 + 1);
    const int share = min_int(ROWS_AT_ONCE, rows / threads + 1);
    WORK_SCOPE(work, scope);
    RowWorker *workers = NEW(&work, RowWorker, threads);
    Csr *a = csr_create(scope, rows, 0);
    for (int t = 0; workers && t < threads; t++)
        workers[t] = (RowWorker){.row = row_create(&work, recipe.columns),
                                 .spare = row_create(&work, recipe.spare_columns)};
    size_t count = 0, capacity = 0;
    for (long first = 0; first < rows && !failed(scope); first += (long)threads * share) {
        const int left = (int)(rows - first), done = (int)first + min_int(left, threads * share);
#pragma omp parallel for schedule(static) if (threads > 1)
        for (int t = 0; t < threads; t++)
            make_rows(&work, &recipe, (int)first + min_int(left, t * share),
                      (int)first + min_int(left, (t + 1) * share), &workers[t], a->start);
        const size_t before = count;
        for (int t = 0; t < threads; t++) {
            workers[t].offset = count;
            count += workers[t].count;
        }
        /* The first rows lie at a side, and are short. Room that is never used costs no memory. */
        if (count > capacity) {
            capacity = count + (size_t)((before ? later_margin : first_margin) * (double)count /
                                        done * (rows - done));
            reserve(scope, &a->column, &a->value, before, capacity);
        }
        if (failed(scope))
            break;
#pragma omp parallel for schedule(static) if (threads > 1)
        for (int t = 0; t < threads; t++)
            copy_rows(a, (int)first + min_int(left, t * share),
                      (int)first + min_int(left, (t + 1) * share), &workers[t]);
    }
    if (a)
        a->columns = recipe.columns;
    return failed(scope) ? NULL : a;
}

static RowSum product_row(const void *context, int i, RowSum row, RowSum spare) {
    const Csr *const *factor = context, *a = factor[0], b = *factor[1];
    (void)spare;
    for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
        row_add_row(&row, &b, a->column[e], a->value[e]);
    return row;
}

/* A row of R A is formed and used at once, so that product is never stored. */
static RowSum triple_row(const void *context, int i, RowSum row, RowSum spare) {
    const Csr p = *((const Csr *const *)context)[2];
    spare = product_row(context, i, spare, row);
    for (int k = 0; k < spare.count; k++)
        row_add_row(&row, &p, spare.column[k], row_take(&spare, spare.column[k]));
    return row;
}

Csr *csr_triple_product(Scope *scope, const Csr *r, const Csr *a, const Csr *p) {
    const Csr *factors[] = {r, a, p};
    return csr_build(scope, (RowRecipe){.rows = r->n,
                                        .columns = p->columns,
                                        .spare_columns = a->columns,
                                        .fill = triple_row,
                                        .context = factors});
}

void csr_sort_rows(Csr *a) {
#pragma omp parallel for schedule(static) if (csr_count(a) > PARALLEL_MINIMUM)
    for (int i = 0; i < a->n; i++)
        for (size_t end = a->start[i]; end < a->start[i + 1];)
            csr_row_add(a, a->start[i], &end, a->column[end], a->value[end]);
}

void csr_multiply_add(const Csr *a, double *out, const double *base, const double *x) {
#pragma omp parallel for schedule(static) if (csr_count(a) > PARALLEL_MINIMUM / 2)
    for (int i = 0; i < a->n; i++) {
        double sum = base ? base[i] : 0;
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            sum += a->value[e] * x[a->column[e]];
        out[i] = sum;
    }
}
