/* The table of methods, and the choice among them. */
#include "eigen/eigen.h"

#include "backends/lapack.h"
#include "eigen/general.h"
#include "eigen/transform.h"
#include "linalg/structure.h"
#include "linalg/vector.h"

#include <limits.h>

typedef struct {
    Choice choice;
    bool (*search)(Search *search); /* leaves a subspace that holds the wanted vectors */
    ComplexSearch *complex_search;  /* for a complex pencil or shift; or NULL */
    int cap;                        /* of iterations, for each eigenvalue */
    bool needs_symmetry, takes_shift;
} EigenMethod;

static bool whole_space(Search *s) {
    for (; s->basis.count < s->basis.most; s->basis.count++)
        if (!basis_randomise(&s->basis, s->basis.count))
            return false;
    return true;
}

enum { AUTO, LANCZOS = 5, ARNOLDI, JACOBI_DAVIDSON, LOBPCG, DENSE };

// clang-format off
static const EigenMethod methods[] = {
    {.choice = {"auto", "lobpcg; lanczos near a shift; arnoldi without symmetry; dense if tiny"}},
    {{"power", "power iteration"}, power_search, .cap = 1000000},
    {{"inverse", "inverse iteration"}, inverse_search, .cap = 5000, .takes_shift = true},
    {{"rayleigh-sd", "steepest descent on the Rayleigh quotient"},
     descent_search, .cap = 1000000, .needs_symmetry = true},
    {{"rayleigh-cg", "conjugate gradients on the Rayleigh quotient"},
     conjugate_search, .cap = 100000, .needs_symmetry = true},
    [LANCZOS] = {{"lanczos", "restarted Lanczos on the inverse"},
     krylov_search, complex_arnoldi, 2000, .needs_symmetry = true, .takes_shift = true},
    [ARNOLDI] = {{"arnoldi", "restarted Arnoldi on the inverse"},
     krylov_search, complex_arnoldi, 2000, .takes_shift = true},
    [JACOBI_DAVIDSON] = {{"jacobi-davidson", "Jacobi-Davidson with a fixed preconditioner"},
     davidson_search, complex_jacobi_davidson, 1000, .needs_symmetry = true, .takes_shift = true},
    [LOBPCG] = {{"lobpcg", "LOBPCG with multigrid"}, lobpcg_search, .cap = 300, .needs_symmetry = true},
    [DENSE] = {{"dense", "all eigenvalues, by LAPACK"}, whole_space, complex_dense, 1, .takes_shift = true},
};
// clang-format on
const Family eigen_family = FAMILY_OF(methods);

/* For `auto`, where factors would cost too much. */
static const EigenMethod davidson = {{"davidson", NULL}, .complex_search = complex_davidson};

/* The dense method takes n^3 operations: next to nothing for the tiny sizes, seconds as a fallback
 * and minutes at the most. A block of LOBPCG costs the square of its width. */
static const struct {
    double tiny, tiny_complex, dense_fallback, most_dense;
    int widest_block;
    double conditioned_wind; /* the Peclet number of the domain, beyond which there is a warning */
    double residual;         /* over the largest eigenvalue: no pair with more counts */
} limit = {.tiny = 30,
           .residual = 1e-3,
           .tiny_complex = 300,
           .dense_fallback = 2000,
           .most_dense = 5000,
           .widest_block = 40,
           .conditioned_wind = 25};

static bool is_complex(const EigenRequest *r) {
    return r->system->a.is_complex || r->shift_imag != 0;
}

/* A method, and the one that takes over if it is slow. */
typedef struct {
    const EigenMethod *first, *next;
} EigenPlan;

static EigenPlan plan_for_complex(Scope *scope, const EigenRequest *r) {
    const double n = (double)r->system->a.unknowns / (r->system->a.is_complex ? 2 : 1);
    if (n <= limit.tiny_complex && isnan(r->shift) && !r->system->constraint.schur)
        return (EigenPlan){&methods[DENSE], NULL};
    if (has_costly_factors(scope, r))
        return (EigenPlan){&davidson, &methods[ARNOLDI]};
    return (EigenPlan){&methods[ARNOLDI], NULL};
}

static EigenPlan plan_for_real(Scope *scope, const EigenRequest *r) {
    const double n = (double)r->system->a.unknowns;
    const EigenMethod *dense = n <= limit.dense_fallback ? &methods[DENSE] : NULL;
    if (n <= limit.tiny || 5.0 * r->count > n)
        return (EigenPlan){&methods[DENSE], NULL};
    if (!pencil_is_symmetric(r))
        return (EigenPlan){&methods[ARNOLDI], dense};
    if (isnan(r->shift) && r->count <= limit.widest_block && !r->is_untransformed &&
        !has_cheap_factors(scope, r))
        return (EigenPlan){&methods[LOBPCG], dense ? dense : &methods[LANCZOS]};
    return (EigenPlan){&methods[LANCZOS], dense};
}

static bool check_complex(Scope *scope, const EigenRequest *r, const EigenMethod *method) {
    if (r->is_untransformed)
        return refuse(scope, "--transform none needs a real problem");
    if (!method->complex_search || (method == &methods[LANCZOS] && !pencil_is_symmetric(r)))
        return refuse(scope,
                      "%s cannot serve this complex problem or shift; use --method arnoldi or "
                      "jacobi-davidson",
                      method->choice.name);
    return true;
}

static bool check_real(Scope *scope, const EigenRequest *r, const EigenMethod *method) {
    const double n = (double)r->system->a.unknowns;
    const char *name = method->choice.name;
    if (r->count > n)
        refuse(scope, "--count asks for %d eigenvalues, but there are only %.0f unknowns", r->count,
               n);
    if (method->needs_symmetry && !pencil_is_symmetric(r))
        refuse(scope, "%s needs a symmetric problem, and this one is not; use --method arnoldi",
               name);
    if (!method->takes_shift && !isnan(r->shift))
        refuse(scope,
               "%s finds an end of the spectrum, and takes no shift; use --method lanczos, arnoldi "
               "or inverse",
               name);
    if (r->is_untransformed && !isnan(r->shift))
        refuse(scope, "--transform none finds an end of the spectrum, and takes no shift");
    if (r->is_untransformed && method->search != krylov_search)
        warn(scope, "--transform has no effect, as the method is %s", name);
    if (method == &methods[DENSE] && n > limit.most_dense)
        refuse(scope,
               "so many eigenvalues need the dense method, which is limited to %.0f unknowns",
               limit.most_dense);
    return !failed(scope);
}

static bool search_with(Scope *scope, const EigenRequest *r, const EigenMethod *method,
                        EigenPairs *pairs) {
    if (is_complex(r))
        return method->complex_search(scope, r, pairs);
    Search s = {.scope = scope,
                .request = r,
                .system = r->system,
                .a = &r->system->a,
                .b = r->mass,
                .symmetric = pencil_is_symmetric(r),
                .sign = r->largest && isnan(r->shift) ? -1 : 1,
                .cap = r->limits.iterations >= 0
                           ? r->limits.iterations
                           : (int)fmin(INT_MAX - 1, (double)method->cap * r->count)};
    WORK_SCOPE(work, scope);
    return basis_create(scope, s.a, r->mass && r->mass->symmetric ? r->mass : NULL, r->seed,
                        &s.basis) &&
           method->search(&s) && extract_pairs(&work, &s, pairs);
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
    request.starts = NULL;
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
        while (i + 1 < size && fabs(x[i]) < (1 - SAME_ENTRY) * largest)
            i++;
        vector_scale(x, copysign(1 / largest, x[i]), x, size);
        vector_scale(
            x, 1 / sqrt(r->mass ? operator_apply(r->mass, product, x) : vector_dot(x, x, size)), x,
            size);
    }
    return product;
}

/* The first method gets little time if the dense one can take over. */
static bool follow_plan(Scope *scope, const EigenRequest *r, EigenPlan plan, EigenPairs *pairs) {
    enum { BRIEF_ITERATIONS = 200, MORE_FOR_EACH_PAIR = 50 };
    const bool may_move_on = plan.next && r->limits.iterations < 0;
    EigenRequest brief = *r;
    if (may_move_on && plan.next == &methods[DENSE])
        brief.limits.iterations =
            BRIEF_ITERATIONS + (int)r->system->a.unknowns + MORE_FOR_EACH_PAIR * r->count;
    if (!search_with(scope, &brief, plan.first, pairs))
        return false;
    if (!may_move_on || pairs->status == STATUS_CONVERGED || pairs->status == STATUS_INTERRUPTED)
        return true;
    if (plan.first == &davidson)
        warn(scope,
             "auto: %s was slow; moving to the factors of the whole matrix, which may take minutes",
             pairs->method);
    pairs->method =
        text_format(scope, "%s, as %s was slow", plan.next->choice.name, plan.first->choice.name);
    return search_with(scope, r, plan.next, pairs);
}

/* If one was missed, Lanczos' method looks again, from other vectors. */
static bool check_count(Scope *scope, const EigenRequest *r, EigenPairs *pairs) {
    EigenRequest again = *r;
    again.seed++;
    again.starts = NULL;
    pairs->census = count_by_inertia(scope, r, MASS_DEFINITE, pairs);
    if (pairs->census == ONE_MISSED && r->method == AUTO &&
        search_with(scope, &again, &methods[LANCZOS], pairs)) {
        pairs->method = "lanczos, as the inertia showed that one was missed";
        pairs->census = count_by_inertia(scope, r, MASS_DEFINITE, pairs);
    }
    return !failed(scope);
}

MassSign mass_sign(Scope *scope, const Operator *mass) {
    WORK_SCOPE(work, scope);
    Compact compact;
    const Csr *b = mass && operator_compact(&work, mass, &compact) ? compact.matrix : NULL;
    Interval diagonal = {b ? HUGE_VAL : 1, b ? -HUGE_VAL : 1};
    for (int i = 0; b && i < b->n; i++) {
        /* A complex one may have any phase. */
        const double own =
            b->is_complex ? hypot(csr_at(b, i, i), csr_at(b, i, i ^ 1)) : csr_at(b, i, i);
        diagonal = (Interval){fmin(diagonal.low, own), fmax(diagonal.high, own)};
        for (size_t e = b->start[i]; own == 0 && e < b->start[i + 1]; e++)
            if (b->value[e] != 0)
                return MASS_INDEFINITE;
    }
    if (diagonal.low >= 0)
        return diagonal.low > 0 ? MASS_DEFINITE : MASS_SINGULAR;
    return diagonal.high <= 0 ? MASS_NEGATIVE : MASS_INDEFINITE;
}

/* The spectrum of an indefinite pencil has no ends, and its eigenvalues nearest to 0 are taken. */
static bool solve_general(Scope *scope, const EigenRequest *given, MassSign sign,
                          EigenPairs *pairs) {
    EigenRequest r = *given;
    const size_t size = r.system->a.size;
    const bool has_end = r.has_left_end || (!r.inertia && sign <= MASS_SINGULAR);
    double *product = NEW(scope, double, size);
    if (r.method != AUTO && r.method != ARNOLDI && r.method != LANCZOS)
        return refuse(scope,
                      "%s needs a weight that is positive for every unknown, and an "
                      "eigenvalue to the first power; use --method arnoldi",
                      methods[r.method].choice.name);
    if (r.largest && isnan(r.shift))
        return refuse(scope, "that end of this spectrum lies at infinity; give a --shift");
    r.shift = has_end || !isnan(r.shift) ? r.shift : 0;
    if (!product || !general_search(scope, &r, pairs))
        return false;
    pairs->census = count_by_inertia(scope, &r, sign, pairs);
    for (int k = 0; k < r.count && sign <= MASS_SINGULAR; k++) {
        const Operator *weight = r.inertia ? r.inertia : r.mass;
        double *x = pairs->vectors[k];
        const double norm =
            fabs(weight ? operator_apply(weight, product, x) : vector_dot(x, x, size));
        vector_scale(x, norm > 0 ? 1 / sqrt(norm) : 1, x, size);
    }
    return true;
}

/* With a singular mass, the rounding error of a vector may be large enough to excuse any residual.
 */
static void doubt_residuals(const EigenRequest *r, EigenPairs *pairs) {
    for (int k = 0; k < r->count; k++)
        if (pairs->residual[k] > limit.residual * vector_max(pairs->re, (size_t)r->count)) {
            pairs->converged[k] = false;
            pairs->status = pairs->status == STATUS_CONVERGED ? STATUS_STAGNATED : pairs->status;
        }
}

static bool solve_pencil(Scope *scope, const EigenRequest *r, MassSign sign, EigenPairs *pairs) {
    /* No bound finds the left end of such a spectrum. */
    const bool is_real_on_mesh =
        r->system->nesting.origin && !is_complex(r) && !r->is_untransformed;
    const bool is_general =
        r->inertia || sign != MASS_DEFINITE ||
        ((r->sweeps || is_real_on_mesh) && !r->largest && r->method == AUTO && isnan(r->shift) &&
         !pencil_is_symmetric(r) && (double)r->system->a.unknowns > limit.tiny);
    EigenPlan plan = {&methods[r->method], NULL};
    if (r->method == AUTO)
        plan = is_complex(r) ? plan_for_complex(scope, r) : plan_for_real(scope, r);
    if ((!is_general && !(is_complex(r) ? check_complex : check_real)(scope, r, plan.first)) ||
        !lapack_require(scope))
        return false;
    *pairs = (EigenPairs){.method = plan.first->choice.name,
                          NEW(scope, double, r->count),
                          NEW(scope, double, r->count),
                          NEW(scope, double, r->count),
                          NEW(scope, bool, r->count),
                          NEW(scope, double *, r->count)};
    if (failed(scope))
        return false;
    if (is_general)
        return solve_general(scope, r, sign, pairs);
    if (is_complex(r))
        return follow_plan(scope, r, plan, pairs);
    if (!pencil_is_symmetric(r) && search_balanced(scope, r, plan.first, pairs))
        return normalise(scope, r, pairs);
    const PdeProperties *pde = &r->system->pde;
    if (!pencil_is_symmetric(r) && pde->peclet * pde->cells_across > limit.conditioned_wind)
        warn(scope,
             "with convection this strong the eigenvalues may be ill-conditioned: a small residual "
             "does not prove them accurate");
    return !failed(scope) && follow_plan(scope, r, plan, pairs) && check_count(scope, r, pairs) &&
           normalise(scope, r, pairs);
}

bool eigen_solve(Scope *scope, const EigenRequest *r, EigenPairs *pairs) {
    const MassSign sign = mass_sign(scope, r->mass);
    if (sign != MASS_SINGULAR || r->inertia || r->method == AUTO || r->method == ARNOLDI ||
        r->method == LANCZOS) {
        if (solve_pencil(scope, r, sign, pairs) && pairs->census == ONE_MISSED)
            pairs->status = STATUS_STAGNATED;
        return !failed(scope);
    }
    /* The methods for study take such a mass as it is. A constraint makes the matrix indefinite, so
     * they seek the low end next to 0. */
    EigenRequest own = *r;
    own.always_counts = false;
    own.shift = r->system->constraint.schur && isnan(r->shift) && !r->largest ? 0 : r->shift;
    if (!solve_pencil(scope, &own, MASS_DEFINITE, pairs))
        return false;
    doubt_residuals(r, pairs);
    return true;
}
