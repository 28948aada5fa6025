/* A problem whose coefficients are their means on one grid. A conductivity is harmonic along each
 * edge and arithmetic across its face; all that stands outside a flux is its mean over the node's
 * cell. */
#pragma once

#include "discrete/model.h"
#include "geometry/grid/grid.h"

/* It may be the model's own, if nothing needs that. NULL after an error. */
const Problem *averaged_problem(Scope *scope, const Model *model, const Grid *grid);

bool takes_cell_means(const Model *model);
/* The means of e over the cells of the nodes, where it is rough. */
Expr cell_means(Scope *scope, const Model *model, const Grid *grid, Expr e);
