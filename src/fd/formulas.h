/* Differences on a tensor-product grid: what other folders use. */
#pragma once

#include "discrete/discrete.h"
#include "fd/space.h"

/* The discretizations by differences. Each is defined beside its formula. */
extern const Discretization finite_differences, compact_differences, fourth_order_differences,
    spectral_collocation;

/* kind.c: a Discrete on a tensor-product grid. */
Discrete *grid_discrete(Scope *scope, const Model *model);
/* The same for one process's box of the unknowns, in plain order. */
Discrete *grid_discrete_part(Scope *scope, const Model *model, const Grid *grid,
                             const GridPart *part);

/* weights.c: finite difference weights on any points. */
enum { MAX_DERIVATIVE = 31, MAX_STENCIL_POINTS = 64 };

/* weights[j] for which the sum of weights[j] f(points[j]) is the derivative, at `at`, of the
 * polynomial through the points. Derivative 0 interpolates. */
void difference_weights(const double *points, int count, double at, int derivative,
                        double *weights);

/* The same problem with fitted differences of second order. */
static inline Model monotone_model(const Model *model) {
    return model_with(model, &finite_differences, SCHEME_FITTED);
}

/* Whether its formulas reach beyond 3 x 3 x 3 nodes, and so need fd/wide.c. */
static inline bool is_wide(const Model *model) {
    return !model->discretization->equation || model->neumann != NEUMANN_GHOST;
}
