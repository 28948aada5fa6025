#include "analysis/analysis.h"
#include "backends/lapack.h"
#include "linalg/vector.h"
#include "linear/methods/omega.h"

#include <float.h>

typedef struct {
    const Solver *solver;
    double *product;
} ErrorMap;

static void apply_error_map(void *state, double *out, const double *e) {
    const ErrorMap *g = state;
    const Solver *solver = g->solver;
    const size_t size = solver->a->size;
    operator_apply(solver->a, g->product, e);
    if (solver->kind->iterate)
        vector_copy(out, precondition(solver, out, g->product), size);
    else
        vector_mix(out, 1, e, -solver->omega, precondition(solver, out, g->product), size);
    nullspace_centre(&solver->system->null, out);
}

bool error_map(Scope *scope, Solver *solver, LinearMap *map) {
    const Operator *a = solver->a;
    ErrorMap *g = NEW(scope, ErrorMap, 1);
    if (!g)
        return false;
    *g = (ErrorMap){solver, NEW(scope, double, a->size)};
    *map = (LinearMap){apply_error_map, g, 0};
    return !failed(scope);
}

static bool is_sweep(const Solver *solver) {
    return solver->method.solver == SOLVER_GS || solver->method.solver == SOLVER_SOR;
}

/* Point methods do the same to a diagonally similar matrix, where rounding errors do far less harm.
 */
static Solver *on_balanced(Scope *scope, const Properties *p, Solver *solver, Properties *view) {
    const int ordering = solver->method.mg.ordering;
    LinearSystem *system = NEW(scope, LinearSystem, 1);
    *view = *p;
    if (!system || p->system->a.symmetric || !p->balanced || solver->mg ||
        method_traits(&solver->method) & (IS_EXACT | SEES_SCALING) || ordering > ORDER_REVERSE ||
        p->system->a.singular)
        return system ? solver : NULL;
    Method method = solver->method;
    method.omega_rule = OMEGA_GIVEN;
    method.mg.omega = solver->relaxation_omega > 0 ? solver->relaxation_omega : solver->omega;
    method.extrapolation = solver->relaxation_omega > 0 ? solver->extrapolation : 0;
    system->a = operator_of_csr(p->balanced);
    view->system = system;
    view->compact = (Compact){.matrix = p->balanced, .count = p->balanced->n};
    return solver_create(scope, system, &method);
}

static void sort_by_modulus(double *re, double *im, int n) {
    for (int i = 1; i < n; i++) {
        const double x = re[i], y = im[i];
        int j = i;
        for (; j > 0 && square(re[j - 1]) + square(im[j - 1]) < square(x) + square(y); j--) {
            re[j] = re[j - 1];
            im[j] = im[j - 1];
        }
        re[j] = x;
        im[j] = y;
    }
}

bool iteration_spectrum(Scope *scope, const Properties *p, Solver *solver, double *re, double *im) {

    WORK_SCOPE(work, scope);
    Properties view;
    LinearMap map;
    solver = on_balanced(&work, p, solver, &view);
    double *dense =
        solver && error_map(&work, solver, &map) ? dense_of_map(&work, &view, &map) : NULL;
    const bool ok = dense && dense_eigen(&work, p->compact.matrix->n, dense, re, im, NULL);
    sort_by_modulus(re, im, p->compact.matrix->n);
    return ok;
}

/* The ends of the spectrum of D^-1 A, if that is known to be real. */
static bool jacobi_ends(Scope *work, const Properties *p, double ends[2]) {
    Csr *s = p->balanced && p->rows.positive_diagonal ? csr_copy(work, p->balanced) : NULL;
    for (int i = 0; s && i < s->n; i++)
        for (size_t e = s->start[i]; e < s->start[i + 1]; e++)
            s->value[e] /= sqrt(csr_at(p->balanced, i, i)) *
                           sqrt(csr_at(p->balanced, s->column[e], s->column[e]));
    return s && symmetric_ends(work, s, p->system->a.singular, ends);
}

/* (lambda + omega - 1)^2 = lambda omega^2 mu^2 */
static double young_radius(double mu, double omega) {
    const double discriminant = square(omega * mu) - 4 * (omega - 1);
    return discriminant < HAIR ? omega - 1 : square((omega * mu + sqrt(discriminant)) / 2);
}

/* Where the spectrum is real, or follows from a real one, its ends give the radius. */
static void radius_by_theory(Scope *work, const Properties *p, const Solver *solver,
                             Prediction *out) {
    const int kind = solver->method.solver, ordering = solver->method.mg.ordering;
    const bool plain = kind == SOLVER_RICHARDSON && !solver->inverse.apply && p->balanced;
    double ends[2] = {p->lambda_min, p->lambda_max};
    if (plain && p->system->a.singular && !symmetric_ends(work, p->balanced, true, ends))
        return;
    if (!plain && (!(kind == SOLVER_JACOBI || is_sweep(solver)) || !jacobi_ends(work, p, ends)))
        return;
    if (!is_sweep(solver)) {
        const double low = fabs(1 - solver->omega * ends[0]),
                     high = fabs(1 - solver->omega * ends[1]);
        out->radius = fmax(low, high);
        /* Each end is known to a share of itself, so a small one is known well. */
        if (out->estimated)
            out->radius_error =
                fmax(high + ENDS_TOLERANCE * (high > low) - out->radius, out->radius_error);
        out->omega_opt = ends[0] * ends[1] > 0 ? 2 / (ends[0] + ends[1]) : MISSING;
    } else if (ordering <= ORDER_RED_BLACK && solver->omega == 1 &&
               csr_is_consistently_ordered(work, p->balanced)) {
        const double mu = 1 - ends[0];
        out->radius = young_radius(mu, solver->relaxation_omega);
        out->omega_opt = mu < 1 ? 2 / (1 + sqrt(1 - mu * mu)) : MISSING;
    }
}

static void find_best_omega(Scope *work, const Solver *solver, Prediction *out) {
    const int kind = solver->method.solver;
    bool is_best = true;
    if (solver->relaxation_omega > 0 && method_traits(&solver->method) & USES_OMEGA)
        best_relaxation(work, solver, &out->omega_opt, &is_best);
    out->omega_is_estimated = !is_best && !isnan(out->omega_opt);
    if (solver->mg || solver->relaxation_omega > 0 ||
        (kind != SOLVER_JACOBI && kind != SOLVER_RICHARDSON))
        return;
    if (!best_damping(work, solver->a, &solver->inverse, has_diagonal_splitting(&solver->method),
                      &out->omega_opt, &is_best) ||
        !is_best)
        out->omega_opt = MISSING;
    /* That no omega converges is a finding here. */
    if (work->context->error == ERROR_INPUT)
        clear_error(work);
}

/* A K-cycle is not linear, so its rate is that which an error settles to. */
static bool measure_rate(Scope *work, const Operator *a, const LinearMap *map, Prediction *out) {
    enum { STEPS = 40 };
    double **e = vectors_create(work, 2, a->size), log_rate = 0;
    if (!e)
        return false;
    operator_random(a, e[0], 1);
    for (int k = 0; k < 2 * STEPS; k++) {
        map_apply(map, e[1], e[0]);
        const double norm = fmax(vector_norm(e[1], a->size), DBL_MIN);
        log_rate += k >= STEPS ? log(norm) / STEPS : 0;
        vector_scale(e[0], 1 / norm, e[1], a->size);
    }
    out->radius = exp(log_rate);
    return true;
}

static bool find_radius(Scope *work, const Properties *p, Solver *solver, const LinearMap *map,
                        Prediction *out) {
    const double coarsest_digit = 1e-6; /* the radius is shown to at least this */
    const double uncertain = 0.05;      /* a Ritz residual that leaves about one digit */
    const int n = p->compact.matrix->n;
    if (is_flexible(solver))
        return measure_rate(work, solver->a, map, out);
    radius_by_theory(work, p, solver, out);
    if (isnan(out->omega_opt) && !failed(work))
        find_best_omega(work, solver, out);
    if (!isnan(out->radius) || failed(work))
        return !failed(work);
    if (out->estimated) {
        const int steps_when_large = solver->mg ? 80 : 200;
        const Estimate largest =
            estimate_dominant(work, solver->a, *map, false, n < 20000 ? 600 : steps_when_large);
        out->radius = largest.modulus;
        out->radius_error = fmax(out->radius_error, fmin(largest.residual, coarsest_digit));
        if (largest.residual > uncertain)
            warn(work,
                 "the spectral radius is uncertain: its estimate has a relative residual of %.2g",
                 largest.residual);
        return !failed(work);
    }
    double *re = NEW(work, double, n), *im = NEW(work, double, n);
    if (!re || !im || !iteration_spectrum(work, p, solver, re, im))
        return false;
    out->radius = hypot(re[0], im[0]);
    return true;
}

static bool watch_transient(Scope *work, const Operator *a, const LinearMap *map, Prediction *out) {
    const double budget = 1e7; /* steps times unknowns: about a tenth of a second */
    const int steps =
        (int)fmin(out->predicted_iterations, fmin(2000, 50 + budget / (double)a->size));
    double **e = vectors_create(work, 2, a->size);
    if (!e)
        return false;
    operator_random(a, e[0], 1);
    const double first = vector_norm(e[0], a->size);
    double worst = 100;
    for (int k = 1; k <= steps; k++) {
        map_apply(map, e[k % 2], e[!(k % 2)]);
        const double shrunk = vector_norm(e[k % 2], a->size) / first,
                     excess = shrunk / pow(out->radius, k);
        if (excess > worst && shrunk > ROUNDING) {
            worst = excess;
            out->transient_steps = k;
            out->transient = shrunk;
        }
    }
    return true;
}

static bool is_below_one(const Prediction *out) {
    return out->radius + out->radius_error < 1;
}

/* NULL if none applies. */
static const char *convergence_theorem(const Properties *p, const Solver *solver,
                                       const Prediction *out) {
    const int kind = solver->method.solver;
    const Smoother *smoother = method_smoother(&solver->method);
    const bool sweeps =
                   solver->relaxation_omega > 0 &&
                   !(smoother && (smoother->is_simultaneous || smoother->reach == BY_PLANES)) &&
                   kind != SOLVER_RICHARDSON && solver->omega <= 1,
               definite = p->system->a.symmetric && p->positive_definite;
    const double omega = sweeps ? solver->relaxation_omega : solver->omega;
    const bool point = (sweeps || kind == SOLVER_JACOBI) && omega <= 1;
    if (solver->kind->traits & IS_EXACT)
        return "It is a direct method, exact but for rounding.";
    if (point && p->rows.dominance == DOMINANCE_STRICT)
        return "It converges, because the matrix is strictly diagonally dominant.";
    if (point && p->rows.dominance == DOMINANCE_WEAK && p->irreducible && p->rows.some_row_strict)
        return "It converges, because the matrix is irreducible and weakly diagonally dominant, "
               "with one strict row at least.";
    if (sweeps && definite && omega < 2)
        return "It converges by the Householder-John theorem: A is symmetric positive definite, "
               "and omega is below 2.";
    if ((kind == SOLVER_JACOBI || kind == SOLVER_RICHARDSON) && definite && is_below_one(out))
        return "It converges by the Householder-John theorem: A and M + M^T - A are positive "
               "definite.";
    if (point && p->m_matrix)
        return "It converges, because this is a regular splitting of an M-matrix.";
    return NULL;
}

static const char *verdict_of_radius(const Prediction *out) {
    if (is_below_one(out))
        return "None of the theorems checked here applies, but the spectral radius is below 1, so "
               "it converges.";
    if (out->radius > 1 + out->radius_error)
        return "No theorem guarantees convergence; the spectral radius is not below 1, so it does "
               "not converge.";
    return "No theorem guarantees convergence; the spectral radius is 1, as far as it is known, so "
           "some error may never fade.";
}

static const char *krylov_guarantee(const Properties *p, const Solver *solver) {
    const int kind = solver->method.solver;
    if (kind == SOLVER_CG || kind == SOLVER_SD)
        return p->positive_definite || p->lambda_max < 0
                   ? "It converges, because the matrix is symmetric and definite."
                   : "No theorem guarantees convergence, as the matrix is not definite.";
    if (kind == SOLVER_CHEBYSHEV)
        return "It converges if the eigenvalues are real, and lie between 0 and the sum of the "
               "ends of the interval.";
    if (kind == SOLVER_GMRES && p->positive_definite && !solver->inverse.apply)
        return "It converges for any restart, because the symmetric part of the matrix is positive "
               "definite (Elman).";
    if (isfinite(p->condition) &&
        (kind == SOLVER_MINRES || (kind == SOLVER_GMRES && solver->method.restart == 0)))
        return "It minimises the residual over a growing space, so without rounding it ends within "
               "as many steps as there are unknowns.";
    return "No theorem guarantees convergence.";
}

/* T_k(x) grows as (|x| + sqrt(x^2 - 1))^k outside [-1, 1], and keeps within 1 inside. */
static double chebyshev_growth(Interval interval, double lambda) {
    const double x =
        fmax(fabs(interval.high + interval.low - 2 * lambda) / (interval.high - interval.low), 1);
    return x + sqrt(x * x - 1);
}

static double chebyshev_rate(Interval interval, Interval spectrum) {
    return fmax(chebyshev_growth(interval, spectrum.low),
                chebyshev_growth(interval, spectrum.high)) /
           chebyshev_growth(interval, 0);
}

static bool predict_krylov(Scope *work, const Properties *p, const Solver *solver, double tolerance,
                           Prediction *out) {
    const int kind = solver->method.solver;
    double ends[2] = {p->lambda_min, p->lambda_max};
    const bool has_spectrum = (solver->kind->traits & NEEDS_SYMMETRY ||
                               (kind == SOLVER_CHEBYSHEV && solver->a->symmetric)) &&
                              !is_flexible(solver);
    out->guarantee = krylov_guarantee(p, solver);
    if (has_spectrum && solver->inverse.apply &&
        !spectrum_ends(work, solver->a, &solver->inverse, ends))
        return false;
    if (has_spectrum && ends[0] * ends[1] > 0 && !solver->a->singular)
        out->condition = fmax(ends[1] / ends[0], ends[0] / ends[1]);
    if (kind == SOLVER_CHEBYSHEV)
        out->radius = chebyshev_rate(solver->interval, has_spectrum ? (Interval){ends[0], ends[1]}
                                                                    : solver->interval);
    const double rate = kind == SOLVER_CHEBYSHEV ? out->radius
                                                 : krylov_rate(p, solver, out->condition),
                 vectors = kind == SOLVER_GMRES ? MISSING : 10;
    out->predicted_iterations =
        ceil(log(tolerance / (kind == SOLVER_SD || kind == SOLVER_GMRES ? 1 : 2)) /
             log(fmax(rate, DBL_MIN)));
    out->predicted_iterations = rate < 1 ? out->predicted_iterations : MISSING;
    out->g_eff = log(0.5) / log(rate) *
                 ((operator_operations(solver->a) + solver->inverse.operations) /
                      (double)solver->a->unknowns +
                  vectors);
    return true;
}

static bool predict_stationary(Scope *work, const Properties *p, Solver *solver, double tolerance,
                               Prediction *out) {
    LinearMap map;
    if (!error_map(work, solver, &map) || !find_radius(work, p, solver, &map, out))
        return false;
    out->radius_bound = radius_bound(p, solver);
    const char *theorem = convergence_theorem(p, solver, out);
    out->guarantee = theorem ? theorem : verdict_of_radius(out);
    if (theorem ? !(out->radius < 1) : !is_below_one(out))
        return true;
    const double decay = log(fmax(out->radius, DBL_MIN));
    out->predicted_iterations = ceil(log(tolerance) / decay);
    out->g_eff = log(0.5) / decay * solver->operations / (double)solver->a->unknowns;
    return watch_transient(work, solver->a, &map, out);
}

bool predict(Scope *scope, const Properties *p, Solver *solver, double tolerance, Prediction *out) {
    WORK_SCOPE(work, scope);
    *out = (Prediction){MISSING,
                        MISSING,
                        MISSING,
                        MISSING,
                        MISSING,
                        p->estimated,
                        .radius_error = 1000 * DBL_EPSILON,
                        .condition = MISSING};
    tolerance = fmax(tolerance, DBL_EPSILON);
    return solver->kind->iterate ? predict_krylov(&work, p, solver, tolerance, out)
                                 : predict_stationary(&work, p, solver, tolerance, out);
}
