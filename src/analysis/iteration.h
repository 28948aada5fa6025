/* What theory says of an iteration on a matrix. */
#pragma once

#include "analysis/bounds.h"

/* Values that do not apply are NaN. */
typedef struct {
    double radius, radius_bound, omega_opt, predicted_iterations, g_eff;
    bool estimated;
    bool omega_is_estimated; /* by Young's formula, where his theory does not hold */
    double radius_error;     /* how much larger the radius may be */
    double condition;        /* of the preconditioned matrix, for a Krylov method */
    const char *guarantee;
    /* After so many steps, a random error has shrunk by this factor only, far less than the
     * radius promises. 0 steps if it keeps the promise. */
    int transient_steps;
    double transient;
} Prediction;

bool predict(Scope *scope, const Properties *properties, Solver *solver, double tolerance,
             Prediction *prediction);

/* e -> (I - M^-1 A) e, for a stationary method. The null space is taken out if A is singular. */
bool error_map(Scope *scope, Solver *solver, LinearMap *map);

/* All eigenvalues, the largest first: of the error map, or for a Krylov method of M^-1 A. */
bool iteration_spectrum(Scope *scope, const Properties *properties, Solver *solver, double *re,
                        double *im);
