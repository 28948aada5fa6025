/* Local refinement. An edge is halved only with the longest edge of each face and cell around it,
 * and each simplex is cut at its longest halved edge first. So neighbours agree, and the shapes
 * stay good (Rivara; Plaza and Carey). */
#pragma once

#include "geometry/mesh/mesh.h"

/* Halves all edges of the marked cells. The result is one more level for multigrid, and does not
 * point to the mesh that it came from. */
Mesh *mesh_bisect(Scope *scope, const Mesh *mesh, const bool *marked);
