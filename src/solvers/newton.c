#include "solvers/newton.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "discretize/field.h"
#include "linalg/vector.h"
#include "solvers/singular.h"

#include <string.h>

enum { MOST_STEPS = 60, MOST_HALVINGS = 14, COARSEST_CELLS = 8 };

static const char no_solution[] =
    "Newton's method cannot reduce the residual: there may be no solution, or the "
    "guess is too far from one (try --initial or --continue)";

typedef struct {
    Scope *scope;
    Scope jacobian; /* holds the Jacobian and its solver */
    System *system;
    const NewtonOptions *options;
    Monitor monitor;
    LinearSystem linear;
    LinearSolve *solve;
    NullSpace null;
    double imbalance;
    double *u, *step, *trial, *trial_residual;
    bool stale; /* the Jacobian is that of an earlier iterate */
    int inner_iterations;
    const char *inner;
    double setup_seconds;
} Newton;

static void free_jacobian(void *object) {
    scope_free(&((Newton *)object)->jacobian);
}

static double balanced_norm(Newton *n, double *residual) {
    if (n->null.size)
        n->imbalance = nullspace_project(&n->null, residual);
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
    bool finite = system_residual(n->system, n->trial, n->trial_residual);
    vector_mix(n->trial, 1, n->u, -e, v, size);
    finite &= system_residual(n->system, n->trial, out);
    vector_mix(out, finite ? 0.5 / e : MISSING, out, -0.5 / e, n->trial_residual, size);
}

static bool linearise(Newton *n) {
    scope_free(&n->jacobian);
    n->solve = NULL;
    n->stale = false;
    n->null = (NullSpace){0};
    if (!system_assemble(&n->jacobian, n->system, n->u))
        return false;
    n->linear = n->system->linear;
    if (n->options->jacobian_free)
        n->linear.a.product = (LinearMap){difference_product, n, 0};
    return !n->linear.a.singular || nullspace_create(&n->jacobian, n->system, &n->null);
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
        *residual = system_residual(n->system, n->trial, n->trial_residual)
                        ? balanced_norm(n, n->trial_residual)
                        : MISSING;
        if (!n->options->backtrack || *residual <= (1 - 1e-4 * t) * before)
            return t;
        if (before <= operator_noise(&n->linear.a, n->u, n->system->rhs) || failed(n->scope))
            break;
    }
    return 0;
}

static void accept(Newton *n, double step_max, double residual) {
    vector_copy(n->u, n->trial, n->linear.a.size);
    vector_copy(n->system->rhs, n->trial_residual, n->linear.a.size);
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
    balanced_norm(n, n->system->rhs);
    vector_zero(n->step, size);
    if (!prepare_solver(n) ||
        !solve_run(n->solve, n->step, n->system->rhs, true, (Limits){forcing_term(n), -1, false},
                   (Observer){0}, &inner))
        return;
    n->inner_iterations = inner.iterations;
    n->setup_seconds += inner.setup_seconds;
    monitor_count(m, (inner.work_units + 1) * operator_operations(m->a));
    if (n->null.size)
        nullspace_centre(&n->null, n->step);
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

/* The mean of the Dirichlet values at the corners and the middles of the sides. */
static double typical_boundary_value(const Space *space) {
    double sum = 0, count = 0, value;
    for (int code = 0; code < CODE_COUNT; code++) {
        int node[3];
        for (int a = 0; a < 3; a++)
            node[a] = (code_offset(code, a) + 1) * space->grid.axis[a].cells / 2;
        if (space_node(space, node, &value) == NODE_FIXED) {
            sum += value;
            count++;
        }
    }
    return count > 0 ? sum / count : 0;
}

/* The typical boundary value, plus a bump of this height. */
static bool fill_guess(Scope *scope, const Space *space, double height, double *u) {
    const Problem *problem = space->problem;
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
    return field_sample(scope, space,
                        expr_add(pool, expr_number(pool, typical_boundary_value(space)), bump),
                        "the guess", u);
}

static bool halve_cells(const Grid *grid, int cells[3]) {
    bool smaller = false;
    for (int a = 0; a < 3; a++) {
        const int count = grid->axis[a].cells;
        cells[a] = count >= 2 * COARSEST_CELLS ? (count + 1) / 2 : count;
        smaller |= cells[a] < count;
    }
    return smaller;
}

/* Solves on a grid of half the cells, and interpolates that into n->trial. A diffusion may vanish
 * where u or its gradient does, so the coarsest grid also tries a constant and a bump. */
static bool coarse_solution(Scope *work, Newton *n, double *work_units) {
    int cells[3];
    System *coarse = halve_cells(&n->system->space->grid, cells)
                         ? system_create(work, &n->system->model, cells)
                         : NULL;
    double *u = coarse ? NEW(work, double, coarse->space->layout.size) : NULL;
    const int attempts = !u ? 0 : halve_cells(&coarse->space->grid, cells) ? 1 : 3;
    NewtonOptions options = {.backtrack = true, .inner = method_unnamed()};
    Outcome outcome = {0};
    const char *inner;
    for (int attempt = 0; attempt < attempts && !status_is_success(outcome.status) && !failed(work);
         attempt++) {
        options.has_guess = attempt;
        if (!attempt || fill_guess(work, coarse->space, attempt - 1, u))
            newton_solve(work, coarse, u, &options, (Limits){1e-7, 40, false}, (Observer){0},
                         &outcome, &inner);
    }
    /* A grid too coarse for the problem is no reason to stop. */
    if (work->context->error == ERROR_INPUT)
        clear_error(work);
    if (!u || failed(work) || !status_is_success(outcome.status))
        return false;
    *work_units =
        outcome.work_units * (double)coarse->linear.a.unknowns / (double)n->linear.a.unknowns;
    return field_refine(work, coarse->space, u, n->system->space, n->trial);
}

static void start_from_coarser_grids(Newton *n) {
    Scope work = scope_beside(n->scope);
    void (*warnings)(const char *) = work.context->warn;
    double work_units = 0;
    work.context->warn = NULL;
    const bool found = coarse_solution(&work, n, &work_units);
    work.context->warn = warnings;
    scope_free(&work);
    if (!found || !system_residual(n->system, n->trial, n->trial_residual))
        return;
    vector_mix(n->step, 1, n->trial, -1, n->u, n->linear.a.size);
    monitor_count(&n->monitor, work_units * operator_operations(&n->linear.a));
    monitor_note(&n->monitor, "iteration 1 is the solution from coarser grids");
    accept(n, vector_max(n->step, n->linear.a.size), balanced_norm(n, n->trial_residual));
}

static bool begin(Newton *n) {
    if (linearise(n))
        return true;
    if (!failed(n->scope) && !n->options->has_guess &&
        fill_guess(n->scope, n->system->space, 0, n->u) && linearise(n))
        return true;
    return system_refuse(n->scope, n->system);
}

bool newton_solve(Scope *scope, System *system, double *u, const NewtonOptions *options,
                  Limits limits, Observer observer, Outcome *outcome, const char **inner) {
    const double start = seconds_now();
    Newton *n = NEW(scope, Newton, 1);
    double **v = vectors_create(scope, 3, system->space->layout.size);
    if (!n || !v)
        return false;
    *n = (Newton){scope,
                  scope_beside(scope),
                  system,
                  options,
                  {scope, &n->linear.a, system->rhs, limits, observer, .scale = 1},
                  .u = u,
                  v[0],
                  v[1],
                  v[2]};
    Monitor *m = &n->monitor;
    if (!scope_defer(scope, free_jacobian, n) || !begin(n))
        return false;
    monitor_start(m, 0, balanced_norm(n, system->rhs), u);
    monitor_resume(m, MOST_STEPS, 10, 0);
    if (m->status == STATUS_RUNNING && !options->has_guess && !failed(scope))
        start_from_coarser_grids(n);
    while (m->status == STATUS_RUNNING && !failed(scope))
        newton_step(n);
    if (failed(scope))
        return false;
    if (n->null.size && fabs(n->imbalance) * vector_norm(n->null.volumes, n->null.size) >
                            1e-2 * m->reference + m->noise)
        return refuse(scope,
                      "there is no solution: no side fixes u, and the source exceeds the flux "
                      "through the sides by %.6g per unit volume",
                      n->imbalance);
    if (n->null.size)
        nullspace_centre(&n->null, u);
    *outcome = monitor_outcome(m, u, false);
    if (!outcome->cause && (m->status == STATUS_STAGNATED || m->status == STATUS_DIVERGED ||
                            (m->status == STATUS_MAX_ITERATIONS && limits.iterations < 0)))
        outcome->cause = no_solution;
    outcome->setup_seconds = n->setup_seconds;
    outcome->solve_seconds = seconds_now() - start - m->observer_seconds - n->setup_seconds;
    *inner = n->inner;
    return true;
}
