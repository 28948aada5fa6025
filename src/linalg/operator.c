#include "linalg/operator.h"

#include "linalg/vector.h"

#include <assert.h>
#include <float.h>

Layout operator_layout(const Operator *a) {
    return a->kind->layout(a);
}

double operator_apply(const Operator *a, double *y, const double *x) {
    if (!a->product.apply)
        return a->kind->apply(a, y, x);
    map_apply(&a->product, y, x);
    return vector_dot(x, y, a->size);
}

double operator_residual(const Operator *a, double *r, const double *u, const double *f) {
    if (!a->product.apply)
        return sqrt(a->kind->residual(a, r, u, f));
    map_apply(&a->product, r, u);
    vector_mix(r, 1, f, -1, r, a->size);
    return vector_norm(r, a->size);
}

double operator_noise(const Operator *a, const double *u, const double *f) {
    return DBL_EPSILON * sqrt(a->kind->magnitude(a, u, f));
}

double operator_operations(const Operator *a) {
    return 2 * a->kind->entries(a);
}

void operator_diagonal(const Operator *a, double *diagonal) {
    a->kind->diagonal(a, diagonal);
}

double operator_diagonal_range(const Operator *a) {
    double low = HUGE_VAL, high = 0;
    a->kind->diagonal_extremes(a, &low, &high);
    return high / low;
}

double operator_sign(const Operator *a) {
    return a->kind->first_diagonal(a) < 0 ? -1 : 1;
}

bool operator_transpose(Scope *scope, const Operator *a, Operator *transposed) {
    *transposed = *a;
    return (transposed->storage = a->kind->transpose(scope, a));
}

bool operator_combine(Scope *scope, double alpha, const Operator *a, double beta, const Operator *b,
                      Operator *sum) {
    assert(!b || b->kind == a->kind);
    Operator out = *a;
    out.storage = a->kind->combine(scope, alpha, a, beta, b);
    out.symmetric &= !b || b->symmetric;
    out.singular = false;
    *sum = out;
    return out.storage;
}

bool operator_scale_columns(Scope *scope, const Operator *a, const double *factor,
                            Operator *scaled) {
    *scaled = *a;
    scaled->storage = a->kind->scale_columns(scope, a, factor);
    scaled->symmetric =
        scaled->storage && operator_csr(scaled) && csr_is_symmetric(operator_csr(scaled));
    return scaled->storage;
}

void operator_ones(const Operator *a, double *x) {
    const Layout layout = operator_layout(a);
    FOR_EACH_POINT (&layout, i, j, k) {
        const ptrdiff_t at = layout_at(&layout, i, j, k);
        x[at] = !a->active || a->active[at];
    }
}

void operator_random(const Operator *a, double *x, unsigned long seed) {
    const Layout layout = operator_layout(a);
    layout_random(&layout, a->active, x, seed);
}
