/* Signs, in the equation itself, that a linear problem may be on the edge of having no solution. */
#pragma once

#include "problem/model/problem.h"

/* Is u carried along? A diffusion that depends on u gives the Jacobian a wind, but that is none. */
bool has_wind(const Problem *problem);

/* Does the wind have a source or a sink, or blow in through a side that does not fix u? Diffusion
 * alone must then carry news against it, and the condition number grows exponentially. */
bool wind_may_trap(const Problem *problem);

/* Refuses a problem whose matrix came out singular, though a term in u should fix its level. */
bool check_reaction_kept(Scope *scope, const Problem *problem);

/* The largest k^2, where the equation is like -laplace(u) - k^2 u; 0 if it has no such term. */
double squared_wavenumber(const Problem *problem);

/* For a field of a complex problem: |K| and k^2, in the sense above. */
typedef struct {
    Expr diffusion, re, im;
} Wavenumber;

Wavenumber complex_wavenumber(const Problem *problem, int field);
/* The largest k of any unknown. With `undamped`, k^2 is taken less its imaginary part. */
double largest_wavenumber(const Problem *problem, bool undamped);
