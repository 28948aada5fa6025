/* A Discrete on a tensor-product grid. */
#pragma once

#include "discretize/discrete.h"

extern const DiscreteKind grid_kind;

Discrete *grid_discrete(Scope *scope, const Model *model, const int cells[3]);
/* The same for one process's box of the unknowns, in plain order. */
Discrete *grid_discrete_part(Scope *scope, const Model *model, const Grid *grid, const Box *part);

/* The cells of another resolution. False if there is no coarser one. */
bool resize_cells(const Grid *grid, int resize, int cells[3]);
