/* Builds sparse matrices row by row, on all threads, and multiplies them. The results do not
 * depend on the number of threads. Their rows are in no order until csr_sort_rows is called. */
#pragma once

#include "linalg/csr.h"

typedef struct {
    double sum;
    int stamp; /* of the last row that used this column */
} Slot;

/* One row, while its terms are being added up. */
typedef struct {
    Slot *slot; /* by column */
    int *column, count, stamp;
} RowSum;

/* There is no branch here, as it could not be predicted. */
static inline void row_add(RowSum *row, int column, double value) {
    Slot *slot = &row->slot[column];
    row->column[row->count] = column;
    row->count += slot->stamp != row->stamp;
    slot->stamp = row->stamp;
    slot->sum += value;
}

/* Adds a multiple of row i of a matrix. */
static inline void row_add_row(RowSum *row, const Csr *a, int i, double factor) {
    for (size_t e = a->start[i], end = a->start[i + 1]; e < end; e++)
        row_add(row, a->column[e], factor * a->value[e]);
}

/* Returns the sum of a column, and clears it. */
static inline double row_take(const RowSum *row, int column) {
    const double sum = row->slot[column].sum;
    row->slot[column].sum = 0;
    return sum;
}

typedef struct {
    int rows, columns;
    int spare_columns; /* of a second row, which `fill` may use and must clear */
    /* Gets empty rows, and returns the first with its terms. */
    RowSum (*fill)(const void *context, int i, RowSum row, RowSum spare);
    const void *context;
} RowRecipe;

Csr *csr_build(Scope *scope, RowRecipe recipe);

/* R A P */
Csr *csr_triple_product(Scope *scope, const Csr *r, const Csr *a, const Csr *p);
void csr_sort_rows(Csr *a);

/* out = base + A x, for any shape of A. base may be NULL or out. */
void csr_multiply_add(const Csr *a, double *out, const double *base, const double *x);
