/* The numbers that are read off a function on a mesh. */
#pragma once

#include "discretize/mesh/system.h"

bool mesh_reduce(Scope *scope, const Discrete *d, const double *u, const Reduction *reduction,
                 const double point[3], double *value);
bool mesh_range(Scope *scope, const Discrete *d, const double *u, FieldRange *range);
bool mesh_field(Scope *scope, const Discrete *d, const double *u, int field, FieldRange *range,
                ErrorNorms *error);
bool mesh_error_meter(Scope *scope, const Discrete *d, bool up_to_constant, ErrorMeter *meter);
/* Of one unknown: out through each group of the mesh that is not of cells, and each side. */
bool mesh_fluxes(Scope *scope, const Discrete *d, const double *u, double side[SIDE_COUNT]);
bool mesh_group_fluxes(Scope *scope, const Discrete *d, const double *u, double *flux);
