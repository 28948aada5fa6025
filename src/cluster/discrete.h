/* A Discrete that holds one rank's box of the grid. Guesses and readings are those of the plain
 * grid, on that box; the operator is left for hypre to hold. */
#pragma once

#include "cluster/part.h"
#include "discrete/discrete.h"

/* Collective. Refuses a model that only the plain binary covers. */
Discrete *discretize_over_ranks(Scope *scope, const Model *model);
Part *part_of_discrete(Discrete *discrete);

bool leave_to_plain(Scope *scope, const char *what);
