/* The cells of a mesh follow parabolas. This puts them on the true shape, where that is known. */
#pragma once

#include "geometry/mesh/element.h"
#include "geometry/mesh/solid.h"

/* Moves the middles of the curved edges, as after refinement. Returns the mesh, which may be NULL.
 */
Mesh *fit_to_solid(Mesh *mesh);
/* The point of a place in a cell. */
void place_on_shape(const Mesh *mesh, int cell, const Shares at, Point x);
