#include "problem/inspect/inspect.h"
#include "problem/model/equation.h"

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
    const Mesh *mesh = problem->mesh;
    if (mesh) {
        const int cell =
            (int)(mesh->cells.count * (1 + random_at(0, (uint64_t)k)) / 2) % mesh->cells.count;
        cell_centre(mesh, cell, sampler->at);
        sampler->at[VAR_LABEL] = cell_label(mesh, cell);
        return true;
    }
    for (int a = 0; a < problem->dim; a++) {
        const double share = (1 + random_at((uint64_t)a, (uint64_t)k)) / 2;
        sampler->at[a] = problem->low[a] + (problem->high[a] - problem->low[a]) * share;
    }
    if (side != INTERIOR)
        sampler->at[side / 2] = side % 2 ? problem->high[side / 2] : problem->low[side / 2];
    return fabs(evaluate_point(sampler->region, sampler->at)) > 0;
}

enum { SAMPLES = 31 };

/* Returns the count of the finite values. */
static int sample_values(const Problem *problem, Expr e, double *values) {
    const Pool *pool = problem->pool;
    WORK_SCOPE(work, pool->scope);
    PointSampler s;
    int count = 0;
    const int wanted = expr_uses(pool, e, ~(VarSet)0) ? SAMPLES : 1;
    const bool ready = point_sampler(&work, problem, &e, 1, &s);
    for (int k = 0; ready && k < wanted; k++) {
        for (int v = 0; v < problem->unknown_count * VAR_COUNT; v++)
            s.at[v] = (variable_kind(v) == VAR_U ? 0.5 : GENTLE_SLOPE) *
                      (1 + random_at((uint64_t)v, (uint64_t)k) / 2);
        for (int field = 0; field < problem->unknown_count; field++)
            s.at[variable_of_field(VAR_U, field)] += problem->level[field];
        if (sampler_move(&s, INTERIOR, k))
            count += isfinite(values[count] = sampler_value(&s));
    }
    return count;
}

double typical_value(const Problem *problem, Expr e) {
    double values[SAMPLES], sorted[SAMPLES];
    int count = 0;
    for (int k = sample_values(problem, e, values) - 1; k >= 0; k--) {
        if (values[k] == 0)
            continue;
        int place = count++;
        for (; place > 0 && sorted[place - 1] > values[k]; place--)
            sorted[place] = sorted[place - 1];
        sorted[place] = values[k];
    }
    return count ? sorted[count / 2] : 0;
}

bool is_constant(const Problem *problem, Expr e, double *value) {
    double values[SAMPLES] = {0};
    const int count = sample_values(problem, e, values);
    for (int k = 1; k < count; k++)
        if (fabs(values[k] - values[0]) > ROW_ROUNDING * fabs(values[0]))
            return false;
    *value = count ? values[0] : MISSING;
    return count;
}
