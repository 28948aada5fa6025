#include "eigen/krylov.h"

#include "backends/lapack.h"
#include "linalg/compact.h"

#include <float.h>
#include <string.h>

/* T V = V H + v beta^T, where V is the `size` vectors after the locked ones, and v the next. */
typedef struct {
    Basis *basis;
    const Dominant *job;
    int size, most;
    double *h; /* most + 1 rows, the last in use being beta */
    double *parts, *schur, *q, *beta;
} Arnoldi;

static double *entry(const Arnoldi *k, int i, int j) {
    return &k->h[(size_t)i + (size_t)j * ((size_t)k->most + 1)];
}

static bool extend(Arnoldi *k) {
    Basis *basis = k->basis;
    const int last = basis->count + k->size++;
    double *w = basis_slot(basis, last + 1);
    if (!w)
        return false;
    map_apply(&k->job->map, w, basis->v[last]);
    memset(k->parts, 0, (size_t)(last + 1) * sizeof *k->parts);
    const double left = basis_orthonormalise(basis, w, last + 1, k->parts);
    memcpy(entry(k, 0, k->size - 1), k->parts + basis->count, (size_t)k->size * sizeof *k->parts);
    const bool exhausted = last + 1 == basis->most;
    *entry(k, k->size, k->size - 1) = exhausted ? 0 : left;
    /* An invariant subspace is no end: go on with a new vector. */
    return !failed(basis->scope) && (left > 0 || exhausted || basis_randomise(basis, last + 1));
}

/* Puts the `keep` largest Ritz values first. Returns their count, or -1. */
static int sort_ritz(const Arnoldi *k, int keep, DominantResult *result) {
    const size_t n = (size_t)k->size;
    for (int j = 0; j < k->size; j++)
        for (int i = 0; i < k->size; i++)
            k->schur[(size_t)i + (size_t)j * n] =
                k->job->symmetric ? *entry(k, max_int(i, j), min_int(i, j)) : *entry(k, i, j);
    const int kept =
        dense_sorted_schur(k->basis->scope, k->size, k->schur, keep, k->q, result->re, result->im);
    for (int j = 0; j < kept; j++) {
        k->beta[j] = 0;
        for (int i = 0; i < k->size; i++)
            k->beta[j] += *entry(k, k->size, i) * k->q[(size_t)i + (size_t)j * n];
    }
    return kept;
}

static bool truncate_to(Arnoldi *k, int kept) {
    Basis *basis = k->basis;
    double **v = basis->v + basis->count, *next = v[k->size];
    if (kept < 0 || !block_combine(basis->scope, v, k->size, k->q, v, kept, basis->shape->size))
        return false;
    v[k->size] = v[kept];
    v[kept] = next;
    memset(k->h, 0, (size_t)k->most * ((size_t)k->most + 1) * sizeof *k->h);
    for (int j = 0; j < kept; j++) {
        memcpy(entry(k, 0, j), k->schur + (size_t)j * (size_t)k->size, (size_t)kept * sizeof *k->h);
        *entry(k, kept, j) = k->beta[j];
    }
    k->size = kept;
    return true;
}

/* Returns the largest relative residual of the wanted vectors. */
static double assess(const Arnoldi *k, DominantResult *result) {
    double worst = 0, leading = 0;
    result->found = sort_ritz(k, min_int(k->job->wanted, k->size), result);
    result->radius = 0;
    for (int j = 0; j < result->found; j++)
        if (hypot(result->re[j], result->im[j]) > result->radius) {
            result->radius = hypot(result->re[j], result->im[j]);
            leading = result->re[j];
        }
    for (int j = 0; j < result->found; j++)
        if (fabs(k->beta[j]) > 4 * DBL_EPSILON * result->radius)
            worst = fmax(worst, fabs(k->beta[j]) / hypot(result->re[j], result->im[j]));
    if (k->job->progress)
        k->job->progress(k->job->context, result->steps, leading, worst);
    return worst;
}

static bool iterate(Arnoldi *k, DominantResult *result) {
    const Dominant *job = k->job;
    Scope *scope = k->basis->scope;
    for (;;) {
        /* A look every ten steps lets an easy problem end early. */
        const int stop =
            k->most > 60 ? k->most : min_int(k->most, max_int(k->size, job->wanted) + 10);
        for (; k->size < stop && (k->size < job->wanted || result->steps < job->most_steps);
             result->steps++)
            if (!extend(k))
                return false;
        result->residual = assess(k, result);
        result->converged = result->residual <= job->tolerance;
        if (failed(scope) || result->converged || result->steps >= job->most_steps ||
            interrupted(scope))
            return !failed(scope) && truncate_to(k, result->found);
        if (k->size == k->most &&
            !truncate_to(k, sort_ritz(k, (job->wanted + k->most) / 2 - 1, result)))
            return false;
    }
}

bool find_dominant(Basis *basis, const Dominant *job, DominantResult *result) {
    const int most = min_int(2 * job->wanted + 24, basis->most - basis->count);
    const size_t square_size = (size_t)most * ((size_t)most + 1);
    WORK_SCOPE(work, basis->scope);
    Arnoldi k = {basis,
                 job,
                 0,
                 most,
                 NEW(&work, double, square_size),
                 NEW(&work, double, basis->count + most + 1),
                 NEW(&work, double, square_size),
                 NEW(&work, double, square_size),
                 NEW(&work, double, most)};
    *result = (DominantResult){.re = NEW(basis->scope, double, most),
                               .im = NEW(basis->scope, double, most)};
    const bool ok = !failed(&work) && basis_randomise(basis, basis->count) && iterate(&k, result);
    basis->count += ok ? result->found : 0;
    return ok;
}
