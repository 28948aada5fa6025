/* Newton's method for a nonlinear system. */
#pragma once

#include "discretize/system.h"
#include "solvers/solve.h"

typedef struct {
    bool jacobian_free;
    bool backtrack;
    bool has_guess; /* otherwise u is 0, and the first step is a solve on coarser grids */
    Method inner;
} NewtonOptions;

/* Leaves in the system the last Jacobian, which lives in `scope`. *inner is the description of the
 * last linear solver, or NULL. False only for an error. */
bool newton_solve(Scope *scope, System *system, double *u, const NewtonOptions *options,
                  Limits limits, Observer observer, Outcome *outcome, const char **inner);
