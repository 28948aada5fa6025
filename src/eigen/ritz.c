#include "backends/lapack.h"
#include "eigen/search.h"
#include "linalg/compact.h"
#include "linalg/vector.h"

#include <float.h>

/* All Ritz pairs of the basis. Complex vectors are laid out as LAPACK has them. */
typedef struct {
    double *re, *im;
    int *order; /* the most wanted first */
} Ritz;

static bool rayleigh_ritz(Scope *work, Search *s, Ritz *ritz) {
    Basis *basis = &s->basis;
    const int n = basis->count;
    const size_t entries = (size_t)n * (size_t)n;
    double *a = NEW(work, double, entries), *b = NEW(work, double, entries);
    *ritz = (Ritz){NEW(work, double, n), NEW(work, double, n), NEW(work, int, n)};
    if (failed(work))
        return false;
    basis_project(basis, s->a, 0, n, a);
    basis_project(basis, s->b, 0, n, b);
    if (s->symmetric
            ? !dense_symmetric_eigen(work, n, a, b, true, ritz->re)
            : !dense_solve(work, n, b, a) || !dense_eigen(work, n, a, ritz->re, ritz->im, b))
        return false;
    for (int i = 0; i < n; i++) {
        int j = i;
        for (; j > 0 &&
               search_rank(s, ritz->re[i], ritz->im[i]) <
                   search_rank(s, ritz->re[ritz->order[j - 1]], ritz->im[ritz->order[j - 1]]);
             j--)
            ritz->order[j] = ritz->order[j - 1];
        ritz->order[j] = i;
    }
    return block_combine(work, basis->v, n, s->symmetric ? a : b, basis->v, n, s->a->size);
}

/* For x + i y, the residual is (A x - re B x + im B y) + i (A y - re B y - im B x). */
static double pair_residual(const Search *s, const Ritz *ritz, int index, double *r,
                            double *noise) {
    const size_t size = s->a->size;
    const int first = index - (ritz->im[index] < 0), parts = ritz->im[index] != 0 ? 2 : 1;
    double residual = 0, length = 0;
    *noise = 0;
    for (int part = 0; part < parts; part++) {
        const double *own = s->basis.v[first + part], *other = s->basis.v[first + parts - 1 - part];
        operator_apply(s->a, r, own);
        *noise = hypot(*noise, operator_noise(s->a, own, NULL));
        for (int term = 0; term < parts; term++) {
            const double *x = term ? other : own;
            if (s->b)
                operator_apply(s->b, s->basis.product, x);
            x = s->b ? s->basis.product : x;
            const double im = part ? -ritz->im[first] : ritz->im[first];
            vector_mix(r, 1, r, term ? im : -ritz->re[first], x, size);
            length = term ? length : hypot(length, vector_norm(x, size));
        }
        residual = hypot(residual, vector_norm(r, size));
    }
    *noise /= length;
    return residual / length;
}

bool extract_pairs(Scope *work, Search *s, EigenPairs *pairs) {
    const int count = s->request->count;
    double *r = NEW(work, double, s->a->size);
    Ritz ritz;
    if (!r || !rayleigh_ritz(work, s, &ritz))
        return false;
    s->scale = 0;
    for (int k = 0; k < count; k++)
        s->scale = fmax(s->scale, hypot(ritz.re[ritz.order[k]], ritz.im[ritz.order[k]]));
    pairs->status = s->incomplete ? STATUS_MAX_ITERATIONS : STATUS_CONVERGED;
    for (int k = 0; k < count; k++) {
        const int i = ritz.order[k];
        double noise;
        pairs->re[k] = ritz.re[i];
        pairs->im[k] = ritz.im[i];
        pairs->vectors[k] = s->basis.v[i];
        pairs->residual[k] = pair_residual(s, &ritz, i, r, &noise);
        /* A large subspace mixes the rounding errors of all its vectors. */
        noise = fmax(noise, s->basis.count == s->basis.most
                                ? sqrt(s->basis.most) * DBL_EPSILON *
                                      vector_max(ritz.re, (size_t)s->basis.count)
                                : 0);
        pairs->converged[k] =
            pairs->residual[k] <= search_target(s, hypot(ritz.re[i], ritz.im[i]), noise);
        if (!pairs->converged[k])
            pairs->status = s->iterations >= s->cap ? STATUS_MAX_ITERATIONS : STATUS_STAGNATED;
    }
    pairs->status = interrupted(work) ? STATUS_INTERRUPTED : pairs->status;
    pairs->iterations = s->iterations;
    return true;
}
