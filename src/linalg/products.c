#include "linalg/products.h"

#include "base/machine.h"
#include "base/numeric.h"

#include <assert.h>
#include <string.h>

/* The rows are made in rounds. Each thread takes the next batch that is free, and makes it in that
 * batch's buffer; then all copy the buffers into the matrix. */
enum { BATCH_ROWS = 512, BATCHES_PER_THREAD = 8 };

typedef struct {
    _Alignas(64) RowSum row;
    RowSum spare;
} RowWorker;

typedef struct {
    _Alignas(64) int begin;
    int end; /* its rows */
    int *column;
    double *value;
    size_t count, capacity;
    size_t offset; /* of the buffer in the matrix */
} RowBatch;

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
static void make_rows(Scope *work, const RowRecipe *recipe, const RowWorker *worker, RowBatch *b,
                      size_t *start) {
    RowWorker w = *worker;
    b->count = 0;
    for (int i = b->begin; i < b->end; i++) {
        w.row.stamp = w.spare.stamp = i + 1;
        const RowSum row = recipe->fill(recipe->context, i, w.row, w.spare);
        const size_t needed = b->count + (size_t)row.count;
        if (needed > b->capacity && !reserve(work, &b->column, &b->value, b->count,
                                             b->capacity = 2 * needed + 8 * (size_t)(b->end - i)))
            return;
        assert(!row.count || (b->column && b->value));
        for (int k = 0; k < row.count; k++) {
            b->column[b->count + (size_t)k] = row.column[k];
            b->value[b->count + (size_t)k] = row_take(&row, row.column[k]);
        }
        start[i + 1] = b->count = needed;
    }
}

static void copy_rows(Csr *a, const RowBatch *b) {
    if (b->count) {
        memcpy(a->column + b->offset, b->column, b->count * sizeof *b->column);
        memcpy(a->value + b->offset, b->value, b->count * sizeof *b->value);
    }
    for (int i = b->begin; i < b->end; i++)
        a->start[i + 1] += b->offset;
}

Csr *csr_build(Scope *scope, RowRecipe recipe) {
    /* The first rows lie at a side, and are short. Room that is never used costs no memory. */
    const double first_margin = 1.7, later_margin = 1.3;
    const int rows = recipe.rows, threads = min_int(thread_count(), rows / 256 + 1);
    const int batches = threads > 1 ? threads * BATCHES_PER_THREAD : 1,
              share = min_int(BATCH_ROWS, rows / batches + 1);
    WORK_SCOPE(work, scope);
    RowWorker *workers = NEW(&work, RowWorker, thread_count());
    RowBatch *batch = NEW(&work, RowBatch, batches);
    Csr *a = csr_create(scope, rows, 0);
    size_t count = 0, capacity = 0;
    for (int done = 0; done < rows && !failed(scope);) {
        for (int k = 0; k < batches; k++) {
            batch[k].begin = done;
            batch[k].end = done += min_int(share, rows - done);
        }
#pragma omp parallel for schedule(dynamic) if (threads > 1)
        for (int k = 0; k < batches; k++) {
            RowWorker *w = &workers[thread_index()];
            if (!w->row.slot)
                *w = (RowWorker){row_create(&work, recipe.columns),
                                 row_create(&work, recipe.spare_columns)};
            if (w->row.slot && w->row.column && w->spare.slot && w->spare.column)
                make_rows(&work, &recipe, w, &batch[k], a->start);
        }
        const size_t before = count;
        for (int k = 0; k < batches; count += batch[k++].count)
            batch[k].offset = count;
        if (count > capacity) {
            capacity = count + (size_t)((before ? later_margin : first_margin) * (double)count /
                                        done * (rows - done));
            reserve(scope, &a->column, &a->value, before, capacity);
        }
        if (failed(scope))
            break;
#pragma omp parallel for schedule(dynamic) if (threads > 1)
        for (int k = 0; k < batches; k++)
            copy_rows(a, &batch[k]);
    }
    if (a)
        a->columns = recipe.columns;
    return failed(scope) ? NULL : a;
}

/* Multiples of short rows, which wait to be added up. A loop over each would end at random, and
 * the processor would mostly guess wrong; so they are copied a whole chunk at a time. */
enum { CHUNK = 4, MOST_WAITING = 256, AHEAD = 64 };
typedef struct {
    int column[MOST_WAITING + CHUNK];
    double value[MOST_WAITING + CHUNK];
} WaitingTerms;

static inline void add_terms(RowSum *row, const WaitingTerms *terms, size_t count) {
    for (size_t k = 0; k < count; k++)
        row_add(row, terms->column[k], terms->value[k]);
}

/* Returns the new count of the terms. */
static inline size_t queue_row(RowSum *row, WaitingTerms *terms, size_t count, const Csr *a, int i,
                               double factor) {
    const size_t begin = a->start[i], length = a->start[i + 1] - begin;
    if (count + length > MOST_WAITING || begin + length + CHUNK > csr_count(a)) {
        add_terms(row, terms, count);
        row_add_row(row, a, i, factor);
        return 0;
    }
    __builtin_prefetch(a->value + begin + AHEAD);
    __builtin_prefetch(a->column + begin + AHEAD);
    __builtin_prefetch(a->start + i + AHEAD / 2);
    size_t k = 0;
    do {
        memcpy(terms->column + count + k, a->column + begin + k, CHUNK * sizeof(int));
        for (size_t lane = k; lane < k + CHUNK; lane += 2) {
            DoublePair pair;
            memcpy(&pair, a->value + begin + lane, sizeof pair);
            pair *= factor;
            memcpy(terms->value + count + lane, &pair, sizeof pair);
        }
    } while ((k += CHUNK) < length);
    return count + length;
}

/* A row of R A is formed and used at once, so that product is never stored. */
static RowSum triple_row(const void *context, int i, RowSum row, RowSum spare) {
    const Csr *const *factor = context, r = *factor[0], a = *factor[1], p = *factor[2];
    WaitingTerms terms;
    size_t count = 0;
    for (size_t e = r.start[i]; e < r.start[i + 1]; e++)
        count = queue_row(&spare, &terms, count, &a, r.column[e], r.value[e]);
    add_terms(&spare, &terms, count);
    count = 0;
    for (int k = 0; k < spare.count; k++)
        count =
            queue_row(&row, &terms, count, &p, spare.column[k], row_take(&spare, spare.column[k]));
    add_terms(&row, &terms, count);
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
