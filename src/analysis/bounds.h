/* Bounds on convergence. Each is NaN where it does not apply. */
#pragma once

#include "analysis/properties.h"
#include "linear/solver.h"

/* The best bound on the spectral radius of Jacobi or Gauss-Seidel that is at most 1. */
double radius_bound(const Properties *properties, const Solver *solver);

/* The factor per step in the upper bound of a Krylov method. */
double krylov_rate(const Properties *properties, const Solver *solver, double condition);
/* The bound after k steps: on the energy norm of the error for sd and cg, else on the residual. */
double krylov_upper_bound(const Properties *properties, const Solver *solver, double condition,
                          int k);

/* Lower bounds on |r_k| / |b| of plain GMRES on a small system, for k from 0 to `steps`. */
bool gmres_lower_bounds(Scope *scope, const Properties *properties, const Solver *solver,
                        const double *b, int steps, double *lower);
