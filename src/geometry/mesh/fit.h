/* Refinement follows the parabolas of the first mesh. This puts it back on the true shape. */
#pragma once

#include "geometry/mesh/solid.h"

/* Moves the middles of the curved edges. Returns the mesh; either may be NULL. */
Mesh *fit_to_solid(Mesh *mesh, const Solid *solid);
