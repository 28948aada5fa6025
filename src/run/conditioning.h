/* Some problems are so near to having no solution that a tiny residual goes with a wrong answer. */
#pragma once

#include "run/assure.h"

/* Turns a success into a failure if the problem is one of those, or warns of a singular matrix.
 * `solved` has no solver for a nonlinear problem. False only for an error. */
bool check_conditioning(const Solved *solved, const double *u, Outcome *outcome);
