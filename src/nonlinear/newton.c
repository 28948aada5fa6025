#include "nonlinear/newton.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "linalg/vector.h"
#include "solvers/singular.h"

#include <string.h>

enum { MOST_STEPS = 60, MOST_HALVINGS = 14 };

static const char no_solution[] =
    "Newton's method cannot reduce the residual: there may be no solution, or the "
    "guess is too far from one (try --initial or --continue)";

typedef struct {
    Scope *scope;
    Scope jacobian; /* holds the Jacobian and its solver */
    Discrete *discrete;
    const NewtonOptions *options;
    Monitor monitor;
    LinearSystem linear;
    LinearSolve *solve;
    double imbalance;
    double *u, *rhs, *step, *trial, *trial_residual;
    bool stale; /* the Jacobian is that of an earlier iterate */
    int inner_iterations;
    const char *inner;
    double setup_seconds;
} Newton;

static void free_jacobian(void *object) {
    scope_free(&((Newton *)object)->jacobian);
}

static double balanced_norm(Newton *n, double *residual) {
    n->imbalance = nullspace_project(&n->linear.null, residual);
    return vector_norm(residual, n->linear.a.size);
}

/* J v = (F(u + e v) - F(u - e v)) / 2e */
static void difference_product(void *state, double *out, const double *v) {
    Newton *n = state;
    const size_t size = n->linear.a.size;
    const double length = vector_norm(v, size), scale = vector_norm(n->u, size);
    const double e =
        length > 0 ? 1e-5 * (scale > 0 ? scale : sqrt((double)n->linear.a.unknowns)) / length : 1;
    vector_mix(n->trial, 1, n->u, e, v, size);
    bool finite = n->discrete->kind->residual(n->discrete, (State){n->trial}, n->trial_residual);
    vector_mix(n->trial, 1, n->u, -e, v, size);
    finite &= n->discrete->kind->residual(n->discrete, (State){n->trial}, out);
    vector_mix(out, finite ? 0.5 / e : MISSING, out, -0.5 / e, n->trial_residual, size);
}

static bool linearise(Newton *n) {
    scope_free(&n->jacobian);
    n->solve = NULL;
    n->stale = false;
    if (!n->discrete->kind->linearise(&n->jacobian, n->discrete, (State){n->u}, &n->linear,
                                      n->rhs) ||
        !find_null_space(&n->jacobian, &n->linear))
        return false;
    if (n->options->jacobian_free)
        n->linear.a.product = (LinearMap){difference_product, n, 0};
    return true;
}

static bool prepare_solver(Newton *n) {
    if (n->solve)
        return true;
    if (!(n->solve = solve_prepare(&n->jacobian, &n->linear, &n->options->inner)))
        return false;
    const char *description = solver_describe(n->solve->solver);
    if (!n->inner || strcmp(description, n->inner) != 0) {
        n->inner = text_format(n->scope, "%s", description);
        monitor_note(&n->monitor, text_format(n->scope, "inner solver: %s", description));
    }
    return true;
}

/* The inner tolerance falls with the residual, which keeps the convergence quadratic, but asks
 * for no more than the outer tolerance needs. */
static double forcing_term(const Newton *n) {
    const Monitor *m = &n->monitor;
    const double residual = monitor_residual(m), progress = residual / m->history[0];
    const double enough = m->limits.exactly ? 0 : 0.5 * m->target / residual;
    return fmin(0.1, fmax(fmax(fmin(1e-3, 0.1 * progress), enough),
                          n->options->jacobian_free ? 1e-5 : 1e-10));
}

/* Tries u + t step for t = 1, 1/2, ... until the residual falls. Returns t, or 0. */
static double search_line(Newton *n, double *residual) {
    const double before = monitor_residual(&n->monitor);
    for (int halving = 0; halving <= MOST_HALVINGS; halving++) {
        const double t = ldexp(1, -halving);
        vector_mix(n->trial, 1, n->u, t, n->step, n->linear.a.size);
        *residual = n->discrete->kind->residual(n->discrete, (State){n->trial}, n->trial_residual)
                        ? balanced_norm(n, n->trial_residual)
                        : MISSING;
        if (!n->options->backtrack || *residual <= (1 - 1e-4 * t) * before)
            return t;
        if (before <= operator_noise(&n->linear.a, n->u, n->rhs) || failed(n->scope))
            break;
    }
    return 0;
}

static void accept(Newton *n, double step_max, double residual) {
    vector_copy(n->u, n->trial, n->linear.a.size);
    vector_copy(n->rhs, n->trial_residual, n->linear.a.size);
    n->stale = true;
    n->monitor.step_max = step_max;
    monitor_check(&n->monitor, residual, n->u);
}

static void newton_step(Newton *n) {
    Monitor *m = &n->monitor;
    const size_t size = n->linear.a.size;
    /* Without a Jacobian in the products, an old one preconditions for as long as it does well. */
    const bool reuse = n->options->jacobian_free && n->solve && n->inner_iterations <= 12;
    if (n->stale && !reuse && !linearise(n)) {
        m->status = STATUS_BREAKDOWN;
        m->cause = "the Jacobian is not finite at this iterate";
        return;
    }
    Outcome inner;
    double residual = monitor_residual(m);
    balanced_norm(n, n->rhs);
    vector_zero(n->step, size);
    if (!prepare_solver(n) ||
        !solve_run(n->solve, n->step, n->rhs, true, (Limits){forcing_term(n), -1, false},
                   (Observer){0}, &inner))
        return;
    n->inner_iterations = inner.iterations;
    n->setup_seconds += inner.setup_seconds;
    monitor_count(m, (inner.work_units + 1) * operator_operations(m->a));
    const bool usable = inner.residual < inner.reference || inner.reference == 0;
    const double t = usable ? search_line(n, &residual) : 0;
    if (t > 0) {
        accept(n, t * vector_max(n->step, size), residual);
        return;
    }
    monitor_fail(m, usable ? STATUS_STAGNATED : STATUS_BREAKDOWN,
                 usable ? no_solution
                        : "the linear solve failed, as it does where the Jacobian is singular; try "
                          "another --initial, though there may be no solution",
                 n->u);
    if (m->status == STATUS_RUNNING)
        monitor_check(m, monitor_residual(m), n->u);
}

/* The typical boundary value, plus a bump of this height. */
static bool fill_guess(Scope *scope, const Discrete *d, double height, double *u) {
    const Problem *problem = d->model.problem;
    Pool *pool = problem->pool;
    Expr bump = expr_number(pool, height);
    for (int a = 0; a < problem->dim; a++) {
        const Expr x =
            expr_sub(pool, expr_variable(pool, VAR_X + a), expr_number(pool, problem->low[a]));
        bump = expr_mul(pool, bump,
                        expr_call(pool, "sin",
                                  expr_scale(pool, 3 / (problem->high[a] - problem->low[a]), x),
                                  NO_EXPR));
    }
    return d->kind->sample(scope, d,
                           expr_add(pool, expr_number(pool, d->kind->boundary_value(d)), bump),
                           "the guess", u);
}

/* Solves on a grid of half the cells, and interpolates that into n->trial. A diffusion may vanish
 * where u or its gradient does, so the coarsest grid also tries a constant and a bump. */
static bool coarse_solution(Scope *work, Newton *n, double *work_units) {
    Discrete *coarse = discrete_resized(work, n->discrete, RESIZE_COARSER);
    double *u = coarse ? NEW(work, double, coarse->size) : NULL;
    NewtonOptions options = {.backtrack = true, .inner = method_unnamed()};
    NewtonResult result = {0};
    for (int attempt = 0;
         u && attempt < 3 && !status_is_success(result.outcome.status) && !failed(work);
         attempt++) {
        if (attempt == 1 && discrete_resized(work, coarse, RESIZE_COARSER))
            break;
        options.has_guess = attempt;
        if (!attempt || fill_guess(work, coarse, attempt - 1, u))
            newton_solve(work, coarse, u, &options, (Limits){1e-7, 40, false}, (Observer){0},
                         &result);
    }
    /* A grid too coarse for the problem is no reason to stop. */
    if (work->context->error == ERROR_INPUT)
        clear_error(work);
    if (!u || failed(work) || !status_is_success(result.outcome.status))
        return false;
    *work_units =
        result.outcome.work_units * (double)coarse->unknowns / (double)n->discrete->unknowns;
    return coarse->kind->interpolate(work, coarse, u, n->discrete, n->trial);
}

static void start_from_coarser_grids(Newton *n) {
    Scope work = scope_beside(n->scope);
    void (*warnings)(const char *) = work.context->warn;
    double work_units = 0;
    work.context->warn = NULL;
    const bool found = coarse_solution(&work, n, &work_units);
    work.context->warn = warnings;
    scope_free(&work);
    if (!found || !n->discrete->kind->residual(n->discrete, (State){n->trial}, n->trial_residual))
        return;
    vector_mix(n->step, 1, n->trial, -1, n->u, n->linear.a.size);
    monitor_count(&n->monitor, work_units * operator_operations(&n->linear.a));
    monitor_note(&n->monitor, "iteration 1 is the solution from coarser grids");
    accept(n, vector_max(n->step, n->linear.a.size), balanced_norm(n, n->trial_residual));
}

static bool begin(Newton *n) {
    if (linearise(n))
        return true;
    if (!failed(n->scope) && !n->options->has_guess && fill_guess(n->scope, n->discrete, 0, n->u) &&
        linearise(n))
        return true;
    return n->discrete->kind->refuse_fault(n->scope, n->discrete);
}

bool newton_solve(Scope *scope, Discrete *discrete, double *u, const NewtonOptions *options,
                  Limits limits, Observer observer, NewtonResult *result) {
    const double start = seconds_now();
    Newton *n = NEW(scope, Newton, 1);
    double **v = vectors_create(scope, 4, discrete->size);
    if (!n || !v)
        return false;
    *n = (Newton){.scope = scope,
                  .jacobian = scope_beside(scope),
                  .discrete = discrete,
                  .options = options,
                  .u = u,
                  .rhs = v[0],
                  .step = v[1],
                  .trial = v[2],
                  .trial_residual = v[3]};
    n->monitor = (Monitor){.scope = scope,
                           .a = &n->linear.a,
                           .b = n->rhs,
                           .limits = limits,
                           .observer = observer,
                           .scale = 1};
    Monitor *m = &n->monitor;
    if (!scope_defer(scope, free_jacobian, n) || !begin(n))
        return false;
    monitor_start(m, 0, balanced_norm(n, n->rhs), u);
    monitor_resume(m, MOST_STEPS, 10, 0);
    if (m->status == STATUS_RUNNING && !options->has_guess && !failed(scope))
        start_from_coarser_grids(n);
    while (m->status == STATUS_RUNNING && !failed(scope))
        newton_step(n);
    if (failed(scope))
        return false;
    const NullSpace *null = &n->linear.null;
    if (null->dimension && fabs(n->imbalance) * vector_norm(null->weights[0], null->size) >
                               1e-2 * m->reference + m->noise)
        return refuse(scope,
                      "there is no solution: no side fixes u, and the source exceeds the flux "
                      "through the sides by %.6g per unit volume",
                      n->imbalance);
    nullspace_centre(null, u);
    *result = (NewtonResult){.inner = n->inner, .jacobian = n->linear, .rhs = n->rhs};
    result->jacobian.a.product = (LinearMap){0};
    Outcome *outcome = &result->outcome;
    *outcome = monitor_outcome(m, u, false);
    if (!outcome->cause && (m->status == STATUS_STAGNATED || m->status == STATUS_DIVERGED ||
                            (m->status == STATUS_MAX_ITERATIONS && limits.iterations < 0)))
        outcome->cause = no_solution;
    outcome->setup_seconds = n->setup_seconds;
    outcome->solve_seconds = seconds_now() - start - m->observer_seconds - n->setup_seconds;
    return true;
}
