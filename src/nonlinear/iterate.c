#include "nonlinear/iterate.h"

#include "linalg/vector.h"
#include "linear/plan/singular.h"

static const struct {
    double
        difference; /* the step of a product by differences, over |u|: the cube root of epsilon */
    /* On a mesh, factors cost as much as thirty iterations with them, and a coupled cycle as five.
     * Below this size, neither cost matters. */
    double worth_keeping;
    double
        from_rest; /* a tolerance: the error of a large hydrostatic pressure would be a fast flow */
    double step_error;  /* of a step's size, which a linear solve may leave */
    double to_barrier;  /* the share of its distance from a barrier that a value keeps */
    double inside;      /* a start is moved inside the admissible values by this share of them */
    double error_share; /* of the variation of u, unless a looser tolerance is named */
} control = {.difference = 1e-5,
             .worth_keeping = 5000,
             .from_rest = 1e-11,
             .step_error = 0.1,
             .to_barrier = 0.02,
             .inside = 1e-6,
             .error_share = 1e-7};

static void free_own(void *object) {
    scope_free(&((Iterate *)object)->own);
    scope_free(&((Iterate *)object)->kept);
}

Iterate *iterate_create(Scope *scope, Discrete *discrete, double *u, const NewtonOptions *options,
                        Limits limits, Observer observer) {
    Iterate *it = NEW(scope, Iterate, 1);
    double **v = vectors_create(scope, 5, discrete->size);
    if (!it || !v)
        return NULL;
    *it = (Iterate){.scope = scope,
                    .discrete = discrete,
                    .options = options,
                    .u = u,
                    .rhs = v[0],
                    .step = v[1],
                    .trial = v[2],
                    .trial_rhs = v[3],
                    .spare = v[4],
                    .own = scope_beside(scope),
                    .kept = scope_beside(scope),
                    .stale = true,
                    .inner = {.scope = scope, .keeps_histories = options->keeps_inner_histories}};
    it->monitor = (Monitor){
        .scope = scope, .a = &it->linear.a, .b = it->rhs, .limits = limits, .observer = observer};
    return scope_defer(scope, free_own, it) &&
                   admissible_values(scope, discrete->model.problem, &it->admissible)
               ? it
               : NULL;
}

static double balanced_norm(Iterate *it, double *rhs) {
    it->imbalance = nullspace_project(&it->linear.null, rhs);
    return vector_norm(rhs, it->discrete->size);
}

typedef struct {
    const Iterate *it;
    double *state, *rhs;
} Differences;

/* J v = (F(u + e v) - F(u - e v)) / 2e */
static void difference_product(void *state, double *out, const double *v) {
    const Differences *work = state;
    const Iterate *it = work->it;
    Discrete *d = it->discrete;
    const double length = vector_norm(v, d->size), size = vector_norm(it->u, d->size);
    const double scale = size > 0 ? size : sqrt((double)d->unknowns);
    const double e = length > 0 ? control.difference * scale / length : 1;
    vector_mix(work->state, 1, it->u, e, v, d->size);
    bool finite = discrete_residual(d, work->state, work->rhs);
    vector_mix(work->state, 1, it->u, -e, v, d->size);
    finite &= discrete_residual(d, work->state, out);
    vector_mix(out, finite ? 1 / (2 * e) : MISSING, out, -1 / (2 * e), work->rhs, d->size);
}

static bool use_differences(Iterate *it) {
    Differences *work = NEW(&it->own, Differences, 1);
    double **v = vectors_create(&it->own, 2, it->discrete->size);
    if (!work || !v)
        return false;
    *work = (Differences){it, v[0], v[1]};
    it->linear.a.product = (LinearMap){difference_product, work, 0};
    return true;
}

static void keep_factors(Iterate *it) {
    const Solver *solver = it->solve ? it->solve->solver : NULL;
    const bool are_worth_it =
        solver &&
        (solver->method.solver == SOLVER_DIRECT || solver->method.precond == PRECOND_COUPLED) &&
        it->options->inner.solver == SOLVER_AUTO && it->linear.nesting.origin &&
        it->linear.pde.dim > 1 &&
        apparent_size(it->scope, it->discrete->unknowns) > control.worth_keeping;
    if (!are_worth_it)
        return;
    scope_free(&it->kept);
    it->factors = solver->inverse;
    it->kept = it->own;
    it->own = scope_beside(it->scope);
}

bool iterate_linearise(Iterate *it) {
    Discrete *d = it->discrete;
    if (!it->stale)
        return true;
    keep_factors(it);
    scope_free(&it->own);
    it->solve = NULL;
    it->linear = (LinearSystem){.a = {.size = d->size, .unknowns = d->unknowns}};
    if (!discrete_linearise(&it->own, d, it->u, &it->linear, it->rhs) ||
        !find_null_space(&it->own, &it->linear))
        return false;
    it->stale = false;

    it->residual = balanced_norm(it, it->rhs);
    return !it->options->jacobian_free || use_differences(it);
}

static void record(Iterate *it, double step_max) {
    const FieldRange range = discrete_range(it->discrete, it->u);
    it->accuracy =
        (Accuracy){.variation = range.max - range.min, .size = fmax(range.max, -range.min)};
    it->monitor.step_max = step_max;
    if (it->has_history)
        monitor_record(&it->monitor, it->residual, it->u);
    else
        monitor_start(&it->monitor, 0, it->residual, it->u);
    it->has_history = true;
}

bool iterate_restart(Iterate *it, const double *start) {
    const size_t size = it->discrete->size;
    vector_mix(it->step, 1, start, -1, it->u, size);
    if (start != it->u)
        vector_copy(it->u, start, size);
    it->stale = true;
    it->solve = NULL;
    it->factors = (LinearMap){0};
    if (!iterate_linearise(it) || !isfinite(it->residual))
        return false;
    if (!it->has_history)
        it->first_noise = operator_noise(&it->linear.a, it->u, it->rhs);
    record(it, vector_max(it->step, size));
    iterate_stop(it, STATUS_RUNNING, NULL);
    return !failed(it->scope);
}

bool iterate_note_start(Iterate *it) {
    if (!discrete_residual(it->discrete, it->u, it->rhs))
        return false;
    it->residual = vector_norm(it->rhs, it->discrete->size);
    if (!(it->residual > 0) || isinf(it->residual))
        return iterate_restart(it, it->u);
    record(it, 0);
    iterate_stop(it, STATUS_RUNNING, NULL);
    return !failed(it->scope);
}

static void note_inner_solver(const Iterate *it) {
    monitor_note(&it->monitor,
                 text_format(it->scope, "inner solver: %s", it->inner.account.description));
}

/* A Jacobian that is singular on the way is a setback, and no fault of the input. */
LinearSolve *iterate_solver(Iterate *it, Scope *scope, const LinearSystem *system) {
    Method method = it->options->inner;
    const bool is_our_choice = method.solver == SOLVER_AUTO;
    Trial trial;
    if (system == &it->linear)
        method.earlier_inverse = it->factors;
    trial_begin(scope, &trial);
    LinearSolve *solve = solve_prepare(scope, system, &method);
    trial_end(&trial, is_our_choice && method.precond == UNNAMED ? EXCUSE_INPUT : EXCUSE_NOTHING);
    if (!is_our_choice)
        trial_pass_on_warnings(scope, &trial);
    if (solve && inner_note_solver(&it->inner, solve->solver))
        note_inner_solver(it);
    return solve;
}

bool iterate_solve(Iterate *it, LinearSolve *solve, double *x, double *b, double tolerance) {
    const bool is_from_rest = it->linear.constraint.schur && it->linear.a.symmetric;
    const Limits limits = {.tolerance =
                               is_from_rest ? fmin(tolerance, control.from_rest) : tolerance,
                           .iterations = -1,
                           .error_share = control.step_error,
                           .error_floor = control.step_error * iterate_tolerance(it),
                           .error_by_size = true};
    Outcome inner;
    const char *before = it->inner.account.description;
    if (!solve || !inner_solve(&it->inner, solve, x, b, limits, &inner))
        return false;
    if (it->inner.account.description != before)
        note_inner_solver(it);
    it->last_inner_iterations = inner.iterations;

    it->setup_seconds += inner.setup_seconds;
    monitor_count(&it->monitor, (inner.work_units + 1) * operator_operations(&it->linear.a));
    return inner.residual <= inner.reference / 2 && isfinite(vector_max(x, it->discrete->size));
}

bool iterate_solve_jacobian(Iterate *it, double *x, double *b, double tolerance) {
    if (!it->solve)
        it->solve = iterate_solver(it, &it->own, &it->linear);
    return iterate_solve(it, it->solve, x, b, tolerance);
}

/* A value that would cross a barrier goes most of the way to it. */
static void hold_back(Iterate *it) {
    const Admissible *a = &it->admissible;
    for (size_t i = 0; i < it->discrete->size; i++) {
        const double from = it->u[i], to = it->trial[i];
        const bool too_low = from >= a->values.low && to <= a->values.low,
                   too_high = from <= a->values.high && to >= a->values.high;
        if (to == from || !(too_low || too_high))
            continue;
        it->barrier = too_low ? a->below : a->above;
        it->barrier_value = too_low ? a->values.low : a->values.high;
        it->trial[i] = it->barrier_value + control.to_barrier * (from - it->barrier_value);
    }
    if (!team_any(it->scope, it->barrier))
        return;
    team_take_best(it->scope, it->barrier != NULL, &it->barrier_value, sizeof it->barrier_value);
    it->barrier = it->barrier_value == a->values.low ? a->below : a->above;
}

bool iterate_admit(Iterate *it, double *start) {
    const Interval allowed = it->admissible.values;
    const Discrete *d = it->discrete;
    if (!it->admissible.below && !it->admissible.above)
        return true;
    if (!discrete_fill(it->scope, d, 1, it->spare))
        return false;
    const double margin =
        control.inside * fmin(vector_max(start, d->size), allowed.high - allowed.low);
    for (size_t i = 0; i < d->size; i++)
        if (it->spare[i] != 0 && (start[i] < allowed.low || start[i] > allowed.high))
            start[i] = start[i] < allowed.low ? allowed.low + margin : allowed.high - margin;
    return true;
}

bool iterate_try(Iterate *it, double share) {
    Discrete *d = it->discrete;
    vector_mix(it->trial, 1, it->u, share, it->step, d->size);
    it->barrier = NULL;
    if (it->options->backtrack && (it->admissible.below || it->admissible.above))
        hold_back(it);
    const bool finite = discrete_residual(d, it->trial, it->trial_rhs);
    it->trial_residual = finite ? balanced_norm(it, it->trial_rhs) : MISSING;
    return isfinite(it->trial_residual);
}

void iterate_accept(Iterate *it) {
    const size_t size = it->discrete->size;
    vector_mix(it->step, 1, it->trial, -1, it->u, size);
    vector_copy(it->u, it->trial, size);
    vector_copy(it->rhs, it->trial_rhs, size);
    it->residual = it->trial_residual;
    it->stale = true;
    record(it, vector_max(it->step, size));
}

double iterate_tolerance(const Iterate *it) {
    Limits limits = it->monitor.limits;
    if (limits.error_share == 0)
        limits.error_share = fmax(limits.tolerance, control.error_share);
    return allowed_error(limits, it->accuracy);
}

void iterate_stop(Iterate *it, Status status, const char *cause) {
    it->monitor.status = status;
    it->monitor.cause = cause;
}

bool iterate_may_go_on(Iterate *it) {
    const Monitor *m = &it->monitor;
    if (m->status == STATUS_RUNNING && m->iteration >= m->cap)
        iterate_stop(it, m->limits.exactly ? STATUS_COMPLETED : STATUS_MAX_ITERATIONS, NULL);
    if (m->status == STATUS_RUNNING && interrupted(it->scope))
        iterate_stop(it, STATUS_INTERRUPTED, NULL);
    return m->status == STATUS_RUNNING && !failed(it->scope);
}
