/* Newton's method for a nonlinear problem, with the starts and the safeguards that make it work. */
#pragma once

#include "nonlinear/iterate.h"

typedef struct {
    Outcome outcome;
    InnerSolves inner;
    LinearSystem jacobian; /* the last one, which lives in the scope */
    double *rhs;           /* minus the residual */
} NewtonResult;

/* False only for an error. */
bool newton_solve(Scope *scope, Discrete *discrete, double *u, const NewtonOptions *options,
                  Limits limits, Observer observer, NewtonResult *result);
