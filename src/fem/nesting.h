/* The coarser spaces within that of a mesh: linear elements, and then those of its ancestors. They
 * leave out the multipliers. */
#pragma once

#include "discrete/system.h"
#include "fem/space.h"

Nesting mesh_nesting(const MeshSpace *space);
/* With the multipliers, for a Constraint. The origin is a MeshSpace. */
const Csr *coupled_prolongation(Scope *scope, const void *origin, int level, int *coarse_primal);
