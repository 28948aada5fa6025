/* The ReadingOps of a mesh. */
#pragma once

#include "discrete/discrete.h"

bool mesh_error_meter(Scope *scope, const Discrete *d, bool up_to_constant, ErrorMeter *meter);
bool mesh_probe(Scope *scope, const Discrete *d, const double *u, const double point[3],
                int extra_order, double *values);
bool mesh_range(Scope *scope, const Discrete *d, const double *u, int wanted, FieldRange *range);
/* Of one unknown: out through each side, and each group of the mesh that is not of cells. */
bool mesh_fluxes(Scope *scope, const Discrete *d, const double *u, Fluxes *fluxes);
bool mesh_reduce(Scope *scope, const Discrete *d, const double *u, const Reduction *reduction,
                 const double point[3], double *value);
