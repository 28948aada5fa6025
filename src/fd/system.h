/* The operator and the right-hand side of a problem on a grid. */
#pragma once

#include "discrete/discrete.h"
#include "fd/assembler.h"
#include "fd/wide.h"

/* A space whose boundary values are a rate of the problem's, and the mass that acts on it. */
typedef struct {
    Problem problem;
    Space *space;
    Assembler *assembler;
} MovingWalls;

/* The data of a Discrete on a grid. */
typedef struct {
    Space *space;
    const bool *active;
    Assembler *assembler, *residual_assembler;
    const Wide *wide;
    Scope formulas; /* holds those three, and averaged coefficients */
    MovingWalls *walls[2];
} GridSystem;

/* `part` is NULL for the whole grid. Assembles nothing yet. */
GridSystem *system_create(Discrete *d, const Grid *grid, const GridPart *part);

/* These are its EquationOps. */
bool system_refresh(Discrete *d);
bool system_add_wall_inertia(Discrete *d, int order, double *load);
bool system_linearise(Scope *scope, Discrete *d, const double *u, LinearSystem *linear,
                      double *rhs);
bool system_residual(Discrete *d, const double *u, double *out);
const char *system_fault(Scope *scope, const Discrete *d);
const char *system_sign_change(Scope *scope, const Discrete *d, const double *u);
bool system_mass(Scope *scope, const Discrete *d, const Expr *weights, Operator *mass);

/* Says that the operator has one null vector, which the mean of u is to fix. */
bool system_mark_singular(Scope *scope, const GridSystem *system, LinearSystem *linear);

/* mass.c: assembles the coefficient of `term`. */
Assembler *mass_assembler(Scope *scope, const Discrete *d, const Space *space, Expr term);
/* coarsener.c: sets linear->coarsener, for the linearisation at u. */
bool make_coarsener(Scope *scope, const Discrete *d, const double *u, LinearSystem *linear);
