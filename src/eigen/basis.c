#include "eigen/basis.h"

#include "linalg/vector.h"

enum { MOST_VECTORS = 100000 };
/* Shares of a squared norm: a vector that keeps less than the first is orthogonalised again
 * (Daniel, Gragg, Kaufman and Stewart, 1976), and one that keeps less than the second is rounding.
 */
static const double cancellation = 0.5, vanished = 1e-28;

bool basis_create(Scope *scope, const Operator *shape, const Operator *b, unsigned long seed,
                  Basis *basis) {
    const int most = (int)fmin((double)shape->unknowns, MOST_VECTORS);
    *basis = (Basis){scope,
                     shape,
                     b,
                     NEW(scope, double *, most + 2),
                     0,
                     most,
                     NEW(scope, double, shape->size),
                     NEW(scope, double, most + 2),
                     seed << 20};
    return !failed(scope);
}

double *basis_slot(Basis *basis, int index) {
    if (!basis->v[index])
        basis->v[index] = NEW(basis->scope, double, basis->shape->size);
    return basis->v[index];
}

const double *basis_weigh(const Basis *basis, const double *x) {
    if (!basis->b)
        return x;
    operator_apply(basis->b, basis->product, x);
    return basis->product;
}

double basis_orthonormalise(const Basis *basis, double *w, int count, double *h) {
    const size_t size = basis->shape->size;
    const double length = vector_norm(w, size);
    if (!(length > 0))
        return 0;
    vector_scale(w, 1 / length, w, size);
    const double *weighed = basis_weigh(basis, w), whole = vector_dot(w, weighed, size);
    double left = whole;
    for (int pass = 0; pass < 4 && count; pass++) {
        const double before = left;
        vector_dots(basis->work, basis->v, count, weighed, size);
        for (int k = 0; k < count; k++) {
            if (h)
                h[k] += length * basis->work[k];
            basis->work[k] = -basis->work[k];
        }
        vector_accumulate(w, basis->work, basis->v, count, size);
        weighed = basis_weigh(basis, w);
        left = vector_dot(w, weighed, size);
        if (left > cancellation * before)
            break;
    }
    if (!(left > vanished * whole))
        return 0;
    vector_scale(w, 1 / sqrt(left), w, size);
    return length * sqrt(left);
}

bool basis_randomise(Basis *basis, int index) {
    double *w = basis_slot(basis, index);
    if (!w)
        return false;
    operator_random(basis->shape, w, ++basis->seed);
    return basis_orthonormalise(basis, w, index, NULL) > 0 ||
           refuse(basis->scope, "the mass matrix is not positive definite");
}

void basis_project(const Basis *basis, const Operator *a, int first, int count, double *matrix) {
    for (int j = 0; j < count; j++) {
        if (a)
            operator_apply(a, basis->product, basis->v[first + j]);
        vector_dots(matrix + (size_t)j * (size_t)count, basis->v + first, count,
                    a ? basis->product : basis->v[first + j], basis->shape->size);
    }
}
