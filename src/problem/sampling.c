#include "problem/sampling.h"

#include "base/numeric.h"
#include "problem/equation.h"

bool point_sampler(Scope *scope, const Problem *problem, const Expr *outputs, int count,
                   PointSampler *sampler) {
    Expr *plain = NEW(scope, Expr, count);
    for (int o = 0; plain && o < count; o++)
        plain[o] = without_fluxes(problem, outputs[o]);
    *sampler = (PointSampler){.problem = problem};
    if (!plain)
        return false;
    sampler->evaluator = point_evaluator(scope, problem->pool, plain, count);
    sampler->region = point_evaluator(scope, problem->pool, &problem->pool->extent.within, 1);
    return sampler->evaluator && sampler->region;
}

bool sampler_move(PointSampler *sampler, int side, int k) {
    const Problem *problem = sampler->problem;
    for (int a = 0; a < problem->dim; a++) {
        const double share = (1 + random_at((uint64_t)a, (uint64_t)k)) / 2;
        sampler->at[a] = problem->low[a] + (problem->high[a] - problem->low[a]) * share;
    }
    if (side != INTERIOR)
        sampler->at[side / 2] = side % 2 ? problem->high[side / 2] : problem->low[side / 2];
    return fabs(evaluate_point(sampler->region, sampler->at)) > 0;
}
