/* Judging a solve: what other folders use. */
#pragma once

#include "verify/evidence.h"

/* balance.c: a singular problem has a solution only if its sources balance the flux through its
 * sides. */
/* Finds the null space, and takes from b the constant source that makes the system solvable.
 * Refuses an imbalance that is more than an error of discretization. Does nothing to a regular
 * system. */
bool balance_data(Scope *scope, const Discrete *d, LinearSystem *linear, double *b,
                  double *removed);
/* The same test for a nonlinear problem on a mesh, before it is solved. */
bool check_nonlinear_balance(Scope *scope, Discrete *d);

/* cells.c: warnings that the cells are too large for a wind, a wave or a diffusion. */
/* If central differences or plain elements may oscillate. */
void warn_of_wiggles(Scope *scope, const Model *model, double peclet);
void warn_of_short_waves(Scope *scope, const Model *model, double spacing);
void warn_of_vanishing_diffusion(Scope *scope, const Problem *problem);

/* short_modes.c: the same for an instability of a first-order system at the state u, or at 0. */
void warn_of_short_modes(Scope *scope, const Discrete *d, const double *u);

/* verdict.c: gathers the evidence on a solve, and decides whether its success stands. May change u,
 * warn, and turn the outcome into a failure. A note goes to the observer. False only for an error.
 */
bool verify_solution(const Solved *solved, Observer observer, double *u, Outcome *outcome);
