#include "fd/cut.h"

bool cutter_create(Scope *scope, const Space *space, Cutter *cutter) {
    const Problem *problem = space->problem;
    *cutter = (Cutter){.space = space};
    if (problem->region == NO_EXPR)
        return true;
    cutter->region = point_evaluator(scope, problem->pool, &problem->region, 1);
    return cutter->region && dirichlet_create(scope, problem, problem->edge.value, &cutter->edge);
}

Cut cutter_find(const Cutter *cutter, const int node[3], int code) {
    const double least_share = 0.02;
    const Grid *grid = &cutter->space->grid;
    double from[3], to[3], at[VAR_COUNT] = {0}, inside = 0, outside = 1;
    int finest = 1;
    for (int a = 0; a < 3; a++) {
        const Axis *axis = &grid->axis[a];
        const int step = code_offset(code, a), i = node[a] + step < 0 ? axis->cells : node[a];
        from[a] = axis->node[i];
        to[a] = axis->node[i + step];
        finest = max_int(finest, axis->cells);
    }
    for (int halving = 0; halving < 44; halving++) {
        const double t = (inside + outside) / 2;
        for (int a = 0; a < 3; a++)
            at[a] = from[a] + t * (to[a] - from[a]);
        *(fabs(evaluate_point(cutter->region, at)) > 0 ? &inside : &outside) = t;
    }
    /* A tiny fraction would make one row swamp the residual. This floor moves the edge by O(h^2).
     */
    Cut cut = {fmax(outside, least_share / finest), MISSING};
    for (int a = 0; a < 3; a++)
        at[a] = from[a] + outside * (to[a] - from[a]);
    dirichlet_value(&cutter->edge, at, &cut.value);
    cut.value *= cutter->space->load;
    return cut;
}
