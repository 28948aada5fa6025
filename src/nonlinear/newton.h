/* Newton's method for a nonlinear problem. */
#pragma once

#include "discretize/discrete.h"
#include "solvers/solve.h"

typedef struct {
    bool jacobian_free;
    bool backtrack;
    bool has_guess; /* otherwise u is 0, and the first step is a solve on coarser grids */
    Method inner;
} NewtonOptions;

typedef struct {
    Outcome outcome;
    const char *inner;     /* the description of the last linear solver, or NULL */
    LinearSystem jacobian; /* the last one, which lives in the scope */
    double *rhs;           /* minus the residual */
} NewtonResult;

/* False only for an error. */
bool newton_solve(Scope *scope, Discrete *discrete, double *u, const NewtonOptions *options,
                  Limits limits, Observer observer, NewtonResult *result);
