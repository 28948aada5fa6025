#include "nonlinear/starts.h"

#include "base/numeric.h"
#include "base/roots.h"
#include "linalg/vector.h"
#include "problem/levels.h"
#include "solvers/solve.h"

static bool fill_constant(Scope *scope, const Discrete *d, double value, double *u) {
    return d->kind->sample(scope, d, expr_number(d->model.problem->pool, value), "the guess", u);
}

static bool solve_poisson(Scope *scope, const Discrete *d, double source, double *u) {
    Scope work = scope_beside(scope);
    const Model model = {.problem = problem_harmonic(&work, d->model.problem, source),
                         .discretization = d->model.discretization,
                         .neumann = d->model.neumann};
    Discrete *simple = model.problem ? d->kind->resized(&work, d, &model, RESIZE_NOT) : NULL;
    double *b = simple ? NEW(&work, double, simple->size) : NULL;
    LinearSystem linear;
    Outcome outcome;
    const bool solved =
        b && simple->kind->linearise(&work, simple, (State){0}, &linear, b) && !linear.a.singular &&
        solve_quietly(&work, &linear, u, b, 1e-10, &outcome) && status_is_success(outcome.status);
    scope_free(&work);
    return solved;
}

bool harmonic_start(Scope *scope, const Discrete *d, double *u) {
    const Levels levels = problem_levels(d->model.problem);
    if (levels.fixed.low < levels.fixed.high && solve_poisson(scope, d, 0, u))
        return true;
    return fill_constant(
        scope, d, levels.fixed.low == levels.fixed.high ? levels.fixed.low : typical_level(levels),
        u);
}

typedef struct {
    Discrete *discrete;
    double *base, *bump, *u, *rhs;
} Balance;

static double excess_at(void *context, double height) {
    const Balance *b = context;
    Discrete *d = b->discrete;
    vector_mix(b->u, 1, b->base, height, b->bump, d->size);
    return d->kind->residual(d, (State){.u = b->u}, b->rhs) ? vector_dot(b->bump, b->rhs, d->size)
                                                            : MISSING;
}

/* Of height 1, and 0 where u is fixed. */
static bool make_bump(Scope *scope, const Discrete *d, double *bump) {
    if (!solve_poisson(scope, d, 1, bump))
        return fill_constant(scope, d, 1, bump);
    vector_scale(bump, 1 / vector_max(bump, d->size), bump, d->size);
    return true;
}

bool balanced_start(Scope *scope, Discrete *d, double *u) {
    Scope work = scope_beside(scope);
    double **v = vectors_create(&work, 3, d->size);
    double height = MISSING;
    if (v && harmonic_start(&work, d, v[0]) && make_bump(&work, d, v[1])) {
        Balance balance = {.discrete = d, .base = v[0], .bump = v[1], .u = u, .rhs = v[2]};
        const double direction = excess_at(&balance, 0) < 0 ? -1 : 1;
        height = root_outwards(excess_at, &balance, direction);
        if (isnan(height))
            height = root_outwards(excess_at, &balance, -direction);
        vector_mix(u, 1, balance.base, height, balance.bump, d->size);
    }
    scope_free(&work);
    return !isnan(height) && !failed(scope);
}
