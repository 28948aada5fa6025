/* Multigrid on a whole system with a constraint, so that the coarse levels see the flow and the
 * pressure together. It copes with far more convection than a block preconditioner does. */
#pragma once

#include "linalg/linear_system.h"
#include "multigrid/cycle.h"

/* Why the system has no such hierarchy, or NULL. */
const char *coupled_obstacle(const LinearSystem *system);

/* Has it one, and is the convection weak enough for a coarser level? */
bool suits_coupled_cycle(const LinearSystem *system);

/* The description is left to the caller. */
Multigrid *coupled_multigrid(Scope *scope, const LinearSystem *system, CycleShape shape);
