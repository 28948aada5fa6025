/* From a Model to a System: an operator and a right-hand side on a grid. */
#pragma once

#include "discretize/assembler.h"
#include "discretize/wide.h"
#include "linalg/operator.h"

typedef struct {
    Model model;
    const Space *space;
    LinearSystem linear;
    double *rhs;
    const double *state; /* where a nonlinear problem was linearised */
    Assembler *assembler, *residual_assembler;
    const Wide *wide;
    Scope *scope;
} System;

/* Refuses a discretization that cannot serve the problem. */
bool model_check(Scope *scope, const Model *model);

/* Prepares a grid with these cell counts, and assembles nothing yet. */
System *system_create(Scope *scope, const Model *model, const int cells[3]);

/* Sets the operator, which lives in `scope`, and the right-hand side. A nonlinear problem needs a
 * state. False without an error at a fault, which system_refuse turns into one. */
bool system_assemble(Scope *scope, System *system, const double *state);
bool system_refuse(Scope *scope, System *system);

/* system_create and system_assemble, for a linear problem. */
System *system_build(Scope *scope, const Model *model, const int cells[3]);

/* Minus the residual of a nonlinear problem. False if it is not finite. */
bool system_residual(System *system, const double *state, double *out);

/* B of the eigenproblem A x = lambda B x. */
bool system_mass(Scope *scope, const System *system, Operator *mass);
