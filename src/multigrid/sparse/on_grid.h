/* The finest level of an algebraic hierarchy, if its matrix is a stencil of five or seven points.
 * It is swept on the grid, red and then black, which reads no indices. The black points then have
 * no residual, and the sweep back forgets their values, so the transfers leave them out. */
#pragma once

#include "linalg/sliced.h"
#include "multigrid/sparse/level.h"

/* Its sweeps must be mirrored, and there must be some on each side. */
bool suits_grid_level(const Operator *a);

/* Takes P with a row for each unknown, and stores it and its transpose for the operator's vectors.
 */
bool keep_grid_transfers(Scope *scope, const Operator *a, const Csr *p, Sliced *kept_p,
                         Sliced *kept_r);

extern const SparseSmoother grid_smoother;
