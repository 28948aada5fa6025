/* Samples functions on a mesh at the points of a picture. */
#pragma once

#include "base/nodal.h"
#include "geometry/mesh/nodes.h"

/* Leaves room for `spare` more fields, and gives all the values in *room. Outside the mesh they are
 * NaN. In 3D only the three middle planes are filled. */
bool rasterise(Scope *scope, const Mesh *mesh, const MeshFields *fields, int spare, Nodal *raster,
               double **room);
