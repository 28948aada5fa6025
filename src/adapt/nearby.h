/* Reads the probes and measures of a solution again, in ways that show what their points hide. */
#pragma once

#include "adapt/solution.h"

/* How many sets of points around the solution's own are worth reading; 0 if it has none. */
int count_neighbours(const Solution *s);

/* Returns the values, and then those of each set of neighbours, which lie within about a cell of
 * `cells`. Probes on a grid are interpolated with `extra_order`. NULL after an error. */
const double complex *values_around(Scope *scope, const Solution *s, const Discrete *cells,
                                    int extra_order);

/* The root mean square of the gap of value k between two such sets; 0 with no neighbours. */
double gap_around(const double complex *a, const double complex *b, int k, int count,
                  int neighbours);
/* The values, if each maximum and minimum were the top of a parabola through its neighbours. */
const double complex *values_between_nodes(Scope *scope, const Solution *s);

/* How much each value owes to the largest term in its integrals of slopes over the boundary. That
 * does not shrink with the cells if the integral is infinite, as where fixed values jump. NULL
 * after an error. */
const double *weigh_peaks(Scope *scope, const Solution *s);
