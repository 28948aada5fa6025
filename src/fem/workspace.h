/* The data of a Discrete on a mesh. */
#pragma once

#include "fem/assemble.h"
#include "geometry/mesh/locate.h"

typedef struct {
    Scope *scope;
    const MeshSpace *space;
    WeakForm form;
    Pattern pattern;
    bool lumps;
    double *values, *residual; /* workspace, by value */
    double *volumes;           /* NULL until they are needed */
    const Locator *locator;    /* the same */
    const int *piece;          /* the same: the connected piece of each node */
    int pieces;
    double cut_error;                          /* the worst of its integrals so far */
    double load;                               /* the share of the boundary values that acts */
    Trouble trouble;                           /* at the last linearisation */
    bool has_constant_nullspace[MAX_UNKNOWNS]; /* a constant can be added to this field */
} MeshSystem;

/* The integral of the basis function of each value. NULL after an error. */
const double *value_volumes(MeshSystem *system);
