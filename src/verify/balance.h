/* A singular problem has a solution only if its sources balance the flux through its sides. */
#pragma once

#include "discrete/discrete.h"

/* Finds the null space, and takes from b the constant source that makes the system solvable.
 * Refuses an imbalance that is more than an error of discretization. Does nothing to a regular
 * system. */
bool balance_data(Scope *scope, const Discrete *d, LinearSystem *linear, double *b,
                  double *removed);
/* The same test for a nonlinear problem on a mesh, before it is solved. */
bool check_nonlinear_balance(Scope *scope, Discrete *d);
