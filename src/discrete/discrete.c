#include "discrete/discrete.h"

#include "expr/calculus.h"
#include "expr/expr.h"
#include "linalg/vector.h"

/* At the load s, the residual is F(u) - (1 - s) F(0), with s times the boundary values. */
static void unload(const Discrete *d, double *out) {
    if (d->load != 1)
        vector_mix(out, 1, out, d->load - 1, d->unloaded, d->size);
}

bool discrete_linearise(Scope *scope, Discrete *d, const double *u, LinearSystem *linear,
                        double *rhs) {
    if (!d->equations->linearise(scope, d, u, linear, rhs))
        return false;
    linear->pde.dim = d->model.problem->dim;
    linear->pde.cells_across = d->cells_across;
    unload(d, rhs);
    return true;
}

bool discrete_residual(Discrete *d, const double *u, double *out) {
    const bool is_finite = d->equations->residual(d, u, out);
    unload(d, out);
    return is_finite;
}

bool discrete_refuse(Scope *scope, const Discrete *d) {
    return refuse_at(scope, d->model.problem->source, NULL, "%s", d->equations->fault(scope, d));
}

bool discrete_assemble(Scope *scope, Discrete *d, const double *u, LinearSystem *linear,
                       double *rhs) {
    return discrete_linearise(scope, d, u, linear, rhs) || discrete_refuse(scope, d);
}

bool discrete_set_time(Discrete *d, double t) {
    const Problem *problem = d->model.problem;
    pool_set_parameter(problem->pool, TIME_PARAMETER, t);
    return !problem->evolution.changes || d->equations->refresh(d);
}

static bool find_unloaded_residual(Discrete *d) {
    double **v = vectors_create(d->scope, 2, d->size);
    d->load = 0;
    if (v && d->equations->refresh(d) && d->equations->residual(d, v[0], v[1]))
        d->unloaded = v[1];
    return d->unloaded;
}

bool discrete_set_load(Discrete *d, double share) {
    const bool can_be = share == 1 || d->unloaded || find_unloaded_residual(d);
    d->load = can_be ? share : 1;
    return d->equations->refresh(d) && can_be;
}

Discrete *discrete_coarser(Scope *scope, const Discrete *d) {
    Model model = d->model;
    return coarsen_resolution(&model.resolution) ? d->equations->create(scope, &model) : NULL;
}

Discrete *discrete_finer(Scope *scope, const Discrete *d) {
    Model model = d->model;
    return refine_resolution(scope, &model.resolution) ? d->equations->create(scope, &model) : NULL;
}

bool discrete_fill(Scope *scope, const Discrete *d, double value, double *u) {
    Expr e[MAX_UNKNOWNS];
    for (int field = 0; field < MAX_UNKNOWNS; field++)
        e[field] = expr_number(d->model.problem->pool, value);
    return d->functions->sample(scope, d, e, "a constant", u);
}

FieldRange discrete_range(const Discrete *d, const double *u) {
    WORK_SCOPE(work, d->scope);
    FieldRange range = {MISSING, MISSING, MISSING};
    d->readings->range(&work, d, u, ALL_FIELDS, &range);
    return range;
}
