/* hypre's algebraic multigrid, as the multigrid of a Team. */
#pragma once

#include "linalg/spread.h"

/* The cycle takes vectors of this member's rows. */
bool boomeramg_cycle(Scope *scope, const SharedMatrix *matrix, LinearMap *cycle);
