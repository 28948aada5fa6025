/* First guesses for Newton's method that need only the problem. Each fills u, and is false if it
 * has none to give. */
#pragma once

#include "discrete/discrete.h"

/* The harmonic extension of the boundary values; without any, the level that the sides draw u to.
 */
bool lifted_start(Scope *scope, const Discrete *d, double *u);

/* The same, plus a bump whose height balances the equation on average. This serves where the
 * diffusion or a condition vanishes at the harmonic one. */
bool balanced_start(Scope *scope, Discrete *d, double *u);
