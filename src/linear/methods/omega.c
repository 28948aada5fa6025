#include "linear/methods/omega.h"

#include "backends/lapack.h"
#include "linalg/compact.h"
#include "linalg/structure.h"
#include "linalg/vector.h"
#include "linear/methods/trial.h"

#include <float.h>

/* Shares that are 0 to rounding: of a spectrum's width, of a Krylov vector, and of a Ritz value on
 * its way to the zero of a singular operator. */
static const double zero_width = 1e-14, zero_share = 1e-12, zero_ritz_value = 1e-6;
/* An extrapolation by Ritz values keeps this margin, as the true spectrum may reach further. */
static const double ritz_margin = 0.93;
/* A trial of two factors ends at the reduction of a tight solve. */
static const double solved = 1e-11;

typedef struct {
    double *diagonal, *beside; /* beside[k] couples k - 1 and k */
    int n;
    bool skips_zeros;
} Tridiagonal;

/* So many eigenvalues are below x as T - x has negative pivots. */
static int count_below(const Tridiagonal *t, double x) {
    double pivot = 1;
    int below = 0;
    for (int k = 0; k < t->n; k++) {
        pivot = t->diagonal[k] - x - t->beside[k] * (t->beside[k] / pivot);
        pivot = pivot == 0 ? -DBL_MIN : pivot;
        below += pivot < 0;
    }
    return below;
}

/* The least or the greatest eigenvalue, by bisection. */
static double extreme_eigenvalue(const Tridiagonal *t, bool greatest) {
    double high = 0;
    for (int k = 0; k < t->n; k++)
        high = fmax(high, fabs(t->diagonal[k]) + t->beside[k] + t->beside[k + 1]);
    const int negative = count_below(t, -ZERO_EIGENVALUE * high),
              not_positive = count_below(t, ZERO_EIGENVALUE * high);
    int index = greatest ? t->n - 1 : 0;
    if (t->skips_zeros && index >= negative && index < not_positive)
        index = greatest ? max_int(negative - 1, 0) : min_int(not_positive, t->n - 1);
    double low = -high;
    for (int halving = 0; halving < 60; halving++) {
        const double x = (low + high) / 2;
        *(count_below(t, x) > index ? &high : &low) = x;
    }
    return (low + high) / 2;
}

static bool ends_have_settled(const Tridiagonal *t, double ends[2]) {
    const double now[] = {extreme_eigenvalue(t, false), extreme_eigenvalue(t, true)};
    const double width = now[1] - now[0];
    bool settled = true;
    for (int e = 0; e < 2; e++) {
        settled &= fabs(now[e] - ends[e]) <= ENDS_TOLERANCE * fabs(now[e]) + zero_width * width;
        ends[e] = now[e];
    }
    return settled;
}

static void lanczos_ends(const Scope *scope, const Operator *a, const LinearMap *inverse,
                         double **v, Tridiagonal *t, int most, double ends[2]) {
    double *previous = v[0], *current = v[1], *product = v[2], *z = v[3], sign = 1;
    operator_random(a, current, 7);
    for (int check = 16; !interrupted(scope); t->n++) {
        if (inverse->apply)
            map_apply(inverse, z, current);
        else
            vector_copy(z, current, a->size);
        const double squared = vector_dot(current, z, a->size);
        sign = t->n ? sign : copysign(1, squared);
        const double beta = sqrt(sign * squared);
        if (t->n && sqrt(-sign * squared) > ENDS_TOLERANCE * fabs(t->diagonal[t->n - 1])) {
            ends[0] = ends[1] = MISSING; /* the preconditioner is not definite */
            return;
        }
        if (t->n == most ||
            (t->n && !(beta > zero_share * (fabs(t->diagonal[t->n - 1]) + t->beside[t->n - 1]))))
            break;
        if (t->n == check && ends_have_settled(t, ends))
            break;
        check += t->n == check ? 8 + check / 8 : 0;
        t->beside[t->n] = t->n ? beta : 0;
        vector_scale(z, sign / beta, z, a->size);
        vector_scale(current, 1 / beta, current, a->size);
        const double alpha = t->diagonal[t->n] = operator_apply(a, product, z);
        vector_accumulate(product, (double[]){-alpha, -t->beside[t->n]},
                          (double *[]){current, previous}, 2, a->size);
        double *spare = previous;
        previous = current;
        current = product;
        product = spare;
    }
    ends_have_settled(t, ends);
    const double low = ends[sign < 0], high = ends[sign > 0];
    ends[0] = sign * low;
    ends[1] = sign * high;
}

bool spectrum_ends(Scope *scope, const Operator *a, const LinearMap *inverse, double ends[2]) {
    const int most = (int)fmin(3 * (double)a->unknowns + 10, 50000);
    WORK_SCOPE(work, scope);
    double **vectors = vectors_create(&work, 4, a->size);
    Tridiagonal t = {NEW(&work, double, most + 1), NEW(&work, double, most + 2), 0, a->singular};
    ends[0] = ends[1] = MISSING;
    if (!failed(scope))
        lanczos_ends(scope, a, inverse, vectors, &t, most, ends);
    return !failed(scope);
}

/* A symmetric matrix with the entries sqrt(a_ij a_ji), over sqrt(a_ii a_jj) if `scaled`. It has
 * the eigenvalues of A whenever a diagonal scaling makes A symmetric, as with a constant wind.
 * *rotation is the share of the pairs that have opposite signs, whose eigenvalues are imaginary. */
static Csr *symmetrised(Scope *scope, const Operator *a, bool scaled, double *rotation) {
    Compact compact;
    Csr *s = operator_compact(scope, a, &compact) ? csr_copy(scope, compact.matrix) : NULL;
    double opposed = 0, total = DBL_MIN;
    for (int i = 0; s && i < s->n; i++)
        for (size_t e = s->start[i]; e < s->start[i + 1]; e++) {
            const int j = s->column[e];
            const double own = scaled ? csr_at(compact.matrix, i, i) : 1,
                         other = scaled ? csr_at(compact.matrix, j, j) : 1;
            const double out = s->value[e] / own, back = csr_at(compact.matrix, j, i) / other;
            const double size = sqrt(fabs(out)) * sqrt(fabs(back));
            s->value[e] = copysign(size, out * back < 0 ? -1 : out);
            opposed += out * back < 0 ? size : 0;
            total += i != j ? size : 0;
        }
    *rotation = opposed / total;
    return s;
}

bool symmetrised_ends(Scope *scope, const Operator *a, bool scaled, double ends[2],
                      double *rotation) {
    WORK_SCOPE(work, scope);
    const Csr *s = symmetrised(&work, a, scaled, rotation);
    Operator op = s ? csr_operator(s, true) : (Operator){0};
    op.singular = a->singular;
    return s && spectrum_ends(&work, &op, &(LinearMap){0}, ends);
}

typedef struct {
    bool has_real_spectrum; /* a diagonal scaling makes it symmetric */
    bool is_consistently_ordered;
} Structure;

static Structure structure_of(Scope *scope, const Operator *a) {
    WORK_SCOPE(work, scope);
    Structure s = {0};
    Compact compact;
    double *log_scale;
    if (operator_compact(&work, a, &compact))
        s = (Structure){a->symmetric || csr_balance(&work, compact.matrix, &log_scale),
                        csr_is_consistently_ordered(&work, compact.matrix)};
    return s;
}

typedef struct {
    const LinearMap *inverse;
    size_t size;
} Damped;

static void damped_correction(void *context, double omega, double *change, const double *r) {
    const Damped *d = context;
    if (d->inverse->apply)
        map_apply(d->inverse, change, r);
    vector_scale(change, omega, d->inverse->apply ? change : r, d->size);
}

bool best_damping(Scope *scope, const Operator *a, const LinearMap *inverse, bool is_diagonal,
                  double *omega, bool *is_best) {
    double ends[2] = {1, 1}, rotation = 0; /* of a good preconditioner */
    if (a->symmetric ? !spectrum_ends(scope, a, inverse, ends)
                     : is_diagonal && !symmetrised_ends(scope, a, inverse->apply, ends, &rotation))
        return false;
    const double middle = (ends[0] + ends[1]) / 2, radius = (ends[1] - ends[0]) / 2;
    /* For eigenvalues c + i r, the best factor is c / (c^2 + r^2). */
    *omega = rotation > MOSTLY_ROTATION ? middle / (square(middle) + square(radius)) : 1 / middle;
    const bool is_exact =
        a->symmetric ||
        (is_diagonal && (rotation == 1 || structure_of(scope, a).has_real_spectrum));
    const Tunable damped = {a, &(Damped){inverse, a->size}, damped_correction,
                            operator_operations(a) + inverse->operations};
    const double tried = is_exact || !(*omega > 0)
                             ? MISSING
                             : fastest_by_trial(scope, &damped, *omega / 100, *omega * 3);
    *omega = isnan(tried) ? *omega : tried;
    *is_best = is_exact || !isnan(tried);
    return !failed(scope) &&
           ((isfinite(*omega) &&
             (tried > 0 || rotation > MOSTLY_ROTATION || a->singular || ends[0] * ends[1] > 0)) ||
            refuse(scope,
                   "no omega makes this iteration converge: the eigenvalues run from %g to %g",
                   ends[0], ends[1]));
}

bool young_omega(Scope *scope, const Operator *a, bool ssor, double *omega, bool *is_best) {
    double ends[2], rotation;
    if (!symmetrised_ends(scope, a, true, ends, &rotation))
        return false;
    const double mu = 1 - ends[0];
    const Structure s = structure_of(scope, a);
    *is_best = !ssor && s.is_consistently_ordered && (s.has_real_spectrum || rotation == 1);
    if (rotation > MOSTLY_ROTATION)
        *omega = 2 / (1 + sqrt(1 + square(mu)));
    else if (!(mu < 1))
        *omega = MISSING;
    else
        *omega = ssor ? fmax(1, 2 / (1 + sqrt(2 - 2 * mu))) : 2 / (1 + sqrt(1 - square(mu)));
    return !failed(scope);
}

/* Arnoldi's steps on M^-1 A. Returns how many Ritz values there are. */
static int ritz_values(Scope *work, const Operator *a, const LinearMap *inverse, int most,
                       double *re, double *im) {
    const size_t rows = (size_t)most + 1;
    double **v = vectors_create(work, most + 2, a->size), *h = NEW(work, double, rows *rows),
           *spare = NEW(work, double, rows);
    if (failed(work))
        return 0;
    operator_random(a, v[0], 7);
    int n = 0;
    for (double length = vector_norm(v[0], a->size), least = 0; n < most && length > least; n++) {
        double *column = h + (size_t)n * rows;
        vector_scale(v[n], 1 / length, v[n], a->size);
        operator_apply(a, v[inverse->apply ? most + 1 : n + 1], v[n]);
        if (inverse->apply)
            map_apply(inverse, v[n + 1], v[most + 1]);
        least = zero_share * vector_norm(v[n + 1], a->size);
        /* Near the identity, one pass soon loses the orthogonality that Ritz values need. */
        for (int pass = 0; pass < 2; pass++)
            length = column[n + 1] =
                vector_orthogonalise(v[n + 1], v, n + 1, column, spare, a->size);
    }
    for (size_t k = 0; k < (size_t)n * (size_t)n; k++)
        h[k] = h[k / (size_t)n * rows + k % (size_t)n];
    return dense_eigen(work, n, h, re, im, NULL) ? n : 0;
}

static double radius_at(double omega, const double *re, const double *im, int count, double zero) {
    double radius = 0;
    for (int k = 0; k < count; k++)
        if (hypot(re[k], im[k]) > zero)
            radius = fmax(radius, hypot(1 - omega * re[k], omega * im[k]));
    return radius;
}

/* The radius is convex in omega. */
bool best_extrapolation(Scope *scope, const Operator *a, const LinearMap *inverse, double *omega) {
    enum { STEPS = 40 };
    const bool is_small = a->unknowns <= EXACT_SPECTRUM;
    double re[STEPS], im[STEPS];
    WORK_SCOPE(work, scope);
    const int steps = (int)fmin((double)a->unknowns / (is_small ? 1 : 3), STEPS);
    const int count = lapack_require(scope) ? ritz_values(&work, a, inverse, steps, re, im) : 0;
    scope_free(&work);
    if (!count)
        return false;
    const double largest = vector_max(re, (size_t)count),
                 zero = a->singular ? zero_ritz_value * largest : 0;
    double low = 0, high = 2 / largest;
    for (int step = 0; step < 100; step++) {
        const double left = (2 * low + high) / 3, right = (low + 2 * high) / 3;
        if (radius_at(left, re, im, count, zero) < radius_at(right, re, im, count, zero))
            high = right;
        else
            low = left;
    }
    const bool converges = radius_at(low, re, im, count, zero) < 1 - zero_share;
    /* A Ritz value on its way to a singular operator's zero may lie on either side of it. */
    *omega = is_small ? low : ritz_margin * low;
    if (!converges)
        *omega = 1;
    return converges || a->singular ||
           refuse(scope, "no extrapolation makes this iteration converge");
}

/* Both act on the same random residual, until one has reduced it as a solve would. */
double faster_factor(Scope *scope, const Operator *a, const LinearMap *inverse,
                     const double factor[2]) {
    enum { MOST_STEPS = 5000 };
    WORK_SCOPE(work, scope);
    double **v = vectors_create(&work, 4, a->size), norm[2] = {1, 1};
    if (v) {
        operator_random(a, v[2], 7);
        operator_apply(a, v[0], v[2]);
        vector_scale(v[0], 1 / vector_norm(v[0], a->size), v[0], a->size);
        vector_copy(v[1], v[0], a->size);
    }
    for (int step = 0;
         v && step < MOST_STEPS && fmin(norm[0], norm[1]) > solved && !interrupted(scope); step++)
        for (int k = 0; k < 2; k++) {
            if (inverse->apply)
                map_apply(inverse, v[2], v[k]);
            operator_apply(a, v[3], v[inverse->apply ? 2 : k]);
            vector_mix(v[k], 1, v[k], -factor[k], v[3], a->size);
            norm[k] = vector_norm(v[k], a->size);
        }
    return factor[norm[1] < norm[0] || isnan(norm[0])];
}
