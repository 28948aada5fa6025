/* The methods that find one eigenvector at a time. Each new one starts from a random vector and
 * stays orthogonal to those found, so a repeated eigenvalue is found as often as it occurs. */
#include "backends/direct.h"
#include "backends/lapack.h"
#include "eigen/transform.h"
#include "linalg/vector.h"

enum { DAVIDSON_SIZE = 16, DAVIDSON_KEPT = 4 };

typedef struct {
    Search *search;
    size_t size;
    double *x, *ax, *bx, *r, *s, *t;
    double rho, residual;
    int step; /* 0 for a new vector */
    LinearMap mass_inverse;
    double far_end;
    int subspace;
} Pair;

/* Takes from the residual what the errors of the found vectors put there. Without symmetry, that
 * is also the part that makes x a Schur vector. */
static void measure(Pair *p) {
    const Search *s = p->search;
    const Basis *basis = &s->basis;
    p->rho = operator_apply(s->a, p->ax, p->x);
    if (s->b)
        operator_apply(s->b, p->bx, p->x);
    else
        vector_copy(p->bx, p->x, p->size);
    p->rho /= vector_dot(p->x, p->bx, p->size);
    vector_mix(p->r, 1, p->ax, -p->rho, p->bx, p->size);
    if (basis->count) {
        vector_dots(basis->work, basis->v, basis->count, p->r, p->size);
        vector_zero(p->t, p->size);
        vector_accumulate(p->t, basis->work, basis->v, basis->count, p->size);
        vector_mix(p->r, 1, p->r, -1, basis_weigh(basis, p->t), p->size);
    }
    p->residual = vector_norm(p->r, p->size) / vector_norm(p->bx, p->size);
}

static bool find_one(Pair *p, bool (*improve)(Pair *)) {
    Search *s = p->search;
    Basis *basis = &s->basis;
    if (!basis_randomise(basis, basis->count))
        return false;
    vector_copy(p->x, basis->v[basis->count], p->size);
    double noise = 0;
    for (p->step = 0;; p->step++) {
        measure(p);
        if (p->step % 16 == 0)
            noise = product_noise(s->a, p->x) * vector_norm(p->x, p->size) /
                    vector_norm(p->bx, p->size);
        /* The margin leaves room for the parts that measure() takes out. */
        if (p->residual <= search_target(s, p->rho / sqrt(s->request->count), noise) / 2 ||
            !search_continues(s, p->rho, p->residual))
            break;
        if (!improve(p))
            return false;
        if (!(basis_orthonormalise(basis, p->x, basis->count, NULL) > 0)) {
            vector_copy(p->x, basis->v[basis->count], p->size);
            break;
        }
    }
    s->scale = fmax(s->scale, fabs(p->rho));
    vector_copy(basis->v[basis->count++], p->x, p->size);
    return !failed(s->scope);
}

static bool find_all(Pair p, int count, bool (*improve)(Pair *)) {
    Search *s = p.search;
    double **v = vectors_create(s->scope, 6, s->a->size);
    if (!v)
        return false;
    p = (Pair){s,
               s->a->size,
               v[0],
               v[1],
               v[2],
               v[3],
               v[4],
               v[5],
               .mass_inverse = p.mass_inverse,
               .far_end = p.far_end};
    while (s->basis.count < min_int(count, s->basis.most))
        if (!find_one(&p, improve))
            return false;
    return true;
}

/* x = (B^-1 A - far end) x, whose largest eigenvalue is the wanted one. */
static bool power_step(Pair *p) {

    if (p->mass_inverse.apply)
        map_apply(&p->mass_inverse, p->t, p->ax);
    vector_mix(p->x, 1, p->mass_inverse.apply ? p->t : p->ax, -p->far_end, p->x, p->size);
    return true;
}

bool power_search(Search *s) {
    Factors mass = {0};
    Pair p = {.search = s};
    if ((s->b && !direct_factor(s->scope, s->b, &mass)) ||
        !spectrum_bound(s->scope, s->system, s->b, (int)s->sign, &p.far_end))
        return false;
    p.mass_inverse = mass.inverse;
    return find_all(p, s->request->count, power_step);
}

static bool inverse_step(Pair *p) {
    map_apply(&p->search->inverse, p->x, p->bx);
    return true;
}

bool inverse_search(Search *s) {
    return search_invert(s, false) &&
           find_all((Pair){.search = s}, s->request->count, inverse_step);
}

/* Turns x towards s, to the best Rayleigh quotient in their plane, and turns s along with it. For
 * an orthonormal pair, with g = s.r and c = s.A s - rho, the quadratic for t = tan(angle) is
 * g t^2 - c t - g = 0. */
static void search_along(Pair *p) {
    const Search *s = p->search;
    double *old = s->basis.v[s->basis.count];
    vector_copy(old, p->x, p->size);
    if (!(basis_orthonormalise(&s->basis, p->s, s->basis.count + 1, NULL) > 0))
        return;
    const double g = s->sign * vector_dot(p->s, p->r, p->size),
                 c = s->sign * (operator_apply(s->a, p->t, p->s) - p->rho);
    const double angle = atan2(-2 * g, c) / 2;
    vector_mix(p->x, cos(angle), old, sin(angle), p->s, p->size);
    vector_mix(p->s, -sin(angle), old, cos(angle), p->s, p->size);
}

static bool descent_step(Pair *p) {
    vector_copy(p->s, p->r, p->size);
    search_along(p);
    return true;
}

/* The new direction is conjugate to the last in A - rho B, the Hessian but for terms that vanish
 * at the solution. */
static bool conjugate_step(Pair *p) {
    const Search *s = p->search;
    double beta = 0;
    if (p->step) {
        operator_apply(s->a, p->t, p->s);
        vector_mix(p->t, 1, p->t, -p->rho, basis_weigh(&s->basis, p->s), p->size);
        const double curvature = vector_dot(p->s, p->t, p->size);
        beta = s->sign * curvature > 0 ? vector_dot(p->r, p->t, p->size) / curvature : 0;
    }
    vector_mix(p->s, -1, p->r, beta, p->s, p->size);
    search_along(p);
    return true;
}

bool descent_search(Search *s) {
    return find_all((Pair){.search = s}, s->request->count, descent_step);
}

bool conjugate_search(Search *s) {
    return find_all((Pair){.search = s}, s->request->count, conjugate_step);
}

/* Rotates the subspace to its Ritz vectors, the most wanted first. */
static bool davidson_rotate(Pair *p) {
    Search *s = p->search;
    const int n = p->subspace;
    double **v = s->basis.v + s->basis.count, h[DAVIDSON_SIZE * DAVIDSON_SIZE],
           values[DAVIDSON_SIZE];
    basis_project(&s->basis, s->a, s->basis.count, n, h);
    if (!dense_symmetric_eigen(s->scope, n, h, NULL, true, values) ||
        !block_combine(s->scope, v, n, h, v, n, p->size))
        return false;
    /* Inside the spectrum, a Ritz value may be near the shift by chance; its residual tells. */
    for (int i = 0; i < n; i++) {
        double spread = 0;
        if (!isnan(s->request->shift)) {
            operator_apply(s->a, p->t, v[i]);
            const double *bv = basis_weigh(&s->basis, v[i]);
            vector_mix(p->t, 1, p->t, -values[i], bv, p->size);
            spread = vector_norm(p->t, p->size) / vector_norm(bv, p->size);
        }
        values[i] = search_rank(s, values[i], spread);
        for (int j = i; j > 0 && values[j] < values[j - 1]; j--) {
            double *vector = v[j], value = values[j];
            v[j] = v[j - 1];
            values[j] = values[j - 1];
            v[j - 1] = vector;
            values[j - 1] = value;
        }
    }
    return true;
}

/* t = M^-1 (e B u - r), with e such that t is orthogonal to B u. */
static bool davidson_step(Pair *p) {
    Search *s = p->search;
    Basis *basis = &s->basis;
    if (!p->step)
        p->subspace = 1;
    if (p->subspace == DAVIDSON_SIZE)
        p->subspace = DAVIDSON_KEPT;
    const int next = basis->count + p->subspace;
    double *t = next < basis->most ? basis_slot(basis, next) : NULL;
    if (t) {
        map_apply(&s->inverse, t, p->r);
        map_apply(&s->inverse, p->s, p->bx);
        vector_mix(t, -1, t, vector_dot(p->bx, t, p->size) / vector_dot(p->bx, p->s, p->size), p->s,
                   p->size);
        p->subspace +=
            basis_orthonormalise(basis, t, next, NULL) > 0 || basis_randomise(basis, next);
    }
    if (failed(s->scope) || !davidson_rotate(p))
        return false;
    vector_copy(p->x, basis->v[basis->count], p->size);
    return true;
}

bool davidson_search(Search *s) {
    /* Around a shift, the pairs need not come in order of distance. */
    const int spare = isnan(s->request->shift) ? 0 : 2;
    return search_invert(s, true) &&
           find_all((Pair){.search = s}, s->request->count + spare, davidson_step);
}
