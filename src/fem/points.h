/* What happens at single points of a mesh: readings, and point sources. */
#pragma once

#include "fem/workspace.h"

/* Of the system's present values. NaN outside the mesh. */
bool value_at_point(Scope *scope, MeshSystem *system, Expr e, const double point[3], double *value);
/* Adds each source's share to the residual of each value. */
bool add_point_sources(MeshSystem *system, double *residual);
