/* Chooses a method, and extracts the eigenpairs from the subspace that it finds. */
#include "eigen/search.h"

#include "backends/lapack.h"
#include "base/numeric.h"
#include "eigen/complex_modes.h"
#include "linalg/block.h"
#include "linalg/compact.h"
#include "linalg/structure.h"
#include "linalg/vector.h"

static bool whole_space(Search *s) {
    for (; s->basis.count < s->basis.most; s->basis.count++)
        if (!basis_randomise(&s->basis, s->basis.count))
            return false;
    return true;
}

typedef struct {
    Choice choice;
    bool (*search)(Search *search);
    bool needs_symmetry, takes_shift;
    int cap; /* of iterations, for each eigenvalue */
} EigenMethod;

enum { AUTO, LANCZOS = 5, ARNOLDI, LOBPCG = 8, DENSE };
static const EigenMethod methods[] = {
    {.choice = {"auto", "lobpcg; lanczos near a shift; arnoldi without symmetry; dense if tiny"}},
    {{"power", "power iteration"}, power_search, false, false, 1000000},
    {{"inverse", "inverse iteration"}, inverse_search, false, true, 5000},
    {{"rayleigh-sd", "steepest descent on the Rayleigh quotient"},
     descent_search,
     true,
     false,
     1000000},
    {{"rayleigh-cg", "conjugate gradients on the Rayleigh quotient"},
     conjugate_search,
     true,
     false,
     100000},
    [LANCZOS] = {{"lanczos", "restarted Lanczos on the inverse"}, krylov_search, true, true, 2000},
    [ARNOLDI] = {{"arnoldi", "restarted Arnoldi on the inverse"}, krylov_search, false, true, 2000},
    {{"jacobi-davidson", "Jacobi-Davidson with a fixed preconditioner"},
     davidson_search,
     true,
     true,
     1000},
    [LOBPCG] = {{"lobpcg", "LOBPCG with multigrid"}, lobpcg_search, true, false, 300},
    [DENSE] = {{"dense", "all eigenvalues, by LAPACK"}, whole_space, false, true, 1},
};
const Family eigen_family = FAMILY_OF(methods);

static int suited_method(const EigenRequest *r, bool symmetric) {
    const size_t n = r->system->a.unknowns;
    if (n <= 30 || 5 * (size_t)r->count > n)
        return DENSE;
    if (!symmetric)
        return ARNOLDI;
    return isnan(r->shift) && r->count <= 40 && !r->is_untransformed ? LOBPCG : LANCZOS;
}

static const EigenMethod *choose_method(Scope *scope, const EigenRequest *r, bool symmetric) {
    const double n = (double)r->system->a.unknowns;
    const EigenMethod *method =
        &methods[r->method == AUTO ? suited_method(r, symmetric) : r->method];
    if (r->count > n)
        refuse(scope, "--count asks for %d eigenvalues, but there are only %.0f unknowns", r->count,
               n);
    if (method->needs_symmetry && !symmetric)
        refuse(scope, "%s needs a symmetric problem, and this one is not; use --method arnoldi",
               method->choice.name);
    if (!method->takes_shift && !isnan(r->shift))
        refuse(scope,
               "%s finds an end of the spectrum, and takes no shift; use --method lanczos, arnoldi "
               "or inverse",
               method->choice.name);
    if (r->is_untransformed && !isnan(r->shift))
        refuse(scope, "--transform none finds an end of the spectrum, and takes no shift");
    if (r->is_untransformed && method->search != krylov_search)
        warn(scope, "--transform has no effect, as the method is %s", method->choice.name);
    if (method == &methods[DENSE] && n > 5000)
        refuse(scope,
               "so many eigenvalues need the dense method, which is limited to 5000 unknowns");
    return failed(scope) ? NULL : method;
}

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
            vector_mix(r, 1, r, term ? (part ? -1 : 1) * ritz->im[first] : -ritz->re[first], x,
                       size);
            length = term ? length : hypot(length, vector_norm(x, size));
        }
        residual = hypot(residual, vector_norm(r, size));
    }
    *noise /= length;
    return residual / length;
}

static bool extract(Scope *work, Search *s, EigenPairs *pairs) {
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

static bool search_with(Scope *scope, const EigenRequest *r, const EigenMethod *method,
                        EigenPairs *pairs) {
    const Operator *a = &r->system->a;
    Search s = {scope,
                r,
                r->system,
                a,
                r->mass,
                a->symmetric && (!r->mass || r->mass->symmetric),
                r->largest && isnan(r->shift) ? -1 : 1,
                .cap = r->limits.iterations >= 0 ? r->limits.iterations
                                                 : (int)fmin(2e9, (double)method->cap * r->count)};
    Scope work = scope_beside(scope);
    const bool ok =
        basis_create(scope, a, r->mass && r->mass->symmetric ? r->mass : NULL, r->seed, &s.basis) &&
        method->search(&s) && extract(&work, &s, pairs);
    scope_free(&work);
    return ok;
}

/* In a wind, the eigenvalues of A are so ill-conditioned that a tiny residual proves nothing.
 * Where a diagonal scaling makes A symmetric, the search runs on that matrix instead.
 * Returns false, without an error, where there is no such scaling. */
static bool search_balanced(Scope *scope, const EigenRequest *r, const EigenMethod *method,
                            EigenPairs *pairs) {
    const Operator *a = &r->system->a;
    Compact compact, mass = {0};
    double *log_scale = NULL;
    if (!operator_compact(scope, a, &compact) ||
        (r->mass && !operator_compact(scope, r->mass, &mass)))
        return false;
    const Csr *balanced = mass.matrix && csr_count(mass.matrix) > a->unknowns
                              ? NULL
                              : csr_balance(scope, compact.matrix, &log_scale);
    if (!balanced)
        return false;
    const LinearSystem system = {operator_of_csr(balanced),
                                 .coarsener.grid = r->system->coarsener.grid};
    const Operator b = mass.matrix ? operator_of_csr(mass.matrix) : (Operator){0};
    EigenRequest request = *r;
    request.system = &system;
    request.mass = mass.matrix ? &b : NULL;
    double **full = vectors_create(scope, r->count, a->size), top = -HUGE_VAL;
    if (!full || !search_with(scope, &request, method, pairs))
        return false;
    for (int i = 0; i < balanced->n; i++)
        top = fmax(top, log_scale[i]);
    for (int k = 0; k < r->count; k++) {
        for (int i = 0; i < balanced->n; i++)
            pairs->vectors[k][i] *= exp(log_scale[i] - top);
        compact_scatter(&compact, full[k], pairs->vectors[k]);
    }
    pairs->vectors = full;
    pairs->method = text_format(scope, "%s, on the symmetric matrix that a diagonal scaling gives",
                                pairs->method);
    return true;
}

static bool normalise(Scope *scope, const EigenRequest *r, EigenPairs *pairs) {
    const size_t size = r->system->a.size;
    double *product = NEW(scope, double, size);
    for (int k = 0; product && k < r->count; k++) {
        double *x = pairs->vectors[k];
        const double largest = vector_max(x, size);
        size_t i = 0;
        while (i + 1 < size && fabs(x[i]) < (1 - 1e-6) * largest)
            i++;
        vector_scale(x, copysign(1 / largest, x[i]), x, size);
        vector_scale(
            x, 1 / sqrt(r->mass ? operator_apply(r->mass, product, x) : vector_dot(x, x, size)), x,
            size);
    }
    return product;
}

/* A method of our own choosing gets little time, if the dense one can take over. */
static bool search_or_move_on(Scope *scope, const EigenRequest *r, const EigenMethod *method,
                              EigenPairs *pairs) {
    const size_t n = r->system->a.unknowns;
    if (r->method != AUTO || r->limits.iterations >= 0 || method == &methods[DENSE])
        return search_with(scope, r, method, pairs);
    const EigenMethod *next = n <= 2000                    ? &methods[DENSE]
                              : method == &methods[LOBPCG] ? &methods[LANCZOS]
                                                           : NULL;
    EigenRequest brief = *r;
    if (next == &methods[DENSE])
        brief.limits.iterations = 200 + (int)n + 50 * r->count;
    if (!search_with(scope, &brief, method, pairs))
        return false;
    if (!next || pairs->status == STATUS_CONVERGED || pairs->status == STATUS_INTERRUPTED)
        return true;
    pairs->method =
        text_format(scope, "%s, as %s was slow", next->choice.name, method->choice.name);
    return search_with(scope, r, next, pairs);
}

bool eigen_solve(Scope *scope, const EigenRequest *r, EigenPairs *pairs) {
    const bool symmetric = r->system->a.symmetric && (!r->mass || r->mass->symmetric);
    const bool is_complex = r->system->a.is_complex || r->shift_imag != 0;
    const EigenMethod *method =
        is_complex ? &methods[r->method] : choose_method(scope, r, symmetric);
    if (!method || !lapack_require(scope))
        return false;
    *pairs = (EigenPairs){.method = method->choice.name,
                          NEW(scope, double, r->count),
                          NEW(scope, double, r->count),
                          NEW(scope, double, r->count),
                          NEW(scope, bool, r->count),
                          NEW(scope, double *, r->count)};
    if (failed(scope))
        return false;
    if (is_complex && r->is_untransformed)
        return refuse(scope, "--transform none needs a real problem");
    if (is_complex)
        return complex_eigen_solve(scope, r, method->choice.name, pairs);
    if (!symmetric && search_balanced(scope, r, method, pairs))
        return normalise(scope, r, pairs);
    const Grid *grid = r->system->coarsener.grid;
    if (!symmetric && grid && r->system->peclet * grid->axis[0].cells > 25)
        warn(scope, "in so strong a wind the eigenvalues may be ill-conditioned: a small residual "
                    "does not prove them accurate");
    return !failed(scope) && search_or_move_on(scope, r, method, pairs) &&
           normalise(scope, r, pairs);
}
