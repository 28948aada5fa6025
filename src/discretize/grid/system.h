/* The operator and the right-hand side of a problem on a grid. */
#pragma once

#include "discretize/discrete.h"
#include "discretize/grid/assembler.h"
#include "discretize/grid/wide.h"

/* The state of a Discrete on a grid. */
typedef struct {
    const Space *space;
    const bool *active;
    Assembler *assembler, *residual_assembler;
    const Wide *wide;
} GridSystem;

/* `part` is NULL for the whole grid. Assembles nothing yet. */
GridSystem *system_create(Scope *scope, const Model *model, const Grid *grid, const Box *part);

/* These are the functions of a DiscreteKind. */
bool system_linearise(Scope *scope, Discrete *d, State state, LinearSystem *linear, double *rhs);
bool system_residual(Discrete *d, State state, double *out);
const char *system_fault(Scope *scope, const Discrete *d);
const char *system_sign_change(Scope *scope, const Discrete *d, State state);
bool system_mass(Scope *scope, const Discrete *d, const Expr *weights, Operator *mass);

/* Says that the operator has one null vector, which the mean of u is to fix. */
bool system_mark_singular(Scope *scope, const GridSystem *system, LinearSystem *linear);
