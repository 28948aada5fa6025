/* What tells how good a mesh is: the gap to a solution on another, and the features that it misses.
 */
#pragma once

#include "discretize/mesh/system.h"

/* The values of a function on one mesh at the nodes of another. */
bool values_on_other(Scope *scope, const Discrete *from, const double *u, const MeshSpace *to,
                     double *values);

bool mesh_distance(Scope *scope, const Discrete *d, const double *u, const Discrete *other,
                   const double *v, Distance *distance, double *by_cell);
bool mesh_find_thin(Scope *scope, const Discrete *d, ThinFeature *thin);
/* The same for a mesh that is no box, before it is discretized. */
bool find_thin_in_mesh(Scope *scope, const Problem *problem, const Mesh *mesh, ThinFeature *thin);
