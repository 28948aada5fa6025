#include "eigen/complex_modes.h"

#include "backends/direct.h"
#include "base/numeric.h"
#include "base/text.h"
#include "eigen/harmonic.h"
#include "eigen/search.h"
#include "linalg/compact.h"
#include "linalg/vector.h"
#include "solvers/separable.h"
#include "solvers/solve.h"

#include <string.h>

/* The complex unknowns of a solid whose factors would cost more than an iteration without them. */
enum { LARGE_SOLID = 8000, LARGEST_DENSE = 1500 };

typedef struct {
    Scope *scope;
    const EigenRequest *request;
    Compact compact;
    Operator a, mass, shifted; /* real forms; the mass may have no kind */
    bool is_hermitian;
    Interval imaginary; /* of the reaction */
} Pencil;

static bool take_real_form(Scope *scope, const Operator *given, Compact *compact, Operator *form) {
    const Csr *matrix = operator_compact(scope, given, compact) ? compact->matrix : NULL;
    if (matrix && !given->is_complex)
        matrix = real_form(scope, matrix, NULL);
    if (matrix)
        *form = csr_operator(matrix, given->symmetric);
    return matrix;
}

static const Operator *mass_of(const Pencil *p) {
    return p->mass.kind ? &p->mass : NULL;
}

static double complex diagonal_at(const Operator *a, int i) {
    return a ? complex_of(csr_at(operator_csr(a), i, i), csr_at(operator_csr(a), i + 1, i)) : 1;
}

/* The low modes of differences live where the real part of the reaction is least, and share its
 * imaginary part. */
static double imaginary_part_at_end(Pencil *p, int end) {
    double complex best = 0;
    p->imaginary = (Interval){HUGE_VAL, -HUGE_VAL};
    for (int i = 0; i < (int)p->a.size; i += 2) {
        const Csr *a = operator_csr(&p->a);
        double complex sum = 0;
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            sum += a->column[e] % 2 ? complex_of(0, -a->value[e]) : a->value[e];
        sum /= diagonal_at(mass_of(p), i);
        best = !i || end * creal(sum) > end * creal(best) ? sum : best;
        p->imaginary =
            (Interval){fmin(p->imaginary.low, cimag(sum)), fmax(p->imaginary.high, cimag(sum))};
    }
    return p->is_hermitian || !p->request->system->nesting.lines || !isfinite(cimag(best))
               ? 0
               : cimag(best);
}

/* The real parts of the eigenvalues lie within the spectrum of the Hermitian part. */
static bool find_pole(Pencil *p, double complex *pole) {
    const EigenRequest *r = p->request;
    const int end = r->largest ? 1 : -1;
    Scope work = scope_beside(p->scope);
    double **v = vectors_create(&work, 2, p->a.size), bound = 0, step = 0;
    if (v) {
        operator_random(&p->a, v[0], 1);
        operator_apply(&p->a, v[1], v[0]);
        step = vector_norm(v[1], p->a.size);
        if (mass_of(p))
            operator_apply(&p->mass, v[1], v[0]);
        step *= 1e-10 / vector_norm(v[mass_of(p) != NULL], p->a.size);
    }
    LinearSystem part = {0};
    Operator transposed;
    if (isnan(r->shift) && (!mass_of(p) || p->mass.symmetric) &&
        operator_transpose(&work, &p->a, &transposed) &&
        operator_combine(&work, 0.5, &p->a, 0.5, &transposed, &part.a)) {
        part.a.symmetric = true;
        spectrum_bound(&work, &part, mass_of(p), end, &bound);
    }
    scope_free(&work);
    /* The pole must not be an eigenvalue. */
    *pole = isnan(r->shift)
                ? complex_of(bound + end * (1e-3 * fabs(bound) + 100 * step),
                             !mass_of(p) || p->mass.symmetric ? imaginary_part_at_end(p, end) : 0)
                : complex_of(r->shift, r->shift_imag) * (1 - 1e-5) - step;
    return !failed(p->scope);
}

/* Returns its name; NULL if there is none that suits. */
static const char *rough_inverse_of(Scope *scope, const Pencil *p, LinearMap *inverse) {
    const LinearSystem *given = p->request->system;
    if (given->nesting.dim < 3 || p->a.size / 2 <= LARGE_SOLID || !given->a.is_complex ||
        given->constraint.schur)
        return NULL;
    if (separable_inverse(scope, &given->nesting, operator_csr(&p->shifted),
                          mass_of(p) ? operator_csr(&p->mass) : NULL, inverse))
        return "the modes of a line";
    LinearSystem *system =
        isnan(p->request->shift) && !p->request->largest ? NEW(scope, LinearSystem, 1) : NULL;
    Method cycle = method_unnamed();
    if (!system)
        return NULL;
    *system = (LinearSystem){.a = p->shifted, .nesting = given->nesting};
    cycle.solver = SOLVER_GMRES;
    cycle.precond = PRECOND_MG;
    const LinearSolve *solve = solve_prepare(scope, system, &cycle);
    if (solve)
        *inverse = solve->solver->inverse;
    return solve ? "multigrid" : NULL;
}

static bool run_method(Pencil *p, const char *method, HarmonicJob job, ComplexPair *found,
                       EigenPairs *pairs) {
    const bool is_auto = strcmp(method, "auto") == 0;
    Scope work = scope_beside(p->scope);
    const char *rough = (is_auto || job.projects) && !job.is_dense
                            ? rough_inverse_of(&work, p, &job.inverse)
                            : NULL;
    HarmonicJob brief = job;
    brief.cap /= is_auto && p->request->limits.iterations < 0 ? 2 : 1;
    const bool has_searched = rough && harmonic_search(p->scope, &brief, found, pairs);
    scope_free(&work);
    if (has_searched) {
        pairs->method =
            text_format(p->scope, "%s, preconditioned by %s", is_auto ? "davidson" : method, rough);
        if (pairs->status != STATUS_MAX_ITERATIONS || !is_auto ||
            p->request->limits.iterations >= 0)
            return true;
        warn(p->scope,
             "auto: %s was slow; moving to the factors of the whole matrix, which may take minutes",
             pairs->method);
    }
    Factors factors = {.name = ""};
    if (failed(p->scope) || (!job.is_dense && !direct_factor(p->scope, &p->shifted, &factors)))
        return false;
    job.inverse = factors.inverse;
    job.is_exact = true;
    pairs->method = job.is_dense ? "dense" : is_auto ? "arnoldi" : method;
    return harmonic_search(p->scope, &job, found, pairs);
}

static double rank_of(const EigenRequest *r, double complex value) {
    return isnan(r->shift) ? (r->largest ? -1 : 1) * (creal(value) + 1e-7 * cabs(value))
                           : cabs(value - complex_of(r->shift, r->shift_imag));
}

/* |x^H B x| = 1, and the largest entry is positive. A real problem keeps the real part. */
static double *finished_vector(const Pencil *p, double *x) {
    const size_t size = p->a.size;
    double *product = NEW(p->scope, double,
                          size > p->request->system->a.size ? size : p->request->system->a.size);
    size_t top = 0;
    if (!product)
        return NULL;
    for (size_t i = 0; i < size; i += 2)
        top = hypot(x[i], x[i + 1]) > (1 + 1e-6) * hypot(x[top], x[top + 1]) ? i : top;
    complex_scale(x, 1 / complex_of(x[top], x[top + 1]), x, size);
    if (mass_of(p))
        operator_apply(&p->mass, product, x);
    vector_scale(x, 1 / sqrt(cabs(complex_dot(x, mass_of(p) ? product : x, size))), x, size);
    if (p->request->system->a.is_complex)
        return x;
    for (size_t i = 0; i < size / 2; i++)
        x[i] = x[2 * i];
    vector_zero(product, p->request->system->a.size);
    compact_scatter(&p->compact, product, x);
    return product;
}

static void keep_wanted(const Pencil *p, ComplexPair *found, int count, EigenPairs *pairs) {
    const EigenRequest *r = p->request;
    for (int k = 0; k < r->count; k++) {
        int best = k;
        for (int j = k + 1; j < count; j++)
            best = rank_of(r, found[j].value) < rank_of(r, found[best].value) ? j : best;
        const ComplexPair pair = found[best];
        found[best] = found[k];
        pairs->re[k] = creal(pair.value);
        pairs->im[k] = p->is_hermitian ? 0 : cimag(pair.value);
        pairs->residual[k] = pair.residual;
        pairs->converged[k] = pair.converged;
        pairs->vectors[k] = finished_vector(p, pair.vector);
        if (!pair.converged && pairs->status == STATUS_CONVERGED)
            pairs->status = STATUS_STAGNATED;
    }
}

static bool check_method(const Pencil *p, const char *method) {
    static const char *const known[] = {"auto", "arnoldi", "jacobi-davidson", "dense", "lanczos"};
    for (int k = 0; k < COUNT_OF(known) - !p->is_hermitian; k++)
        if (strcmp(method, known[k]) == 0)
            return true;
    return refuse(
        p->scope,
        "%s cannot serve this complex problem or shift; use --method arnoldi or jacobi-davidson",
        method);
}

bool complex_eigen_solve(Scope *scope, const EigenRequest *r, const char *method,
                         EigenPairs *pairs) {
    Pencil p = {.scope = scope, .request = r};
    Compact unused;
    if (!take_real_form(scope, &r->system->a, &p.compact, &p.a) ||
        (r->mass && !take_real_form(scope, r->mass, &unused, &p.mass)))
        return false;
    if (!is_complex_linear(operator_csr(&p.a)))
        return refuse(scope,
                      "a complex eigenproblem cannot hold conj(), real() or imag() of an unknown");
    const int n = (int)(p.a.size / 2);
    p.is_hermitian = p.a.symmetric && (!r->mass || p.mass.symmetric);
    /* Nearest to the pole is not quite least in the real part, so a few more are found. */
    const int wanted = r->count + (p.is_hermitian || !isnan(r->shift) ? 0 : 4 + r->count / 2);
    HarmonicJob job = {.request = r,
                       .shifted = &p.shifted,
                       .mass = mass_of(&p),
                       .projects = strcmp(method, "jacobi-davidson") == 0,
                       .is_dense = strcmp(method, "dense") == 0 || 2 * wanted + 22 > n ||
                                   (strcmp(method, "auto") == 0 && isnan(r->shift) && n <= 300 &&
                                    !r->system->constraint.schur),
                       .cap =
                           r->limits.iterations >= 0 ? r->limits.iterations : 200 + 100 * wanted};
    job.wanted = job.is_dense ? n : wanted;
    if (r->count > n || (job.is_dense && n > LARGEST_DENSE))
        return refuse(scope,
                      "there are %d complex unknowns: that is the most eigenvalues, and the dense "
                      "method takes %d at most",
                      n, LARGEST_DENSE);
    ComplexPair *found = NEW(scope, ComplexPair, job.wanted);
    const Csr *shifted = found && check_method(&p, method) && find_pole(&p, &job.pole)
                             ? real_form_add(scope, operator_csr(&p.a), -job.pole,
                                             r->mass ? operator_csr(&p.mass) : NULL)
                             : NULL;
    if (!shifted)
        return false;
    p.shifted = csr_operator(shifted, p.is_hermitian && cimag(job.pole) == 0);
    if (!run_method(&p, method, job, found, pairs))
        return false;
    const bool is_spread =
        !r->system->nesting.dim ||
        p.imaginary.high - p.imaginary.low > 20 * cabs(found[job.wanted - 1].value - job.pole);
    if (isnan(r->shift) && !p.is_hermitian && !job.is_dense && is_spread)
        warn(scope,
             "the search was made near %.4g%+.4gi, so an eigenvalue far from that may have been "
             "missed; give a --shift, or use --method dense",
             creal(job.pole), cimag(job.pole));
    keep_wanted(&p, found, job.wanted, pairs);
    return !failed(scope);
}
