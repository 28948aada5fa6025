#include "time/stage.h"

#include "base/machine.h"
#include "expr/calculus.h"
#include "linalg/vector.h"
#include "problem/model/equation.h"

#include <float.h>

static const struct {
    double same_step;     /* steps that agree to this share keep their matrix */
    double tame_contrast; /* beyond it, a cycle may leave an error that its changes do not show */
    /* A gain that is remembered counts as so much worse, and worse again with each solve. */
    double gain_margin, gain_ageing;
} control = {.same_step = 1e-9, .tame_contrast = 2e4, .gain_margin = 1.5, .gain_ageing = 1.05};

/* On so many unknowns it pays to assemble the coarse grids, and to remember what a cycle gains. */
enum { LARGE_GRID = 250000 };

double rounding_bound(const Stages *s) {
    const double bound =
        DBL_EPSILON * s->offset * s->contrast * square(s->discrete->cells_across) / 4;
    return isfinite(bound) ? bound : 0;
}

bool rounding_shows(const Stages *s) {
    return rounding_bound(s) > VISIBLE_ROUNDING;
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
    WORK_SCOPE(work, s->scope);
    Operator columns = *mass;
    if (s->discrete->group && !operator_transpose(&work, mass, &columns))
        return;
    s->discrete->functions->randomise(s->discrete, 1, s->change);
    operator_apply(&columns, s->spare, s->change);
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
    if (s->is_fixed || (!problem->nonlinear && !d->nodal_capacity)) {
        s->jacobian = *linear;
        s->rhs = rhs;
    }
    s->has_fixed_matrix = s->is_fixed || (s->rhs && !problem->evolution.coefficients_change);
    if (s->has_fixed_matrix)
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
    if (!s->discrete->nodal_capacity(s->discrete, s->y, s->capacity) ||
        !operator_scale_columns(scope, &s->plain_mass, s->capacity, &s->mass[1]))
        return false;
    vector_copy(s->capacity_then, s->capacity, s->size);
    return true;
}

bool renew_jacobian(Stages *s) {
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
    limits.rhs_norm = solve->system->null.dimension ? 0 : limits.rhs_norm;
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
    return team_largest(s->scope, largest);
}
