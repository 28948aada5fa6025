/* Roots of a function of one number, at any scale. */
#pragma once

typedef double ScalarFunction(void *context, double x);

/* The first change of sign on the way from 0 in a direction, 1 or -1; NaN if there is none.
 * Values that are NaN are passed over. */
double root_outwards(ScalarFunction *f, void *context, double direction);

/* The last point, on the way from `good` to `bad`, at which f is positive. */
double last_positive(ScalarFunction *f, void *context, double good, double bad);
