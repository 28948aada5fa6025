/* Newton's method for a nonlinear problem, with the starts and the safeguards that make it work. */
#pragma once

#include "discretize/discrete.h"
#include "solvers/inner.h"
#include "solvers/solve.h"

/* What u holds at the call. */
typedef enum {
    GIVEN_NOTHING,  /* 0 */
    GIVEN_HINT,     /* if it leads nowhere, the usual starts are tried */
    GIVEN_NEIGHBOUR /* a solution close by, on a branch that must not be left */
} Given;

typedef struct {
    bool jacobian_free;
    bool backtrack; /* otherwise it is the textbook's method: one start, and full steps */
    Given given;
    Method inner;
    bool keeps_inner_histories;
} NewtonOptions;

typedef struct {
    Outcome outcome;
    InnerSolves inner;
    LinearSystem jacobian; /* the last one, which lives in the scope */
    double *rhs;           /* minus the residual */
} NewtonResult;

/* False only for an error. */
bool newton_solve(Scope *scope, Discrete *discrete, double *u, const NewtonOptions *options,
                  Limits limits, Observer observer, NewtonResult *result);
