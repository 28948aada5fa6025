#include "base/roots.h"
#include "linalg/vector.h"
#include "nonlinear/iterate.h"

static bool solve_poisson(Scope *scope, const Discrete *d, double source, double *u) {
    WORK_SCOPE(work, scope);
    /* So that a problem that is nearly Laplace's starts at its end. */
    const double tolerance = 1e-10;
    Model model = model_with(&d->model, d->model.discretization, SCHEME_CENTRAL);
    model.problem = problem_harmonic(&work, d->model.problem, source);
    model.neumann = d->model.neumann;
    Discrete *simple = model.problem ? d->equations->create(&work, &model) : NULL;
    double *b = simple ? NEW(&work, double, simple->size) : NULL;
    LinearSystem linear;
    Outcome outcome;
    return b && discrete_linearise(&work, simple, NULL, &linear, b) && !linear.a.singular &&
           solve_quietly(&work, &linear, u, b, tolerance, &outcome) &&
           status_is_success(outcome.status);
}

bool lifted_start(Scope *scope, const Discrete *d, double *u) {
    const Levels levels = problem_levels(d->model.problem);
    const bool may_vary =
        problem_is_system(d->model.problem) || levels.fixed.low < levels.fixed.high;
    if (may_vary && solve_poisson(scope, d, 0, u))
        return true;
    return discrete_fill(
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
    return discrete_residual(d, b->u, b->rhs) ? vector_dot(b->bump, b->rhs, d->size) : MISSING;
}

/* Of height 1, and 0 where u is fixed. */
static bool make_bump(Scope *scope, const Discrete *d, double *bump) {
    if (!solve_poisson(scope, d, 1, bump))
        return discrete_fill(scope, d, 1, bump);
    vector_scale(bump, 1 / vector_max(bump, d->size), bump, d->size);
    return true;
}

bool balanced_start(Scope *scope, Discrete *d, double *u) {
    if (d->model.problem->form.has_multiplier) /* a bump would break the constraint */
        return false;
    WORK_SCOPE(work, scope);
    double **v = vectors_create(&work, 3, d->size);
    double height = MISSING;
    if (v && lifted_start(&work, d, v[0]) && make_bump(&work, d, v[1])) {
        Balance balance = {.discrete = d, .base = v[0], .bump = v[1], .u = u, .rhs = v[2]};
        const double direction = excess_at(&balance, 0) < 0 ? -1 : 1;
        height = root_outwards(excess_at, &balance, direction);
        if (isnan(height))
            height = root_outwards(excess_at, &balance, -direction);
        vector_mix(u, 1, balance.base, height, balance.bump, d->size);
    }
    return !isnan(height) && !failed(scope);
}
