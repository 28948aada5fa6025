/* A sparse matrix as an Operator. */
#include "base/machine.h"
#include "linalg/operator.h"

#include <math.h>

static double apply(const Operator *a, double *y, const double *x) {
    return csr_apply(a->storage, y, x);
}

static double residual(const Operator *a, double *r, const double *u, const double *f) {
    return csr_residual(a->storage, r, u, f);
}

static double magnitude(const Operator *a, const double *u, const double *f) {
    return csr_magnitude(a->storage, u, f);
}

static double entries(const Operator *a) {
    return (double)csr_count(a->storage);
}

static Layout layout_of(const Operator *a) {
    return (Layout){.n = {(int)a->size, 1, 1}, .packed = true};
}

static void diagonal_of(const Operator *a, double *diagonal) {
    for (int i = 0; i < (int)a->size; i++)
        diagonal[i] = csr_next_diagonal(a->storage, i);
}

static double first_diagonal(const Operator *a) {
    return csr_at(a->storage, 0, 0);
}

static void diagonal_extremes(const Operator *a, double *low, double *high) {
    double least = *low, most = *high;
#pragma omp parallel for reduction(min                                                             \
                                   : least) reduction(max                                          \
                                                      : most) if (a->size > PARALLEL_MINIMUM)
    for (int i = 0; i < (int)a->size; i++) {
        const double size = fabs(csr_next_diagonal(a->storage, i));
        least = size < least ? size : least;
        most = size > most ? size : most;
    }
    *low = least;
    *high = most;
}

static void fill_matrix(const Operator *a, const int *number, Csr *matrix) {
    const Csr *whole = a->storage;
    for (int i = 0; i < whole->n; i++) {
        const int row = number[i] - 1;
        if (row < 0)
            continue;
        matrix->start[row + 1] = matrix->start[row];
        for (size_t e = whole->start[i]; e < whole->start[i + 1]; e++)
            csr_row_add(matrix, matrix->start[row], &matrix->start[row + 1],
                        number[whole->column[e]] - 1, whole->value[e]);
    }
}

static const void *transpose(Scope *scope, const Operator *a) {
    return csr_transpose(scope, a->storage);
}

static const void *combine(Scope *scope, double alpha, const Operator *a, double beta,
                           const Operator *b) {
    return csr_add(scope, alpha, a->storage, beta, b ? b->storage : NULL);
}

static const void *scale_columns(Scope *scope, const Operator *a, const double *factor) {
    return csr_scale_columns(scope, a->storage, factor);
}

static const OperatorKind kind = {.apply = apply,
                                  .residual = residual,
                                  .magnitude = magnitude,
                                  .entries = entries,
                                  .layout = layout_of,
                                  .diagonal = diagonal_of,
                                  .first_diagonal = first_diagonal,
                                  .diagonal_extremes = diagonal_extremes,
                                  .fill_matrix = fill_matrix,
                                  .transpose = transpose,
                                  .combine = combine,
                                  .scale_columns = scale_columns};

Operator csr_operator(const Csr *csr, bool symmetric) {
    return (Operator){.kind = &kind,
                      .storage = csr,
                      .size = (size_t)csr->n,
                      .unknowns = (size_t)csr->n,
                      .is_complex = csr->is_complex,
                      .symmetric = symmetric};
}

Operator operator_of_csr(const Csr *csr) {
    return csr_operator(csr, csr_is_symmetric(csr));
}

const Csr *operator_csr(const Operator *a) {
    return a->kind == &kind ? a->storage : NULL;
}
