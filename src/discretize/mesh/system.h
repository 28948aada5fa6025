/* The equations of a problem on a mesh. */
#pragma once

#include "discretize/discrete.h"
#include "discretize/mesh/assemble.h"
#include "mesh/locate.h"

typedef struct {
    Scope *scope;
    const MeshSpace *space;
    WeakForm form;
    Pattern pattern;
    bool lumps;
    double *values, *residual; /* workspace, by value */
    double *volumes;           /* NULL until they are needed */
    const Locator *locator;    /* the same */
    double load, *unloaded;    /* the share of the data that acts; the residual of values of 0 */
    Trouble trouble;           /* at the last linearisation */
    bool floats[MAX_UNKNOWNS]; /* a constant can be added to this field */
} MeshSystem;

MeshSystem *mesh_system(Scope *scope, const Model *model, const Mesh *mesh);

/* The integral of the basis function of each value. NULL after an error. */
const double *value_volumes(MeshSystem *system);
/* Leaves the values of u, and the residual of each, in the workspace. */
bool residual_by_value(MeshSystem *system, const double *u);

bool mesh_linearise(Scope *scope, Discrete *d, State state, LinearSystem *linear, double *rhs);
bool mesh_residual(Discrete *d, State state, double *out);
bool mesh_set_load(Discrete *d, double share);
const char *mesh_fault(Scope *scope, const Discrete *d);
const char *mesh_sign_change(Scope *scope, const Discrete *d, State state);
bool mesh_mass(Scope *scope, const Discrete *d, const Expr *weights, Operator *mass);
bool mesh_capacities(Scope *scope, const Discrete *d, const double *u, double *capacity);
bool mesh_add_lift_load(Scope *scope, const Discrete *d, const Expr *weights, int order,
                        double *load);
