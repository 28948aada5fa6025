#include "analysis/analysis.h"
#include "backends/lapack.h"
#include "eigen/krylov.h"
#include "linalg/vector.h"
#include "linear/methods/omega.h"
#include "linear/plan/inner.h"

#include <assert.h>
#include <float.h>

double *dense_of_csr(Scope *scope, const Csr *a) {
    const size_t n = (size_t)a->n;
    double *dense = NEW(scope, double, n *n);
    for (size_t i = 0; dense && i < n; i++)
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            dense[i + (size_t)a->column[e] * n] = a->value[e];
    return dense;
}

double *dense_of_map(Scope *scope, const Properties *p, const LinearMap *map) {
    const size_t n = p->system->a.unknowns;
    double *dense = NEW(scope, double, n *n), **v = vectors_create(scope, 2, p->system->a.size);
    for (size_t j = 0; dense && v && j < n; j++) {
        double *unit = &v[0][p->compact.slot ? p->compact.slot[j] : j];
        *unit = 1;
        map_apply(map, v[1], v[0]);
        *unit = 0;
        compact_gather(&p->compact, v[1], dense + j * n);
    }
    return v ? dense : NULL;
}

bool symmetric_ends(Scope *scope, const Csr *a, bool skips_zeros, double ends[2]) {
    Operator op = csr_operator(a, true);
    op.singular = skips_zeros;
    if (a->n > DENSE_SIZE)
        return spectrum_ends(scope, &op, &(LinearMap){0}, ends);
    double *dense = dense_of_csr(scope, a), *values = NEW(scope, double, a->n);
    if (!dense || !values || !dense_symmetric_eigen(scope, a->n, dense, NULL, false, values))
        return false;
    int first = 0;
    while (skips_zeros && first + 1 < a->n &&
           fabs(values[first]) < ZERO_EIGENVALUE * values[a->n - 1])
        first++;
    ends[0] = values[first];
    ends[1] = values[a->n - 1];
    return true;
}

Estimate estimate_dominant(Scope *scope, const Operator *shape, LinearMap map, bool symmetric,
                           int most_steps) {
    const double ritz_residual = 1e-5; /* its square bounds the error of a symmetric map */
    WORK_SCOPE(work, scope);
    Basis basis;
    DominantResult result;
    const Dominant job = {.map = map,
                          .symmetric = symmetric,
                          .wanted = 1,
                          .tolerance = symmetric ? ritz_residual : ritz_residual / 10,
                          .most_steps = most_steps};
    Estimate estimate = {MISSING, MISSING, MISSING};
    if (basis_create(&work, shape, NULL, 1, &basis) && find_dominant(&basis, &job, &result))
        estimate = (Estimate){result.re[0], result.radius, result.residual};
    return estimate;
}

/* out = second (first (in)) */
typedef struct {
    LinearMap first, second;
    double *between;
} Chain;

static void apply_chain(void *state, double *out, const double *in) {
    const Chain *chain = state;
    map_apply(&chain->first, chain->between, in);
    map_apply(&chain->second, out, chain->between);
}

static void apply_operator(void *state, double *out, const double *in) {
    operator_apply(state, out, in);
}

static bool dense_real_parts(Scope *work, Properties *p) {
    const Csr *a = p->compact.matrix;
    double *dense = dense_of_csr(work, a), *re = NEW(work, double, a->n),
           *im = NEW(work, double, a->n);
    if (failed(work) || !dense_eigen(work, a->n, dense, re, im, NULL))
        return false;
    p->lambda_min = HUGE_VAL;
    p->lambda_max = -HUGE_VAL;
    for (int i = 0; i < a->n; i++) {
        p->lambda_min = fmin(p->lambda_min, re[i]);
        p->lambda_max = fmax(p->lambda_max, re[i]);
    }
    return true;
}

static bool small_spectrum(Scope *work, Properties *p, double *sigma_min) {
    const Csr *a = p->compact.matrix;
    assert(a);
    double *dense = dense_of_csr(work, a), *values = NEW(work, double, a->n);
    if (failed(work) || !dense_singular_values(work, a->n, a->n, dense, values))
        return false;
    p->sigma_max = values[0];
    *sigma_min = values[a->n - 1];
    return p->balanced || dense_real_parts(work, p);
}

static void include_eigenvalue(Properties *p, double real_part) {
    p->lambda_min = fmin(p->lambda_min, real_part);
    p->lambda_max = fmax(p->lambda_max, real_part);
}

/* The real part of 1 / z */
static double inverse_real_part(Estimate z) {
    return z.re / square(z.modulus);
}

/* No real part lies beyond an end of the spectrum of the symmetric part. So the eigenvalue that is
 * nearest to that end is the best candidate. */
static void look_beyond(Scope *work, Properties *p, double bound, const char *name) {
    const double converged = 1e-4; /* a Ritz residual that leaves the four digits shown */
    LinearSystem *shifted = NEW(work, LinearSystem, 1);
    LinearMap inverse;
    if (!shifted || !linear_combine(work, 1, p->system, -bound, NULL, shifted) ||
        !linear_inverse(work, shifted, MANY_SOLVES, &inverse, NULL))
        return;
    const Estimate nearest = estimate_dominant(work, &shifted->a, inverse, false, 200);
    if (nearest.residual < converged)
        include_eigenvalue(p, bound + inverse_real_part(nearest));
    else
        warn(work,
             "%s is uncertain: its estimate did not converge, and it may be as far out as %.4g",
             name, bound);
}

static void estimate_real_parts(Scope *work, Properties *p, LinearMap product, LinearMap inverse,
                                const double part_ends[2]) {
    const double nearly_real = 0.999; /* the cosine of the largest angle with the real axis */
    const double beyond = 1.01;       /* keeps the shift off an eigenvalue at the end itself */
    const Operator *a = &p->system->a;
    const Estimate farthest = estimate_dominant(work, a, product, false, 100);
    p->lambda_min = p->lambda_max = farthest.re;
    include_eigenvalue(
        p, a->singular ? 0 : inverse_real_part(estimate_dominant(work, a, inverse, false, 22)));
    const double zero = HAIR * p->sigma_max;
    if (part_ends[0] < -zero && farthest.re > -nearly_real * farthest.modulus &&
        !p->has_dominant_diagonal)
        look_beyond(work, p, beyond * part_ends[0], "lambda_min");
    if (part_ends[1] > zero && farthest.re < 0)
        look_beyond(work, p, beyond * part_ends[1], "lambda_max");
}

/* The small end of each spectrum comes from the inverse. */
static bool large_spectrum(Scope *work, Properties *p, const double part_ends[2],
                           double *sigma_min) {
    LinearSystem system = *p->system, transposed;
    const Operator *a = &system.a;
    Chain product = {{apply_operator, &system.a, 0},
                     {apply_operator, &transposed.a, 0},
                     NEW(work, double, a->size)};
    Chain inverse = {.between = product.between};
    if (!product.between ||
        (!a->singular && !linear_inverse(work, &system, MANY_SOLVES, &inverse.first, NULL)))
        return false;
    if (a->symmetric) {
        p->sigma_max = fmax(-p->lambda_min, p->lambda_max);
        if (!a->singular) {
            const Estimate least = estimate_dominant(work, a, inverse.first, true, 100);
            *sigma_min = 1 / least.modulus;
            include_eigenvalue(p, 1 / least.re);
        }
        return !failed(work);
    }
    if (!linear_transpose(work, &system, &transposed))
        return false;
    p->sigma_max =
        sqrt(estimate_dominant(work, a, (LinearMap){apply_chain, &product, 0}, true, 150).modulus);
    if (!a->singular && linear_inverse(work, &transposed, MANY_SOLVES, &inverse.second, NULL))
        *sigma_min =
            1 / sqrt(estimate_dominant(work, a, (LinearMap){apply_chain, &inverse, 0}, true, 20)
                         .modulus);
    if (p->balanced || failed(work))
        return !failed(work);
    if (a->unknowns <= DENSE_EIGENVALUES && !system.coarsener.grid)
        return dense_real_parts(work, p);
    estimate_real_parts(work, p, product.first, inverse.first, part_ends);
    return !failed(work);
}

static bool find_spectrum(Scope *work, Properties *p) {
    const Operator *a = &p->system->a;
    const Csr *matrix = p->compact.matrix;
    double ends[2] = {0}, sigma_min = 0;
    if (p->balanced && !symmetric_ends(work, p->balanced, false, ends))
        return false;
    p->lambda_min = ends[0];
    p->lambda_max = ends[1];
    const Csr *transpose = a->symmetric ? NULL : csr_transpose(work, matrix);
    const Csr *part = transpose ? csr_add(work, 0.5, matrix, 0.5, transpose) : NULL;
    if (failed(work) || (part && !symmetric_ends(work, part, false, ends)))
        return false;
    if (p->estimated ? !large_spectrum(work, p, ends, &sigma_min)
                     : !small_spectrum(work, p, &sigma_min))
        return false;
    const double zero = 8 * DBL_EPSILON * p->sigma_max;
    if (fabs(p->lambda_min) <= zero || (a->singular && fabs(p->lambda_min) < HAIR * p->sigma_max))
        p->lambda_min = 0;
    p->condition = sigma_min > zero ? p->sigma_max / sigma_min : HUGE_VAL;
    p->least_symmetric = part ? ends[0] : p->lambda_min;
    p->positive_definite = p->least_symmetric > zero && !a->singular;
    return true;
}

bool matrix_properties(Scope *scope, const LinearSystem *system, Properties *p) {
    *p = (Properties){system, .estimated = system->a.unknowns > DENSE_SIZE};
    if (!lapack_require(scope) || !operator_compact(scope, &system->a, &p->compact))
        return false;
    const Csr *a = p->compact.matrix;
    double *log_scale;
    p->balanced = system->a.symmetric ? a : csr_balance(scope, a, &log_scale);
    p->rows = csr_row_facts(a);
    p->irreducible = csr_is_irreducible(scope, a);
    p->has_dominant_diagonal =
        p->rows.positive_diagonal &&
        (p->rows.dominance == DOMINANCE_STRICT ||
         (p->rows.dominance == DOMINANCE_WEAK && p->irreducible && p->rows.some_row_strict));
    WORK_SCOPE(work, scope);
    const bool ok = !failed(scope) && find_spectrum(&work, p);
    p->m_matrix = p->rows.positive_diagonal && p->rows.nonpositive_elsewhere &&
                  (p->has_dominant_diagonal || p->lambda_min > 0);
    return ok;
}

/* |A v| = |A^T v| holds for a random v only if A is normal. */
static bool is_normal(Scope *work, const Csr *a) {
    const size_t n = (size_t)a->n;
    double **v = vectors_create(work, 3, n);
    if (!v)
        return false;
    for (size_t i = 0; i < n; i++)
        v[0][i] = random_at(7, i);
    csr_apply(a, v[1], v[0]);
    csr_apply_transpose(a, v[2], v[0]);
    return fabs(vector_norm(v[1], n) / vector_norm(v[2], n) - 1) < LAST_BITS;
}

/* LAPACK gives a pair x +- i y as x and y. [x + i y, x - i y] is sqrt(2) [x, y] times a unitary
 * matrix. */
double eigenvector_condition(Scope *scope, const Properties *p) {
    const size_t n = p->system->a.unknowns;
    if (p->system->a.symmetric || p->estimated)
        return p->system->a.symmetric ? 1 : MISSING;
    WORK_SCOPE(work, scope);
    double *dense = dense_of_csr(&work, p->compact.matrix), *vectors = NEW(&work, double, n *n),
           *re = NEW(&work, double, n), *im = NEW(&work, double, n), condition = MISSING;
    if (is_normal(&work, p->compact.matrix)) {
        condition = 1; /* though LAPACK may choose a skew basis for a repeated eigenvalue */
    } else if (!failed(scope) && dense_eigen(&work, (int)n, dense, re, im, vectors)) {
        for (size_t k = 0; k < n * n; k++)
            vectors[k] *= im[k / n] != 0 ? sqrt(2) : 1;
        if (dense_singular_values(&work, (int)n, (int)n, vectors, re))
            condition = re[0] / re[n - 1];
    }
    return condition;
}
