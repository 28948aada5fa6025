/* Compares functions on two meshes. */
#pragma once

#include "discrete/discrete.h"
#include "fem/space.h"

/* The values of a function on one mesh at the nodes of another. */
bool values_on_other(Scope *scope, const Discrete *from, const double *u, const MeshSpace *to,
                     double *values);

bool mesh_distance(Scope *scope, const Discrete *d, const double *u, const Discrete *other,
                   const double *v, Distance *distance, double *by_cell);
