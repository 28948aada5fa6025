#include "analysis/properties.h"

#include "backends/lapack.h"
#include "base/numeric.h"
#include "eigen/krylov.h"
#include "linalg/vector.h"
#include "solvers/omega.h"
#include "solvers/solve.h"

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

bool symmetric_ends(Scope *scope, const Csr *a, double ends[2]) {
    const Operator op = csr_operator(a, true);
    if (a->n > DENSE_SIZE)
        return spectrum_ends(scope, &op, &(LinearMap){0}, ends);
    double *dense = dense_of_csr(scope, a), *values = NEW(scope, double, a->n);
    if (!dense || !values || !dense_symmetric_eigen(scope, a->n, dense, NULL, false, values))
        return false;
    ends[0] = values[0];
    ends[1] = values[a->n - 1];
    return true;
}

bool estimate_dominant(Scope *scope, const Operator *shape, LinearMap map, bool symmetric,
                       int most_steps, double *re, double *modulus) {
    Scope work = scope_beside(scope);
    Basis basis;
    DominantResult result;
    const Dominant job = {map, symmetric, 1, symmetric ? 1e-5 : 1e-6, .most_steps = most_steps};
    const bool ok =
        basis_create(&work, shape, NULL, 1, &basis) && find_dominant(&basis, &job, &result);
    *re = ok ? result.re[0] : MISSING;
    *modulus = ok ? result.radius : MISSING;
    scope_free(&work);
    return ok;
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

static bool small_spectrum(Scope *work, Properties *p, double *sigma_min) {
    const Csr *a = p->compact.matrix;
    assert(a);
    double *dense = dense_of_csr(work, a), *re = NEW(work, double, a->n),
           *im = NEW(work, double, a->n);
    if (failed(work) || !dense_singular_values(work, a->n, a->n, dense, re))
        return false;
    p->sigma_max = re[0];
    *sigma_min = re[a->n - 1];
    if (p->balanced)
        return true;
    if (!(dense = dense_of_csr(work, a)) || !dense_eigen(work, a->n, dense, re, im, NULL))
        return false;
    p->lambda_min = HUGE_VAL;
    p->lambda_max = -HUGE_VAL;
    kernels()->extremes(re, a->n, &p->lambda_min, &p->lambda_max);
    return true;
}

/* The small end of each spectrum comes from the inverse. */
static bool large_spectrum(Scope *work, Properties *p, double *sigma_min) {
    LinearSystem system = *p->system, transposed;
    const Operator *a = &system.a;
    Chain product = {{apply_operator, &system.a, 0},
                     {apply_operator, &transposed.a, 0},
                     NEW(work, double, a->size)};
    Chain inverse = {.between = product.between};
    double re = 0, modulus = 0;
    if (!product.between ||
        (!a->singular && !accurate_inverse(work, &system, false, &inverse.first)))
        return false;
    if (a->symmetric) {
        p->sigma_max = fmax(-p->lambda_min, p->lambda_max);
        if (!a->singular && estimate_dominant(work, a, inverse.first, true, 100, &re, &modulus))
            *sigma_min = 1 / modulus;
        p->lambda_min = p->lambda_min > 0 && re > 0 ? fmin(p->lambda_min, 1 / re) : p->lambda_min;
        return !failed(work);
    }
    if (!linear_transpose(work, &system, &transposed) ||
        !estimate_dominant(work, a, (LinearMap){apply_chain, &product, 0}, true, 150, &re,
                           &modulus))
        return false;
    p->sigma_max = sqrt(modulus);
    if (!a->singular && accurate_inverse(work, &transposed, false, &inverse.second) &&
        estimate_dominant(work, a, (LinearMap){apply_chain, &inverse, 0}, true, 20, &re, &modulus))
        *sigma_min = 1 / sqrt(modulus);
    if (p->balanced || failed(work))
        return !failed(work);
    double far = 0, near = 0;
    if (!a->singular && estimate_dominant(work, a, inverse.first, false, 22, &re, &modulus))
        near = re / square(modulus);
    estimate_dominant(work, a, product.first, false, 100, &far, &modulus);
    p->lambda_min = fmin(near, far);
    p->lambda_max = fmax(near, far);
    return !failed(work);
}

static bool find_spectrum(Scope *work, Properties *p) {
    const Operator *a = &p->system->a;
    const Csr *matrix = p->compact.matrix;
    double ends[2] = {0}, sigma_min = 0;
    if (p->balanced && !symmetric_ends(work, p->balanced, ends))
        return false;
    p->lambda_min = ends[0];
    p->lambda_max = ends[1];
    if (!(p->estimated ? large_spectrum : small_spectrum)(work, p, &sigma_min))
        return false;
    const double zero = 8 * DBL_EPSILON * p->sigma_max;
    p->lambda_min =
        fabs(p->lambda_min) <= zero || (a->singular && fabs(p->lambda_min) < 1e-9 * p->sigma_max)
            ? 0
            : p->lambda_min;
    p->condition = sigma_min > zero ? p->sigma_max / sigma_min : HUGE_VAL;
    ends[0] = p->lambda_min;
    const Csr *transpose = a->symmetric ? NULL : csr_transpose(work, matrix);
    const Csr *part = transpose ? csr_add(work, 0.5, matrix, 0.5, transpose) : NULL;
    if (failed(work) || (part && !symmetric_ends(work, part, ends)))
        return false;
    p->least_symmetric = ends[0];
    p->positive_definite = ends[0] > zero && !a->singular;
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
    Scope work = scope_beside(scope);
    const bool ok = !failed(scope) && find_spectrum(&work, p);
    scope_free(&work);
    const bool dominant =
        p->rows.dominance == DOMINANCE_STRICT ||
        (p->rows.dominance == DOMINANCE_WEAK && p->irreducible && p->rows.some_row_strict);
    p->m_matrix = p->rows.positive_diagonal && p->rows.nonpositive_elsewhere &&
                  (dominant || p->lambda_min > 0);
    return ok;
}
