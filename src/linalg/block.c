#include "base/machine.h"
#include "linalg/compact.h"

#include <string.h>

enum { STRIP = 256, MOST_PARTS = 16 };

static int strip_length(size_t at, size_t size) {
    return size - at < STRIP ? (int)(size - at) : STRIP;
}

/* The matrix is read once for all the vectors. */
static void multiply_side_by_side(const Csr *a, double *const *y, double *const *x, int count,
                                  double *room) {
    enum { ROWS = 64 };
#pragma omp parallel if (csr_count(a) > PARALLEL_MINIMUM)
    {
#pragma omp for schedule(static)
        for (int first = 0; first < a->n; first += ROWS)
            for (int j = 0; j < count; j++)
                for (ptrdiff_t i = first; i < min_int(first + ROWS, a->n); i++)
                    room[i * SIDE_BY_SIDE + j] = x[j][i];
#pragma omp for schedule(guided)
        for (int first = 0; first < a->n; first += ROWS) {
            const SparseRows rows = {a->start + first, a->column, a->value,
                                     min_int(ROWS, a->n - first)};
            double product[ROWS * SIDE_BY_SIDE];
            kernels()->multiply_many(product, &rows, room);
            for (int j = 0; j < count; j++)
                for (int i = 0; i < rows.count; i++)
                    y[j][first + i] = product[i * SIDE_BY_SIDE + j];
        }
    }
}

void block_apply(const Operator *a, double *const *y, double *const *x, int count, double *room) {
    const Csr *matrix = a->product.apply ? NULL : operator_csr(a);
    for (int j = 0; j < count; j += matrix ? SIDE_BY_SIDE : 1)
        if (matrix)
            multiply_side_by_side(matrix, y + j, x + j, min_int(SIDE_BY_SIDE, count - j), room);
        else
            operator_apply(a, y[j], x[j]);
}

bool block_gram(Scope *scope, double *const *x, double *const *y, int count, bool symmetric,
                size_t size, double *g) {
    const size_t n = (size_t)count, strips = (size + STRIP - 1) / STRIP,
                 parts = size > PARALLEL_MINIMUM ? MOST_PARTS : 1;
    const Kernels *kernel = kernels();
    WORK_SCOPE(work, scope);
    double *sums = NEW(&work, double, parts *n *n);
    if (!sums)
        return false;
#pragma omp parallel for schedule(static) if (parts > 1)
    for (size_t p = 0; p < parts; p++)
        for (size_t at = strips * p / parts * STRIP; at < strips * (p + 1) / parts * STRIP;
             at += STRIP)
            for (size_t j = 0; j < n; j++)
                for (size_t i = 0; i < (symmetric ? j + 1 : n); i++)
                    sums[(p * n + j) * n + i] +=
                        kernel->dot(x[i] + at, y[j] + at, strip_length(at, size));
    for (size_t j = 0; j < n; j++)
        for (size_t i = 0; i < n; i++) {
            g[i + j * n] = 0;
            for (size_t p = 0; p < parts; p++)
                g[i + j * n] += sums[p * n * n + (symmetric && i > j ? j + i * n : i + j * n)];
        }
    return true;
}

bool block_combine(Scope *scope, double *const *x, int inputs, const double *c, double *const *out,
                   int outputs, size_t size) {
    const int groups = (inputs + MAX_TERMS - 1) / MAX_TERMS;
    WORK_SCOPE(work, scope);
    Terms *terms = NEW(&work, Terms, outputs * groups);
    double *scratch = NEW(&work, double, (size_t)thread_count() * (size_t)outputs * STRIP);
    for (int j = 0; terms && j < outputs; j++)
        for (int i = 0; i < inputs; i++) {
            Terms *group = &terms[j * groups + i / MAX_TERMS];
            const double factor = c[(size_t)i + (size_t)j * (size_t)inputs];
            group->constant = true;
            if (factor != 0)
                terms_add_constant(group, factor, x[i]);
        }
    const size_t end = terms && scratch ? size : 0;
#pragma omp parallel for schedule(static) if (size > PARALLEL_MINIMUM)
    for (size_t at = 0; at < end; at += STRIP) {
        double *own = scratch + (size_t)thread_index() * (size_t)outputs * STRIP;
        for (int t = 0; t < outputs * groups; t++) {
            double *strip = own + (size_t)(t / groups) * STRIP;
            kernels()->sum(strip, t % groups ? strip : NULL, &terms[t], at, strip_length(at, size));
        }
        for (size_t j = 0; j < (size_t)outputs; j++)
            memcpy(out[j] + at, own + j * STRIP, (size_t)strip_length(at, size) * sizeof(double));
    }
    return !failed(scope);
}
