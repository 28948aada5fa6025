/* Makes a MeshSpace: applies the conditions on values, and numbers what they leave free. */
#pragma once

#include "discrete/model.h"
#include "fem/space.h"

MeshSpace *mesh_space(Scope *scope, const Model *model, const Mesh *mesh);
/* Takes the values that the conditions fix again, at the present time. */
bool refresh_lift(Scope *scope, const MeshSpace *space);

/* A derivative by t of the lift. False, with no error, if it is 0. */
bool lift_rate(Scope *scope, const MeshSpace *space, int order, double *values);
