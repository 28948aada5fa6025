#include "eigen/harmonic.h"

#include "backends/lapack.h"
#include "linalg/complex.h"
#include "linalg/vector.h"

#include <float.h>
#include <string.h>

static const struct {
    double cancellation; /* a vector that keeps less than this share is orthogonalised again */
    /* Measuring the rounding error costs a product, so it waits until the residual is below these
     * shares of the distance from the pole and of the eigenvalue, or this multiple of its target.
     */
    double near_gap, near_value, near_target;
    double noise_margin;
    double rough;  /* of the distance from the pole: the residual of a pair that is only a guard */
    double nearer; /* a new start has found something if the pairs are nearer by this share */
} limit = {.cancellation = 0.3,
           .near_gap = 1e-4,
           .near_value = 1e-6,
           .near_target = 1e4,
           .noise_margin = 100,
           .rough = 1e-2,
           .nearer = 1e-6};

typedef struct {
    Scope *scope;
    const HarmonicJob *job;
    Operator adjoint_mass;
    size_t size;
    int count, most, iterations;
    unsigned long seed;
    double **v, **p, **spare;
    double complex *h;          /* P^H B V, with `most` rows */
    double complex *mu, *y, *c; /* its eigenvalues, the largest first; their vectors; workspace */
    double *u, *bu, *r, *t, *w; /* of the pair at hand, and workspace */
    double scale;
} Subspace;

static const double *weighed(const Subspace *s, const Operator *b, double *room, const double *x) {
    if (s->job->mass)
        operator_apply(b, room, x);
    return s->job->mass ? room : x;
}

/* The second pass starts from a true product, so that P stays S V. */
static bool add_direction(Subspace *s, const double *direction) {
    const int n = s->count;
    double *v = s->v[n], *p = s->p[n];
    vector_copy(v, direction, s->size);
    for (int pass = 0; pass < 3; pass++) {
        operator_apply(s->job->shifted, p, v);
        const double before = vector_norm(p, s->size);
        complex_dots(s->c, s->p, n, p, s->size);
        for (int k = 0; k < n; k++)
            s->c[k] = -s->c[k];
        complex_accumulate(p, s->c, s->p, n, s->size);
        complex_accumulate(v, s->c, s->v, n, s->size);
        const double left = vector_norm(p, s->size);
        if (!isnormal(left))
            return false;
        vector_scale(p, 1 / left, p, s->size);
        vector_scale(v, 1 / left, v, s->size);
        if (left > limit.cancellation * before)
            break;
    }
    complex_dots(s->h + (ptrdiff_t)n * s->most, s->p, n + 1, weighed(s, s->job->mass, s->w, v),
                 s->size);
    complex_dots(s->c, s->v, n, weighed(s, &s->adjoint_mass, s->w, p), s->size);
    for (int k = 0; k < n; k++)
        s->h[n + k * s->most] = conj(s->c[k]);
    s->count++;
    return true;
}

static bool add_random(Subspace *s) {
    operator_random(s->job->shifted, s->t, s->seed++);
    for (int k = 0; k < 2 && !s->job->is_dense; k++) {
        vector_copy(s->r, weighed(s, s->job->mass, s->w, s->t), s->size);
        map_apply(&s->job->inverse, s->t, s->r);
    }
    return add_direction(s, s->t);
}

static bool find_ritz(Subspace *s) {
    const int n = s->count;
    WORK_SCOPE(work, s->scope);
    double complex *h = NEW(&work, double complex, n *n), *y = NEW(&work, double complex, n *n);
    for (int k = 0; h && k < n * n; k++)
        h[k] = s->h[k % n + k / n * s->most];
    const bool ok = h && y && dense_complex_eigen(&work, n, h, s->c, y);
    for (int k = 0; ok && k < n; k++) {
        int rank = 0;
        for (int j = 0; j < n; j++)
            rank += cabs(s->c[j]) > cabs(s->c[k]) || (cabs(s->c[j]) == cabs(s->c[k]) && j < k);
        s->mu[rank] = s->c[k];
        memcpy(s->y + (ptrdiff_t)rank * s->most, y + (ptrdiff_t)k * n, (size_t)n * sizeof *y);
    }
    return ok;
}

/* Leaves u, B u and the residual. The value is the one that makes that least. */
static ComplexPair measure(Subspace *s, int index) {
    const HarmonicJob *job = s->job;
    vector_zero(s->u, s->size);
    complex_accumulate(s->u, s->y + (ptrdiff_t)index * s->most, s->v, s->count, s->size);
    vector_copy(s->bu, weighed(s, job->mass, s->w, s->u), s->size);
    operator_apply(job->shifted, s->r, s->u);
    const double length = vector_norm(s->bu, s->size);
    const double complex gap = complex_dot(s->bu, s->r, s->size) / square(length);
    complex_add(s->r, -gap, s->bu, s->size);
    ComplexPair pair = {.value = job->pole + gap, .residual = vector_norm(s->r, s->size) / length};
    const double target = wanted_residual(job->request, cabs(pair.value), s->scale);
    pair.converged =
        pair.residual <= target ||
        (pair.residual < limit.near_gap * cabs(gap) + limit.near_value * cabs(pair.value) +
                             limit.near_target * target &&
         pair.residual <= limit.noise_margin * operator_noise(job->shifted, s->u, NULL) / length);
    return pair;
}

static void combine_into_spare(Subspace *s, double **vectors, int keep) {
    for (int k = 0; k < keep; k++) {
        vector_zero(s->spare[k], s->size);
        complex_accumulate(s->spare[k], s->y + (ptrdiff_t)k * s->most, vectors, s->count, s->size);
    }
    for (int k = 0; k < keep; k++) {
        double *old = vectors[k];
        vectors[k] = s->spare[k];
        s->spare[k] = old;
    }
}

/* Keeps an orthonormal basis Y of the leading Ritz vectors, so that H becomes Y^H H Y. */
static bool restart(Subspace *s, int keep) {
    const int n = s->count;
    const ptrdiff_t most = s->most;
    WORK_SCOPE(work, s->scope);
    double complex *hy = NEW(&work, double complex, n *keep);
    for (int k = 0; hy && k < keep; k++) {
        double *own = (double *)(s->y + k * most);
        for (int j = 0; j < 2 * k; j++) {
            const double *other = (const double *)(s->y + j % k * most);
            complex_add(own, -complex_dot(other, own, 2 * (size_t)n), other, 2 * (size_t)n);
        }
        vector_scale(own, 1 / vector_norm(own, 2 * (size_t)n), own, 2 * (size_t)n);
        for (int e = 0; e < n * n; e++)
            hy[e % n + k * n] += s->h[e % n + e / n * most] * s->y[e / n + k * most];
    }
    for (int e = 0; hy && e < keep * keep; e++)
        s->h[e % keep + e / keep * most] =
            complex_dot((const double *)(s->y + e % keep * most),
                        (const double *)(hy + (ptrdiff_t)(e / keep) * n), 2 * (size_t)n);
    scope_free(&work);
    combine_into_spare(s, s->v, keep);
    combine_into_spare(s, s->p, keep);
    s->count = keep;
    return !failed(s->scope);
}

static bool expand(Subspace *s) {
    map_apply(&s->job->inverse, s->t, s->r);
    if (s->job->projects) {
        map_apply(&s->job->inverse, s->w, s->bu);
        complex_add(s->t, -complex_dot(s->u, s->t, s->size) / complex_dot(s->u, s->w, s->size),
                    s->w, s->size);
    }
    if (s->count == s->most && !restart(s, (s->job->wanted + s->most) / 2 - 1))
        return false;
    return (add_direction(s, s->t) || add_random(s)) && find_ritz(s);
}

static bool may_go_on(Subspace *s, ComplexPair pair, int found) {
    const EigenRequest *request = s->job->request;
    if (request->progress)
        request->progress(request->context,
                          (EigenProgress){s->iterations, min_int(found, request->count),
                                          creal(pair.value), pair.residual});
    return s->iterations++ < s->job->cap && !interrupted(s->scope);
}

/* Until the wanted pairs have all converged at once, and `extra` more have roughly. */
static bool converge(Subspace *s, int extra) {
    const int wanted = s->job->wanted;
    for (int index = 0, passed = 0; passed < wanted + extra;) {
        if (index >= s->count && !(add_random(s) && find_ritz(s)))
            return false;
        const ComplexPair pair = measure(s, index);
        if (pair.converged ||
            (index >= wanted && pair.residual < limit.rough * cabs(pair.value - s->job->pole))) {
            s->scale = fmax(s->scale, cabs(pair.value));
            index = (index + 1) % (wanted + extra);
            passed++;
        } else if (may_go_on(s, pair, index) && expand(s)) {
            passed = 0;
        } else {
            return false;
        }
    }
    return true;
}

static double nearness(const Subspace *s) {
    double sum = 0;
    for (int k = 0; k < s->job->wanted; k++)
        sum += 1 / cabs(s->mu[k]);
    return sum;
}

/* One start sees a repeated eigenvalue once, so new starts follow until one finds nothing nearer.
 */
static bool search(Subspace *s) {
    const HarmonicJob *job = s->job;
    const int starts = job->is_exact ? 1 : job->wanted + 1;
    for (int k = job->is_dense ? s->most : starts; k > 0; k--)
        add_random(s);
    if (!s->count || !find_ritz(s) || job->is_dense || !converge(s, 0))
        return job->is_dense;
    for (double before = HUGE_VAL; nearness(s) < (1 - limit.nearer) * before;) {
        before = nearness(s);
        if (!restart(s, job->wanted) || !add_random(s) || !find_ritz(s) || !converge(s, 1))
            return false;
    }
    return true;
}

bool harmonic_search(Scope *scope, const HarmonicJob *job, ComplexPair *found, EigenPairs *pairs) {
    const size_t size = job->shifted->size;
    const int most =
        (int)fmin((double)size / 2, job->is_dense ? HUGE_VAL : harmonic_subspace(job->wanted));
    WORK_SCOPE(work, scope);
    double **room = vectors_create(&work, 5, size);
    Subspace s = {.scope = &work,
                  .job = job,
                  .size = size,
                  .most = most,
                  .seed = job->request->seed,
                  .v = vectors_create(&work, most, size),
                  .p = vectors_create(&work, most, size),
                  .spare =
                      vectors_create(&work, job->is_dense ? 0 : (job->wanted + most) / 2, size),
                  .h = NEW(&work, double complex, most *most),
                  .mu = NEW(&work, double complex, most),
                  .y = NEW(&work, double complex, most *most),
                  .c = NEW(&work, double complex, most)};
    bool is_complete = false;
    if (!failed(scope) && (!job->mass || operator_transpose(&work, job->mass, &s.adjoint_mass))) {
        s.u = room[0], s.bu = room[1], s.r = room[2], s.t = room[3], s.w = room[4];
        is_complete = search(&s);
    }
    while (!failed(scope) && s.count < job->wanted && add_random(&s))
        continue;
    if (!failed(scope) && s.count < job->wanted)
        refuse(scope, "the shifted matrix is singular; try another --shift");
    for (int k = failed(scope) || !find_ritz(&s) ? job->wanted : 0; k < job->wanted; k++) {
        found[k] = measure(&s, k);
        found[k].converged |=
            job->is_dense &&
            found[k].residual < sqrt(DBL_EPSILON) * cabs(found[k].value - job->pole);
        if ((found[k].vector = NEW(scope, double, size)))
            vector_copy(found[k].vector, s.u, size);
    }
    pairs->iterations = s.iterations;
    pairs->status = interrupted(scope) ? STATUS_INTERRUPTED : STATUS_MAX_ITERATIONS;
    if (is_complete)
        pairs->status = STATUS_CONVERGED;
    return !failed(scope);
}
