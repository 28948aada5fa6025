#include "linear/plan/solve.h"

#include "base/machine.h"
#include "linalg/vector.h"
#include "linear/plan/fallback.h"

#include <float.h>

/* A smaller system has no reason to lack memory or a library, so its error stands. */
enum { LEAST_TO_PASS_OVER = 1000 };
/* At this rate a solve takes thousands of iterations, where factors would take a second. */
static const double hopeless_rate = 0.995;
/* Beyond this range of the diagonal, the norm of the residual sees only the large rows. */
static const double unequal_rows = 1e4;

static void free_own(void *object) {
    scope_free(&((LinearSolve *)object)->own);
}

/* A plan of our own choosing is passed over if it does not suit the system, the memory or this
 * build. */
bool solve_set_up(LinearSolve *s) {
    const Method *method = &s->plans[s->plan].method;
    const bool may_fail = method_traits(method) & (IS_EXACT | USES_AMG) || s->system->pde.is_mass;
    const bool has_next =
        s->plan + 1 < s->plan_count && apparent_size(s->scope, s->system->a.unknowns) >=
                                           (s->system->pde.is_mass ? 0 : LEAST_TO_PASS_OVER);
    const double start = seconds_now();
    Trial trial;
    scope_free(&s->own);
    trial_begin(s->scope, &trial);
    s->solver = solver_create(&s->own, s->system, method);
    trial_end(&trial, may_fail && has_next ? EXCUSE_ALL : EXCUSE_NOTHING);
    s->setup_seconds += seconds_now() - start;
    if (s->solver || failed(s->scope)) {
        trial_pass_on_warnings(s->scope, &trial);
        return s->solver;
    }
    if (is_by_factors(method))
        warn(s->scope, "no direct solve: %s", trial.message);
    if (is_by_factors(method) && !suitesparse_present())
        s->wanted_library = text_format(s->scope, "%s", trial.message);
    s->plan++;
    return solve_set_up(s);
}

LinearSolve *solve_plan(Scope *scope, const LinearSystem *system, const Method *named,
                        Purpose purpose) {
    const double start = seconds_now();
    LinearSolve *s = NEW(scope, LinearSolve, 1);
    if (!s)
        return NULL;
    *s = (LinearSolve){scope, system, .own = scope_beside(scope)};
    s->diagonal_range = operator_diagonal_range(&system->a);
    s->plan_count = choose_plans(scope, system, named, purpose, s->plans);
    s->setup_seconds = seconds_now() - start;
    return scope_defer(scope, free_own, s) && !failed(scope) ? s : NULL;
}

LinearSolve *solve_prepare(Scope *scope, const LinearSystem *system, const Method *named) {
    LinearSolve *s = solve_plan(scope, system, named, ONE_SOLVE);
    return s && solve_set_up(s) ? s : NULL;
}

static void run_plan(void *context, Monitor *m, double *u, bool zero) {
    const LinearSolve *s = context;

    const bool stands_in = s->wanted_library && s->plan + 1 == s->plan_count;
    solver_run(s->solver, m, u, zero, stands_in ? hopeless_rate : s->plans[s->plan].slowest_rate);
    if (stands_in && (m->status == STATUS_SLOW || m->status == STATUS_STAGNATED))
        lack(s->scope, "the iteration stalls, and %s", s->wanted_library);
}

static bool has_next_plan(const void *context) {
    const LinearSolve *s = context;
    return s->plan + 1 < s->plan_count && !is_by_factors(&s->plans[s->plan].method);
}

static const char *take_next_plan(void *context) {
    LinearSolve *s = context;
    s->plan++;
    return solve_set_up(s) ? solver_describe(s->solver) : NULL;
}

static void run_plans(LinearSolve *s, Monitor *m, double *u, bool zero) {
    const Attempts attempts = {
        .context = s, .run = run_plan, .has_next = has_next_plan, .move_on = take_next_plan};
    run_attempts(&attempts, m, u, m->a->size, zero);
}

static const char *advice_on_divergence(const Solver *solver) {
    if (solver->unheeded.why[SETTING_OMEGA])
        return "try another method";
    return solver->method.omega_rule >= OMEGA_BEST
               ? "try a smaller --omega, or another method"
               : "try a smaller --omega, --omega auto or another method";
}

/* The usual norm needs no vector, but its squares may overflow or vanish. */
static double first_residual(Scope *work, const Operator *a, const double *u, const double *b) {
    const double norm = a->product.apply ? 0 : operator_residual(a, NULL, u, b);
    double *r = squares_are_safe(norm) ? NULL : NEW(work, double, a->size);
    if (!r)
        return norm;
    operator_residual(a, r, u, b);
    return vector_norm(r, a->size);
}

/* On a large grid it is worth finding in a pass that is made anyway. */
static double rhs_norm(const LinearSolve *s, const double *b, bool zero, Limits limits) {
    const Solver *solver = s->solver;
    double norm = limits.rhs_norm;
    if (zero && !limits.is_near && solver_overwrites(solver) &&
        starts_full((int)solver->mg->shape.kind))
        norm = multigrid_take_data(solver->mg, b);
    return squares_are_safe(norm) ? norm : vector_norm(b, s->system->a.size);
}

bool solve_run(LinearSolve *s, double *u, const double *b, bool zero, Limits limits,
               Observer observer, Outcome *outcome) {
    const Operator *a = &s->system->a;
    const double start = seconds_now(), setup_before = s->setup_seconds;
    WORK_SCOPE(work, s->scope);
    Monitor m = {.scope = &work,
                 .a = a,
                 .b = b,
                 .limits = limits,
                 .observer = observer,
                 .rows_differ = s->diagonal_range > unequal_rows && isfinite(s->diagonal_range) &&
                                !a->product.apply};
    const double norm = rhs_norm(s, b, zero, limits);
    const bool has_samples = settling_create(&work, a, a->size, &m.settling);
    if (has_samples && zero)
        settling_expect_zero(&m.settling);
    if (has_samples)
        monitor_start(&m, norm, zero ? norm : first_residual(&work, a, u, b), u);
    if (!failed(&work))
        run_plans(s, &m, u, zero);
    if (!failed(&work)) {
        const double seconds =
            seconds_now() - start - m.observer_seconds - (s->setup_seconds - setup_before);
        *outcome = monitor_outcome(&m, u, s->solver->kind->step);
        /* A rounding error on the diagonal is a false source, of epsilon u times its size. */
        if (s->system->pde.condition > 0)
            outcome->accuracy.rounding =
                DBL_EPSILON * outcome->accuracy.size * s->diagonal_range * s->system->pde.condition;
        if (outcome->status == STATUS_DIVERGED && !outcome->cause)
            outcome->cause = advice_on_divergence(s->solver);
        outcome->solve_seconds = seconds;
        outcome->setup_seconds = s->setup_seconds;
        s->setup_seconds = 0;
    }
    if (m.exponent)
        vector_ldexp(u, u, m.exponent, a->size);
    nullspace_centre(&s->system->null, u);
    return !failed(s->scope);
}

bool solve_quietly(Scope *scope, const LinearSystem *system, double *u, const double *b,
                   double tolerance, Outcome *outcome) {
    const Method method = method_unnamed();
    WORK_SCOPE(work, scope);
    LinearSolve *s = solve_prepare(&work, system, &method);
    vector_zero(u, system->a.size);
    return s && solve_run(s, u, b, true, residual_limit(tolerance), (Observer){0}, outcome);
}
