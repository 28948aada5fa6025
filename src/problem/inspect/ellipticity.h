/* The sign of the diffusion, and the values of u for which the equation makes sense. */
#pragma once

#include "base/numeric.h"
#include "problem/model/problem.h"

/* The coefficient of -u_xx at the first of some sample points where it has a sign. */
double typical_diffusion(const Problem *problem);

/* Says why the equation is not elliptic at a point, and where the trouble starts. */
const char *explain_not_elliptic(Scope *scope, const Problem *problem, const double point[3]);

/* The values around the boundary's for which the equation is finite, has no pole, and keeps the
 * sign of its diffusion. */
typedef struct {
    Interval values;
    const char *below, *above; /* what goes wrong at each end; NULL if it is infinite */
} Admissible;

/* Refuses boundary values that lie on both sides of a change in the sign of the diffusion. */
bool admissible_values(Scope *scope, const Problem *problem, Admissible *admissible);
