/* Ways to go from an iterate to a solution. Each runs until the monitor has a status. */
#pragma once

#include "nonlinear/iterate.h"

/* Newton's steps, damped if that is asked for. Returns the number that had to be cut short. */
int take_newton_steps(Iterate *it, bool damped);

/* Implicit steps along u_t = -F(u), as long as the nonlinearity allows. When they have become
 * Newton's steps, it returns with the status still STATUS_RUNNING. */
void take_pseudo_time_steps(Iterate *it);
/* From zero, up to the whole load. Returns the share of it that was reached. */
double raise_load(Iterate *it);
