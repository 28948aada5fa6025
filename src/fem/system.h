/* The equations of a problem on a mesh. */
#pragma once

#include "discrete/discrete.h"
#include "fem/workspace.h"

MeshSystem *mesh_system(Scope *scope, const Model *model, const Mesh *mesh);

/* Leaves the values of u, and the residual of each, in the workspace. */
bool residual_by_value(MeshSystem *system, const double *u);

bool mesh_linearise(Scope *scope, Discrete *d, const double *u, LinearSystem *linear, double *rhs);
bool mesh_residual(Discrete *d, const double *u, double *out);
bool mesh_refresh(Discrete *d);
const char *mesh_fault(Scope *scope, const Discrete *d);
const char *mesh_sign_change(Scope *scope, const Discrete *d, const double *u);
bool mesh_mass(Scope *scope, const Discrete *d, const Expr *weights, Operator *mass);
bool mesh_capacities(Discrete *d, const double *u, double *capacity);
bool mesh_add_wall_inertia(Discrete *d, int order, double *load);
