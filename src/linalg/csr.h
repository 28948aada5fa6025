/* A sparse matrix in compressed rows. The columns of a row increase. */
#pragma once

#include "base/scope.h"

typedef struct {
    int n, columns; /* all but transfers between levels are square */
    size_t *start;  /* n + 1 */
    int *column;
    double *value;
    bool is_complex; /* see linalg/complex.h */
} Csr;

typedef struct {
    int row, column;
    double value;
} Entry;

/* Room for a matrix; the caller fills it. */
Csr *csr_create(Scope *scope, int n, size_t capacity);
/* Sums duplicates, in time that is linear in the count. Every row gets a diagonal entry. */
Csr *csr_from_entries(Scope *scope, int n, const Entry *entries, size_t count);
Csr *csr_copy(Scope *scope, const Csr *a);
/* The rows and columns in two half-open ranges. */
Csr *csr_block(Scope *scope, const Csr *a, int top, int bottom, int left, int right);
/* But for those on the diagonal. */
void csr_drop_zeros(Csr *a);
Csr *csr_transpose(Scope *scope, const Csr *a);
Csr *csr_scale_columns(Scope *scope, const Csr *a, const double *factor);
/* alpha A + beta B, where a NULL B is the identity. */
Csr *csr_add(Scope *scope, double alpha, const Csr *a, double beta, const Csr *b);

/* Adds to the row that starts at `begin` and ends at *end, and keeps it in order. */
static inline void csr_row_add(Csr *a, size_t begin, size_t *end, int column, double value) {
    size_t at = *end;
    while (at > begin && a->column[at - 1] > column)
        at--;
    if (at > begin && a->column[at - 1] == column) {
        a->value[at - 1] += value;
        return;
    }
    for (size_t e = (*end)++; e > at; e--) {
        a->column[e] = a->column[e - 1];
        a->value[e] = a->value[e - 1];
    }
    a->column[at] = column;
    a->value[at] = value;
}

static inline size_t csr_count(const Csr *a) {
    return a->start[a->n];
}

/* Where entry (i, j) is stored; -1 if it is not. */
ptrdiff_t csr_find(const Csr *a, int i, int j);
double csr_at(const Csr *a, int i, int j);
/* Entry (i, i), for a loop over all rows: it fetches those of a later row meanwhile. */
double csr_next_diagonal(const Csr *a, int i);
bool csr_is_symmetric(const Csr *a);

/* y = A^T x, without forming the transpose. */
void csr_apply_transpose(const Csr *a, double *y, const double *x);

/* As their namesakes for stencils. */
double csr_apply(const Csr *a, double *y, const double *x);
double csr_residual(const Csr *a, double *r, const double *u, const double *f);
double csr_magnitude(const Csr *a, const double *u, const double *f);
/* base + row i of |A| |u| */
double csr_row_magnitude(const Csr *a, size_t i, const double *u, double base);
