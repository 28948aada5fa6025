/* Measures on a grid. */
#pragma once

#include "discrete/discrete.h"

bool grid_reduce(Scope *scope, const Discrete *d, const double *u, const Reduction *reduction,
                 const double point[3], double *value);
