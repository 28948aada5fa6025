/* A function on a mesh, as data that can be sampled anywhere. */
#pragma once

#include "base/nodal.h"
#include "geometry/mesh/nodes.h"

/* Both keep the arrays that they are given. The imaginary values may be NULL. */
bool nodal_on_mesh(Scope *scope, const Nodes *nodes, const double *real, const double *imaginary,
                   Nodal *nodal);

/* Turns scattered values into a function on the mesh, if their points are the nodes of its linear
 * or quadratic elements. If they are not, this is false with no error. */
bool attach_to_mesh(Scope *scope, const Mesh *mesh, Nodal *scattered);
