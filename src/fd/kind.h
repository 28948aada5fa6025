/* A Discrete on a tensor-product grid. */
#pragma once

#include "discrete/discrete.h"

Discrete *grid_discrete(Scope *scope, const Model *model);
/* The same for one process's box of the unknowns, in plain order. */
Discrete *grid_discrete_part(Scope *scope, const Model *model, const Grid *grid, const Box *part);
