/* Gauss-Seidel, SOR, SSOR and every other smoother, as a solver or a preconditioner. */
#include "base/text.h"
#include "linalg/vector.h"
#include "linear/methods/omega.h"
#include "linear/methods/trial.h"
#include "linear/solver.h"

/* A trial looks for omega between these. */
static const double least_omega = 0.02, most_omega = 1.998;

typedef struct {
    Relaxation relaxation;
    bool both_ways, by_nodes;
} Sweeper;

static void run_sweeps(const Sweeper *s, double *u, const double *b) {
    for (int back = 0; back <= s->both_ways; back++)
        s->relaxation.sweep(&s->relaxation, u, b, back);
}

static void sweep_from_zero(void *state, double *out, const double *in) {
    const Sweeper *s = state;
    vector_zero(out, s->relaxation.op.size);
    run_sweeps(s, out, in);
}

/* The rate depends on 2 - omega, so that is what the search varies. */
static void sweep_with_gap(void *state, double gap, double *change, const double *residual) {
    ((Sweeper *)state)->relaxation.omega = 2 - gap;
    sweep_from_zero(state, change, residual);
}

/* The lines along one axis of a star are consistently ordered, so Young's formula holds with the
 * radius of Jacobi's method by lines. On the couplings within the lines alone, a sweep is that
 * method. */
static bool young_omega_of_lines(Scope *scope, const Solver *solver, const Relaxation *r,
                                 double *omega) {
    const int step = code_stride(ilogb(r->smoother->line_axes));
    WORK_SCOPE(work, scope);
    Stencil within;
    Sweeper jacobi = {0};
    double ends[2];
    if (!stencil_combine(&work, 1, r->a, 0, NULL,
                         1U << CENTRE | 1U << (CENTRE - step) | 1U << (CENTRE + step), true,
                         &within))
        return false;
    const Operator lines = stencil_operator(&within, true);
    if (!relaxation_create(&work, r->smoother, &lines, NULL,
                           (SweepSettings){1, .ordering = ORDER_ZEBRA}, &jacobi.relaxation) ||
        !spectrum_ends(&work, solver->a, &(LinearMap){sweep_from_zero, &jacobi, 0}, ends))
        return false;
    *omega = ends[0] > 0 ? 2 / (1 + sqrt(1 - square(1 - ends[0]))) : MISSING;
    return true;
}

/* omega is NaN where theory has no estimate. */
static bool omega_by_theory(Scope *scope, const Solver *solver, const Sweeper *s, double *omega,
                            bool *is_best) {
    const Relaxation *r = &s->relaxation;
    const unsigned axes = r->smoother->line_axes;
    const bool goes_back = s->both_ways || r->ordering == ORDER_SYMMETRIC;
    *omega = MISSING;
    *is_best = false;
    if (axes && !(axes & (axes - 1)) && r->a && solver->a->symmetric && !goes_back) {
        *is_best = r->a->layout.dim < 3 || !(r->a->shape & ~SHAPE_STAR);
        return young_omega_of_lines(scope, solver, r, omega);
    }
    if (r->smoother->reach != BY_POINTS)
        return true;
    if (!young_omega(scope, solver->a, goes_back, omega, is_best))
        return false;
    /* A wind that turns gives an ordering that is not consistent. */
    *is_best &= r->ordering != ORDER_DOWNSTREAM || solver->a->symmetric || (r->a && r->a->constant);
    *is_best &= r->a || (!is_by_colours((int)r->ordering) && !method_smoother(&solver->method));
    return true;
}

bool best_relaxation(Scope *scope, const Solver *solver, double *omega, bool *is_best) {
    Sweeper own = *(const Sweeper *)solver->inverse.state;
    const LinearMap plain = {sweep_from_zero, &own, solver->inverse.operations};
    own.relaxation.omega = 1;
    if (own.relaxation.smoother->is_simultaneous)
        return best_damping(scope, solver->a, &plain, false, omega, is_best);
    if (!omega_by_theory(scope, solver, &own, omega, is_best))
        return false;
    const Tunable sweeps = {solver->a, &own, sweep_with_gap,
                            plain.operations + operator_operations(solver->a)};
    const double gap =
        *is_best ? MISSING : fastest_by_trial(scope, &sweeps, 2 - most_omega, 2 - least_omega);
    *omega = isnan(gap) ? *omega : 2 - gap;
    *is_best |= !isnan(gap);
    return !failed(scope);
}

/* Those of the table of solvers go point by point, also in a system. */
static bool create_sweeper(Solver *solver, Sweeper *s) {
    const Method *method = &solver->method;
    const Smoother *named = method_smoother(method),
                   *smoother = named ? named : &smoothers[SMOOTH_GS];
    WORK_SCOPE(work, solver->scope);
    Places places = {0};
    if (!operator_stencil(solver->a) && (named || is_by_colours(method->mg.ordering)) &&
        !system_places(&work, solver->system, &places))
        return false;
    places.node = named ? places.node : NULL;
    s->by_nodes = places.node;
    if (!relaxation_create(solver->scope, smoother, solver->a, &places,
                           sweep_settings(&method->mg, omega_or_one(method)), &s->relaxation))
        return smoother->reach == BY_POINTS && advise_on_zero_diagonal(solver);
    const bool wants_symmetry = named ? needs_symmetric_inverse(method)
                                      : method->solver != SOLVER_GS && method->solver != SOLVER_SOR;
    s->both_ways = wants_symmetry && !is_symmetric_sweep(smoother, s->relaxation.ordering);
    return true;
}

static const char *describe(const Solver *solver, const Sweeper *s, bool is_best) {
    const Relaxation *r = &s->relaxation;
    Scope *scope = solver->scope;
    if (r->smoother->is_polynomial)
        return text_format(scope, " of degree %d on [%.6g, %.6g]", r->degree, r->interval.low,
                           r->interval.high);
    const char *order = r->smoother->takes_ordering
                            ? text_format(scope, ", %s ordering",
                                          family_row(&ordering_family, (int)r->ordering)->name)
                            : "";
    return text_format(scope, "%s%s%s, omega = %.6g%s", order,
                       s->by_nodes ? ", the unknowns of a node together" : "",
                       s->both_ways && method_smoother(&solver->method) ? ", a sweep each way" : "",
                       r->omega,
                       is_best || r->smoother->is_simultaneous ? "" : " by Young's estimate");
}

bool relaxation_setup(Solver *solver) {
    Method *method = &solver->method;
    Sweeper *s = NEW(solver->scope, Sweeper, 1);
    if (!s || !create_sweeper(solver, s))
        return false;
    Relaxation *r = &s->relaxation;
    solver->operations = (1 + s->both_ways) * r->operations;
    solver->inverse = (LinearMap){sweep_from_zero, s, solver->operations};

    double omega = r->omega;
    bool is_best = true;
    if (!r->smoother->is_polynomial && (method->omega_rule == OMEGA_BEST ||
                                        (method->solver == SOLVER_SOR && isnan(method->mg.omega))))
        best_relaxation(solver->scope, solver, &omega, &is_best);
    if (isnan(omega) && method->omega_rule == OMEGA_BEST && method_smoother(method))
        method->omega_rule = OMEGA_NOT_FOUND;
    solver->relaxation_omega = r->omega = isnan(omega) ? 1 : omega;
    solver->details = describe(solver, s, is_best || isnan(omega));
    return !failed(solver->scope);
}

double relaxation_step(Solver *solver, double *u, const double *b, StepStart start) {
    (void)start;
    run_sweeps(solver->inverse.state, u, b);
    return operator_residual(solver->a, NULL, u, b);
}
