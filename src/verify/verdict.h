/* Gathers the evidence on a solve, and decides whether its success stands. */
#pragma once

#include "verify/evidence.h"

/* May change u, warn, and turn the outcome into a failure. A note goes to the observer. False only
 * for an error. */
bool verify_solution(const Solved *solved, Observer observer, double *u, Outcome *outcome);
