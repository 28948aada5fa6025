#include "time/stage.h"

#include "base/machine.h"
#include "expr/calculus.h"
#include "linalg/vector.h"
#include "problem/model/equation.h"

#include <float.h>

enum { MOST_ITERATIONS = 24, MOST_JACOBIANS = 6 };

/* The simplified Newton method of Hairer and Wanner, section IV.8. */
static const struct {
    double converges, keeps_jacobian; /* the largest ratios of two corrections for each */
    double fallen_capacity;           /* the share of its old value that calls for a new Jacobian */
    double same_step;                 /* steps that agree to this share keep their matrix */
    /* A linear solve ends when its error is this share of the correction, if no other one follows,
     * or this if one does; or within the tolerance of the stage. */
    double last_error, next_error;
    /* Its residual must fall too: a little under a cycle on a grid, whose error is well estimated,
     * and much under any other method. */
    double cycle_residual, other_residual;
    double mass_residual; /* of a solve with the mass alone, which nothing corrects */
    /* A gain that is remembered counts as so much worse, and worse again with each solve. */
    double gain_margin, gain_ageing;
    double tame_contrast; /* beyond it, a cycle may leave an error that its changes do not show */
    /* Bounds of rounding: from which it shows in u, and from which one solve is not enough. */
    double visible_rounding, spoils_matrix;
    double of_step_error; /* the share of the error of the step itself that a solve may add */
    double most_easing;   /* of the tolerance by that, as what is conserved has no such error */
    double near_guess;    /* a correction of so many tolerances takes one cycle, with no FMG pass */
} control = {.converges = 0.5,
             .keeps_jacobian = 0.15,
             .fallen_capacity = 0.7,
             .same_step = 1e-9,
             .last_error = 1e-9,
             .next_error = 1e-4,
             .cycle_residual = 0.1,
             .other_residual = 1e-6,
             .mass_residual = 1e-11,
             .gain_margin = 1.5,
             .gain_ageing = 1.05,
             .tame_contrast = 2e4,
             .visible_rounding = 1e-6,
             .spoils_matrix = 1e-3,
             .near_guess = 40,
             .of_step_error = 1e-2,
             .most_easing = 100};

/* On so many unknowns it pays to assemble the coarse grids, and to remember what a cycle gains. */
enum { LARGE_GRID = 250000 };

/* The rounding of b - J u is a false source of epsilon u / h^2 times the largest coefficient. This
 * is a rough bound of its effect, as a share of the variation of u. */
static double rounding_bound(const Stages *s) {
    const double bound =
        DBL_EPSILON * s->offset * s->contrast * square(s->discrete->cells_across) / 4;
    return isfinite(bound) ? bound : 0;
}

/* Residuals are then worked out from differences of u. */
static bool rounding_shows(const Stages *s) {
    return rounding_bound(s) > control.visible_rounding;
}

static void release(void *object) {
    Stages *s = object;
    scope_free(&s->matrix[0].scope);
    scope_free(&s->matrix[1].scope);
    scope_free(&s->jacobian_scope);
}

/* Only unknowns that have a rate count in the error of a step. In a system they are the columns of
 * the mass, whose rows may be those of others. */
static void mark_rates(Stages *s, const Operator *mass) {
    s->discrete->functions->randomise(s->discrete, 1, s->change);
    if (s->discrete->group)
        csr_apply_transpose(operator_csr(mass), s->spare, s->change);
    else
        operator_apply(mass, s->spare, s->change);
    for (size_t i = 0; i < s->size; i++)
        s->weight[i] = s->spare[i] != 0 ? 1 : s->weight[i];
}

static bool find_masses(Stages *s) {
    const Problem *problem = s->discrete->model.problem;
    for (int order = 1; order <= s->order; order++) {
        bool is_there = false;
        for (int field = 0; field < problem->unknown_count; field++)
            is_there |= rate_terms(problem, order)[field] != ZERO;
        if (is_there && !s->discrete->equations->mass(s->scope, s->discrete,
                                                      rate_terms(problem, order), &s->mass[order]))
            return false;
        if (is_there) {
            mark_rates(s, &s->mass[order]);
            s->mass_contrast = fmax(s->mass_contrast, operator_diagonal_range(&s->mass[order]));
        }
    }
    if (s->discrete->nodal_capacity) {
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
                  .discrete = d,
                  .method = method,
                  .inner.scope = scope,
                  .order = problem->evolution.order,
                  .size = d->size,
                  .state_size = d->size * (size_t)problem->evolution.order,
                  .weight = v[0],
                  .offset = 1,

                  .jacobian_scope = empty,
                  .now = MISSING,
                  .is_fixed = !problem->nonlinear && !problem->evolution.changes,
                  .matrix = {{.scope = empty}, {.scope = empty}},
                  .y = v[1],
                  .residual = v[2],
                  .change = v[3],
                  .spare = v[4],
                  .wall_inertia = v[5]};
    if (s->is_fixed || !(problem->nonlinear || d->nodal_capacity)) {
        s->jacobian = *linear;
        s->rhs = rhs;
    }
    if (s->is_fixed)
        s->contrast = operator_diagonal_range(&linear->a);
    if (rounding_bound(s) > 1 && !d->group)
        warn(scope,
             "the coefficients differ by %.0e, so rounding may hide the capacity of the best "
             "conductor, and its level may be wrong; a smaller contrast conducts as well",
             s->contrast);
    return scope_defer(scope, release, s) && find_masses(s) ? s : NULL;
}

bool stages_at(Stages *s, double t) {
    Discrete *d = s->discrete;
    if (t == s->now)
        return true;
    s->now = t;
    if (!discrete_set_time(d, t) || !d->model.problem->evolution.changes)
        return !failed(s->scope);
    vector_zero(s->wall_inertia, s->size);
    for (int order = 1; order <= s->order; order++)
        if (s->mass[order].kind)
            d->equations->add_wall_inertia(d, order, s->wall_inertia);
    return !failed(s->scope);
}

static bool weigh_mass(Scope *scope, Stages *s) {
    Csr *mass = csr_copy(scope, operator_csr(&s->plain_mass));
    if (!mass || !s->discrete->nodal_capacity(s->discrete, s->y, s->capacity))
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
        if (s->capacity[i] < control.fallen_capacity * s->capacity_then[i])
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
    double *u = NEW(scope, double, s->size);
    if (!u)
        return false;
    vector_copy(u, s->y, s->size);
    return (!s->capacity || weigh_mass(scope, s)) &&
           discrete_linearise(scope, s->discrete, u, &s->jacobian, s->change);
}

bool has_trusty_cycle(const Stages *s) {
    return s->is_fixed && s->discrete->has_geometric_cycle &&
           apparent_size(s->scope, s->size) > LARGE_GRID && !method_is_named(s->method) &&
           s->contrast * s->mass_contrast <= control.tame_contrast && !rounding_shows(s);
}

/* Coarse grids that are assembled keep five or seven points, where R A P would fill the box. */
static void keep_coarsener(const Stages *s, StageMatrix *m) {
    const GridCoarsener *own = &s->jacobian.coarsener;
    double factor[2];
    for (int order = 1; order <= 2; order++)
        factor[order - 1] = s->mass[order].kind ? pow(m->k, -order) : 0;
    if (!own->add_masses || own->use_monotone_preconditioner || !has_trusty_cycle(s))
        return;
    m->system.coarsener = *own;
    m->system.coarsener.origin = own->add_masses(&m->scope, own->origin, factor);
}

/* J + capacity / k + inertia / k^2; for k = 0, the highest mass. */
static StageMatrix *build_matrix(Stages *s, double k) {
    StageMatrix *m = &s->matrix[k > 0];
    scope_free(&m->scope);
    m->solve = NULL;
    m->k = k;
    m->gain[0] = m->gain[1] = 0;
    const Operator *mass = s->capacity && s->order == 1 ? &s->plain_mass : &s->mass[s->order];
    m->system = k > 0 ? s->jacobian : (LinearSystem){.a = *mass, .pde.is_mass = true};
    for (int order = 1; k > 0 && order <= s->order && !failed(s->scope); order++) {
        const LinearSystem before = m->system;
        if (s->mass[order].kind)
            linear_combine(&m->scope, 1, &before, pow(k, -order), &s->mass[order], &m->system);
    }
    if (k > 0)
        keep_coarsener(s, m);
    /* What has no mass, such as the level of a pressure, stays free. */
    if (k > 0 && s->has_constraints && s->jacobian.null.right) {
        m->system.null = s->jacobian.null;
        m->system.a.singular = true;
        m->system.a.pins = s->jacobian.a.pins;
        m->system.a.pin_count = s->jacobian.a.pin_count;
    }
    return m;
}

bool stages_linearise(Stages *s, double t, const double *y) {
    vector_copy(s->y, y, s->size);
    return stages_at(s, t) && (s->jacobian.a.kind || renew_jacobian(s));
}

const LinearSystem *stage_system(Stages *s, double t, double k, const double *y) {
    if (!stages_linearise(s, t, y)) {
        refuse(s->scope, "the equation is not finite at the first state");
        return NULL;
    }
    const StageMatrix *m = build_matrix(s, k);
    return failed(s->scope) ? NULL : &m->system;
}

static LinearSolve *solver_for(Stages *s, double k) {
    if (s->matrix[k > 0].solve && fabs(s->matrix[k > 0].k - k) <= control.same_step * k)
        return s->matrix[k > 0].solve;
    const double start = seconds_now();
    const Method method = k > 0 ? *s->method : method_unnamed();
    StageMatrix *m = build_matrix(s, k);
    m->solve = failed(s->scope) ? NULL : solve_plan(&m->scope, &m->system, &method, FEW_SOLVES);
    if (m->solve && !solve_set_up(m->solve))
        m->solve = NULL;
    s->setup_seconds += seconds_now() - start;
    return m->solve;
}

bool stages_solve(Stages *s, double k, double *x, double *b, Limits limits) {
    LinearSolve *solve = solver_for(s, k);
    Outcome outcome;
    if (k == 0)
        vector_zero(x, s->size);
    if (!solve)
        return false;
    nullspace_project(&solve->system->null, b);
    double *gain = &s->matrix[k > 0].gain[limits.is_near];
    if (has_trusty_cycle(s))
        limits.first_gain = *gain *= control.gain_ageing;
    if (k > 0 ? !inner_solve(&s->inner, solve, x, b, limits, &outcome)
              : !solve_run(solve, x, b, true, limits, (Observer){0}, &outcome))
        return false;
    *gain = outcome.first_gain > 0 ? control.gain_margin * outcome.first_gain : *gain;
    s->last_correction = outcome.accuracy.size;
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
    if (s->is_fixed && !rounding_shows(s))
        operator_residual(&s->jacobian.a, s->residual, s->y, s->rhs);
    else if (discrete_residual(s->discrete, s->y, s->residual))
        vector_mix(s->residual, 1, s->residual, -1, s->wall_inertia, s->size);
    else
        return false;
    if (s->capacity && s->discrete->nodal_capacity(s->discrete, s->y, s->capacity)) {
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
    /* One unknown has one weight, which spares a pass over all. */
    const double middle = s->discrete->group ? 0 : s->weight[s->size / 2];
    const double largest_weight = middle > 0 ? middle : vector_max(s->weight, s->size);
    return (Limits){.tolerance = s->discrete->has_geometric_cycle ? control.cycle_residual
                                                                  : control.other_residual,
                    .iterations = -1,
                    .error_share = s->is_fixed ? control.last_error : control.next_error,
                    .error_floor = s->tolerance / largest_weight};
}

/* One solve does, unless rounding has taken digits from the matrix. Then iterative refinement goes
 * on until a correction is small beside the variation of u, or has stalled at a size that does not
 * show. */
static bool solve_fixed_stage(Stages *s, double k, const double *base, double *slope) {
    const Limits limits = k > 0 ? stage_limits(s) : residual_limit(control.mass_residual);
    double *highest = slope + s->state_size - s->size, last = HUGE_VAL;
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        if (!find_residual(s, k, base, slope) ||
            !stages_solve(s, k, s->change, s->residual, limits))
            return false;
        vector_mix(highest, 1, highest, k > 0 ? pow(k, -s->order) : 1, s->change, s->size);
        if (k == 0 || rounding_bound(s) <= control.spoils_matrix ||
            weighted_max(s, s->change) <= s->tolerance)
            return true;
        const FieldRange range = discrete_range(s->discrete, s->y);
        const Accuracy of_u = {.variation = range.max - range.min,
                               .size = fmax(range.max, -range.min)};
        const double length = vector_max(s->change, s->size);
        if (length <= allowed_error((Limits){.error_share = control.visible_rounding}, of_u))
            return true;
        if (iteration > 1 && length > control.converges * last)
            return length <= allowed_error((Limits){.error_share = control.next_error}, of_u);
        last = length;
    }
    return false;
}

/* Newton's method, with an old Jacobian for as long as that converges fast. */
static bool solve_changing_stage(Stages *s, double k, const double *base, double *slope) {
    double *highest = slope + s->state_size - s->size, last = MISSING;
    const Limits rough = stage_limits(s);
    bool wants_jacobian = k > 0 && !s->jacobian.a.kind;
    for (int iteration = 0, jacobians = 0;
         iteration < MOST_ITERATIONS && jacobians < MOST_JACOBIANS; iteration++) {
        if (!find_residual(s, k, base, slope) ||
            ((wants_jacobian || (k > 0 && capacity_has_fallen(s))) && !renew_jacobian(s)) ||
            !stages_solve(s, k, s->change, s->residual,
                          k > 0 ? rough : residual_limit(control.mass_residual)))
            break;
        jacobians += wants_jacobian;
        vector_mix(highest, 1, highest, k > 0 ? pow(k, -s->order) : 1, s->change, s->size);
        const double length = k > 0 ? weighted_max(s, s->change) : 0, theta = length / last;
        if (length <= s->tolerance ||
            (theta < control.converges && length * theta / (1 - theta) <= s->tolerance))
            return true;
        wants_jacobian = theta > control.keeps_jacobian;
        last = wants_jacobian ? MISSING : length;
        if (!(theta < 1) && !isnan(theta))
            vector_mix(highest, 1, highest, -pow(k, -s->order), s->change, s->size);
    }
    s->jacobian.a.kind = NULL;
    return false;
}

bool solve_stage(Stages *s, double t, double k, const double *base, double *slope) {
    if (!stages_at(s, t) ||
        !(s->is_fixed ? solve_fixed_stage : solve_changing_stage)(s, k, base, slope))
        return false;
    if (s->order == 2)
        vector_mix(slope, 1, base + s->size, k, slope + s->size, s->size);
    return true;
}

/* On a large grid, a second iteration mostly just confirms the first. Once it has, it is left out
 * of the next few solves. */
bool correct_stage(Stages *s, double k, double *y, double *slope, double step_error) {
    if (rounding_shows(s)) {
        vector_mix(s->spare, 1, y, -k, slope, s->size);
        const bool is_solved = solve_fixed_stage(s, k, s->spare, slope);
        vector_mix(y, 1, s->spare, k, slope, s->size);
        return is_solved;
    }
    Limits limits = stage_limits(s);
    if (has_trusty_cycle(s)) {
        limits.error_floor = clamp(control.of_step_error * step_error, limits.error_floor,
                                   control.most_easing * limits.error_floor);
        limits.is_near = s->last_correction <= control.near_guess * limits.error_floor;
    }
    operator_residual(&s->jacobian.a, s->residual, y, s->rhs);
    operator_residual(&s->mass[1], s->residual, slope, s->residual);
    if (!stages_solve(s, k, s->change, s->residual, limits))
        return false;
    vector_mix(y, 1, y, 1, s->change, s->size);
    return true;
}

void filter_error(Stages *s, double *error) {
    const double tolerance = 0.1; /* an estimate needs one digit */
    const double k = s->matrix[1].k;
    operator_apply(&s->mass[1], s->residual, error);
    if (stages_solve(s, k, s->change, s->residual, residual_limit(tolerance)))
        vector_scale(error, 1 / k, s->change, s->size);
}
