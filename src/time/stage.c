#include "time/stage.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "expr/calculus.h"
#include "linalg/vector.h"

enum { MOST_ITERATIONS = 24, MOST_JACOBIANS = 6, POWER_STEPS = 200 };

static void release(void *object) {
    Stages *s = object;
    scope_free(&s->matrix[0].scope);
    scope_free(&s->matrix[1].scope);
    scope_free(&s->jacobian_scope);
    scope_free(&s->time_scope);
}

static const Expr *rate_terms(const Problem *problem, int order) {
    return order == 2 ? problem->evolution.inertia : problem->evolution.capacity;
}

static bool find_masses(Stages *s) {
    const Problem *problem = s->first->model.problem;
    for (int order = 1; order <= s->order; order++) {
        bool is_there = false;
        for (int field = 0; field < problem->unknown_count; field++)
            is_there |= rate_terms(problem, order)[field] != ZERO;
        if (is_there &&
            !s->first->kind->mass(s->scope, s->first, rate_terms(problem, order), &s->mass[order]))
            return false;
        s->first->kind->randomise(s->first, 1, s->change);
        if (is_there)
            operator_apply(&s->mass[order], s->spare, s->change);
        for (size_t i = 0; is_there && i < s->size; i++)
            s->weight[i] = s->spare[i] != 0 ? 1 : s->weight[i];
    }
    for (int field = 0; field < problem->unknown_count; field++)
        if (problem->evolution.nodal_capacity[field] != ZERO && !s->capacity) {
            s->capacity = NEW(s->scope, double, s->size);
            s->capacity_then = NEW(s->scope, double, s->size);
            s->plain_mass = s->mass[1];
        }
    for (int field = 0; field < problem->unknown_count; field++)
        s->has_constraints |=
            problem->is_complex
                ? rate_terms(problem, s->order)[field] == ZERO
                : !expr_uses_field(problem->pool, rate_terms(problem, s->order)[field], field,
                                   VAR_BIT(VAR_U));
    return !failed(s->scope);
}

Stages *stages_create(Scope *scope, Discrete *d, const LinearSystem *linear, double *rhs,
                      const Method *method) {
    const Problem *problem = d->model.problem;
    Stages *s = NEW(scope, Stages, 1);
    double **v = vectors_create(scope, 6, d->size);
    if (!s || !v)
        return NULL;
    const Scope empty = scope_beside(scope);
    *s = (Stages){.scope = scope,
                  .first = d,
                  .method = method,
                  .inner.scope = scope,
                  .order = problem->evolution.order,
                  .size = d->size,
                  .state_size = d->size * (size_t)problem->evolution.order,
                  .weight = v[0],
                  .time_scope = empty,
                  .jacobian_scope = empty,
                  .now = d,
                  .now_time = MISSING,
                  .is_fixed = !problem->nonlinear && !problem->evolution.changes,
                  .matrix = {{.scope = empty}, {.scope = empty}},
                  .y = v[1],
                  .residual = v[2],
                  .change = v[3],
                  .spare = v[4],
                  .lift_load = v[5]};
    if (s->is_fixed) {
        s->jacobian = *linear;
        s->rhs = rhs;
    }
    return scope_defer(scope, release, s) && find_masses(s) ? s : NULL;
}

Discrete *stages_at(Stages *s, double t) {
    const Problem *problem = s->first->model.problem;
    pool_set_parameter(problem->pool, TIME_PARAMETER, t);
    if (!problem->evolution.changes || t == s->now_time)
        return s->now;
    scope_free(&s->time_scope);
    s->now_time = t;
    s->now = discrete_resized(&s->time_scope, s->first, RESIZE_NOT);
    vector_zero(s->lift_load, s->size);
    for (int order = 1; s->now && s->now->kind->add_lift_load && order <= s->order; order++)
        s->now->kind->add_lift_load(&s->time_scope, s->now, rate_terms(problem, order), order,
                                    s->lift_load);
    return failed(s->scope) ? NULL : s->now;
}

static bool weigh_mass(Scope *scope, Stages *s) {
    Csr *mass = csr_copy(scope, operator_csr(&s->plain_mass));
    if (!mass || !s->now->kind->capacities(scope, s->now, s->y, s->capacity))
        return false;
    for (size_t e = 0; e < csr_count(mass); e++)
        mass->value[e] *= s->capacity[mass->column[e]];
    s->mass[1] = operator_of_csr(mass);
    vector_copy(s->capacity_then, s->capacity, s->size);
    return true;
}

/* With too large a capacity in the Jacobian, small corrections would pass for convergence. */
static bool capacity_has_fallen(const Stages *s) {
    for (size_t i = 0; s->capacity && i < s->size; i++)
        if (s->capacity[i] < 0.7 * s->capacity_then[i])
            return true;
    return false;
}

/* At the state s->y, and the present time. */
static bool renew_jacobian(Stages *s) {
    Scope *scope = &s->jacobian_scope;
    scope_free(&s->matrix[1].scope);
    s->matrix[1].solve = NULL;
    scope_free(scope);
    s->jacobian = (LinearSystem){0};
    s->mass[1] = s->capacity ? s->plain_mass : s->mass[1];
    Discrete *d = s->now == s->first ? s->first : discrete_resized(scope, s->first, RESIZE_NOT);
    double *u = NEW(scope, double, s->size);
    if (!d || !u)
        return false;
    vector_copy(u, s->y, s->size);
    return (!s->capacity || weigh_mass(scope, s)) &&
           d->kind->linearise(scope, d, (State){.u = u}, &s->jacobian, s->change);
}

/* What has no mass, such as the level of a pressure, stays free. */
static void keep_massless_null_space(const Stages *s, StageMatrix *m) {
    const NullSpace *whole = &s->jacobian.null;
    NullSpace *null = &m->system.null;
    double **lists = NEW(&m->scope, double *, 3 * whole->dimension);
    int *pins = NEW(&m->scope, int, whole->dimension);
    if (!s->has_constraints || !whole->right || !lists || !pins)
        return;
    *null = (NullSpace){.scope = &m->scope,
                        .size = s->size,
                        .weights = lists,
                        .right = lists + whole->dimension,
                        .left = lists + whole->dimension + whole->dimension};
    for (int k = 0; k < whole->dimension; k++) {
        if (s->weight[s->jacobian.a.pins[k]] != 0)
            continue;
        pins[null->dimension] = s->jacobian.a.pins[k];
        null->weights[null->dimension] = whole->weights[k];
        null->right[null->dimension] = whole->right[k];
        null->left[null->dimension++] = whole->left[k];
    }
    m->system.a.singular = null->dimension;
    m->system.a.pins = pins;
    m->system.a.pin_count = null->dimension;
}

/* J + capacity / k + inertia / k^2; for k = 0, the highest mass. */
static StageMatrix *build_matrix(Stages *s, double k) {
    StageMatrix *m = &s->matrix[k > 0];
    scope_free(&m->scope);
    m->solve = NULL;
    m->k = k;
    m->system = k > 0 ? s->jacobian
                      : (LinearSystem){.a = s->capacity && s->order == 1 ? s->plain_mass
                                                                         : s->mass[s->order]};
    for (int order = 1; k > 0 && order <= s->order && !failed(s->scope); order++) {
        const LinearSystem before = m->system;
        if (s->mass[order].kind)
            linear_combine(&m->scope, 1, &before, pow(k, -order), &s->mass[order], &m->system);
    }
    if (k > 0)
        keep_massless_null_space(s, m);
    return m;
}

const LinearSystem *stage_system(Stages *s, double t, double k, const double *y) {
    vector_copy(s->y, y, s->size);
    if (!stages_at(s, t) || (!s->jacobian.a.kind && !renew_jacobian(s))) {
        refuse(s->scope, "the equation is not finite at the first state");
        return NULL;
    }
    const StageMatrix *m = build_matrix(s, k);
    return failed(s->scope) ? NULL : &m->system;
}

static LinearSolve *solver_for(Stages *s, double k) {
    if (s->matrix[k > 0].solve && fabs(s->matrix[k > 0].k - k) <= 1e-9 * k)
        return s->matrix[k > 0].solve;
    const double start = seconds_now();
    Method method = k > 0 ? *s->method : method_unnamed();
    StageMatrix *m = build_matrix(s, k);
    if (k == 0 && (m->system.a.symmetric || !s->first->mesh)) {
        method.solver = m->system.a.symmetric ? SOLVER_CG : SOLVER_GMRES;
        method.precond = PRECOND_JACOBI;
    }
    /* Factors serve many stages, and the block preconditioner does not know of the mass. */
    if (method.solver == SOLVER_AUTO && method.precond == UNNAMED && m->system.constraint.schur &&
        m->system.nesting.dim < 3)
        method.solver = SOLVER_DIRECT;
    m->solve = failed(s->scope) ? NULL : solve_prepare(&m->scope, &m->system, &method);
    s->setup_seconds += seconds_now() - start;
    return m->solve;
}

static bool solve_linear(Stages *s, double k, double *x, double *b, Limits limits) {
    LinearSolve *solve = solver_for(s, k);
    Outcome outcome;
    if (k == 0)
        vector_zero(x, s->size);
    if (!solve)
        return false;
    nullspace_project(&solve->system->null, b);
    if (k > 0 ? !inner_solve(&s->inner, solve, x, b, limits, &outcome)
              : !solve_run(solve, x, b, true, limits, (Observer){0}, &outcome))
        return false;
    for (size_t i = 0; k == 0 && s->capacity && s->order == 1 && i < s->size; i++)
        x[i] /= s->capacity[i];
    return status_is_success(outcome.status);
}

double weighted_max(const Stages *s, const double *x) {
    double largest = 0;
#pragma omp parallel for schedule(static) reduction(max : largest) if (s->size > PARALLEL_MINIMUM)
    for (size_t i = 0; i < s->size; i++) {
        const double size = isnan(x[i]) ? HUGE_VAL : fabs(x[i]) * s->weight[i];
        largest = size > largest ? size : largest;
    }
    return largest;
}

/* Minus the residual of the stage. Leaves its u in s->y. */
static bool find_residual(Stages *s, double k, const double *base, double *slope) {
    if (s->order == 2)
        vector_mix(slope, 1, base + s->size, k, slope + s->size, s->size);
    vector_mix(s->y, 1, base, k, slope, s->size);
    if (s->is_fixed)
        operator_residual(&s->jacobian.a, s->residual, s->y, s->rhs);
    else if (s->now->kind->residual(s->now, (State){.u = s->y}, s->residual))
        vector_mix(s->residual, 1, s->residual, -1, s->lift_load, s->size);
    else
        return false;
    if (s->capacity && s->now->kind->capacities(s->scope, s->now, s->y, s->capacity)) {
        vector_multiply(s->spare, s->capacity, slope, s->size);
        operator_residual(&s->plain_mass, s->residual, s->spare, s->residual);
    }
    for (int order = s->capacity ? 2 : 1; order <= s->order; order++)
        if (s->mass[order].kind)
            operator_residual(&s->mass[order], s->residual, slope + (size_t)(order - 1) * s->size,
                              s->residual);
    return s->is_fixed || isfinite(vector_max(s->residual, s->size));
}

static Limits stage_limits(const Stages *s) {
    const double largest_weight =
        s->first->mesh ? vector_max(s->weight, s->size) : s->weight[s->first->size / 2];
    return (Limits){.tolerance = s->first->mesh ? 1e-6 : 0.1,
                    .iterations = -1,
                    .error_share = s->is_fixed ? 1e-9 : 1e-4,
                    .error_floor =
                        s->tolerance /
                        (largest_weight > 0 ? largest_weight : vector_max(s->weight, s->size))};
}

/* Newton's method, with an old Jacobian for as long as that converges fast. */
bool solve_stage(Stages *s, double t, double k, const double *base, double *slope) {
    double *highest = slope + s->state_size - s->size, last = MISSING;
    const Limits rough = stage_limits(s);
    bool wants_jacobian = k > 0 && !s->jacobian.a.kind;
    if (!stages_at(s, t))
        return false;
    for (int iteration = 0, jacobians = 0;
         iteration < MOST_ITERATIONS && jacobians < MOST_JACOBIANS; iteration++) {
        if (!find_residual(s, k, base, slope) ||
            ((wants_jacobian || (k > 0 && capacity_has_fallen(s))) && !renew_jacobian(s)) ||
            !solve_linear(s, k, s->change, s->residual, k > 0 ? rough : residual_limit(1e-11)))
            break;
        jacobians += wants_jacobian;
        vector_mix(highest, 1, highest, k > 0 ? pow(k, -s->order) : 1, s->change, s->size);
        const double length = k > 0 && !s->is_fixed ? weighted_max(s, s->change) : 0,
                     theta = length / last;
        if (length <= s->tolerance ||
            (theta < 0.5 && length * theta / (1 - theta) <= s->tolerance)) {
            if (s->order == 2)
                vector_mix(slope, 1, base + s->size, k, highest, s->size);
            return true;
        }
        wants_jacobian = theta > 0.15;
        last = wants_jacobian ? MISSING : length;
        if (!(theta < 1) && !isnan(theta))
            vector_mix(highest, 1, highest, -pow(k, -s->order), s->change, s->size);
    }
    if (!s->is_fixed)
        s->jacobian.a.kind = NULL;
    return false;
}

/* On a large grid, a second iteration mostly just confirms the first. Once it has, it is left out
 * of the next few solves. */
bool correct_stage(Stages *s, double k, double *y, const double *slope) {
    enum { LARGE_GRID = 250000, TRUSTED_SOLVES = 7 };
    const Limits once = {.iterations = 1, .exactly = true};
    const int before = s->inner.iterations;
    operator_residual(&s->jacobian.a, s->residual, y, s->rhs);
    operator_residual(&s->mass[1], s->residual, slope, s->residual);
    if (!solve_linear(s, k, s->change, s->residual, s->trusted_solves ? once : stage_limits(s)))
        return false;
    if (s->trusted_solves)
        s->trusted_solves--;
    else if (s->size > LARGE_GRID && !s->first->mesh && s->inner.iterations - before == 2)
        s->trusted_solves = TRUSTED_SOLVES;
    vector_mix(y, 1, y, 1, s->change, s->size);
    return true;
}

void filter_error(Stages *s, double *error) {
    const double k = s->matrix[1].k;
    operator_apply(&s->mass[1], s->residual, error);
    if (solve_linear(s, k, s->change, s->residual, residual_limit(0.1)))
        vector_scale(error, 1 / k, s->change, s->size);
}

/* A mode that grows at the rate g gains the factor 1 / (1 - (k g)^order). */
double growth_of(Stages *s, double *probe) {
    const double k = s->matrix[1].k, before = weighted_max(s, probe);
    operator_apply(&s->mass[s->order], s->residual, probe);
    if (!(k > 0) || !s->jacobian.a.kind ||
        !solve_linear(s, k, s->change, s->residual, residual_limit(1e-2)))
        return 0;
    const double after = weighted_max(s, s->change), gain = after * pow(k, -s->order) / before;
    if (isnormal(after))
        vector_scale(probe, 1 / after, s->change, s->size);
    /* Less than this may be the solver's error, or a passing one. */
    return gain > 1.02 ? pow(1 - 1 / gain, 1.0 / s->order) / k : 0;
}

double complex fastest_mode(Stages *s, double t, const double *y) {
    double largest = MISSING, cosine = 1;
    vector_copy(s->y, y, s->size);
    if (!stages_at(s, t) || (!s->jacobian.a.kind && !renew_jacobian(s)))
        return largest;
    s->first->kind->randomise(s->first, 1, s->change);
    for (int step = 0; step < POWER_STEPS; step++) {
        vector_scale(s->change, 1 / vector_norm(s->change, s->size), s->change, s->size);
        vector_copy(s->spare, s->change, s->size);
        operator_apply(&s->jacobian.a, s->residual, s->change);
        if (!solve_linear(s, 0, s->change, s->residual, residual_limit(1e-4)))
            return MISSING;
        largest = vector_norm(s->change, s->size);
        cosine = fmin(fabs(vector_dot(s->spare, s->change, s->size)) / largest, 1);
    }
    /* The inexact solves blur an angle. */
    cosine = cosine < 1e-3 ? 0 : cosine > 0.999 ? 1 : cosine;
    return complex_of(largest * cosine, largest * sqrt(1 - cosine * cosine));
}
