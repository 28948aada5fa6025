/* Derivatives, values and integrals along one axis, from many nodes or from all. */
#pragma once

#include "geometry/grid/grid.h"

/* Weights for the nodes from `first` on. */
typedef struct {
    int first, count;
    const double *weight;
} Formula;

/* The nodes of a central formula, and of one near an end. With 0 and 0, all nodes count: by a
 * polynomial through Chebyshev's points, or on a periodic axis by a Fourier series. */
typedef struct {
    int central, at_end;
} Reach;

/* Three for each node, for the derivatives 0, 1 and 2. */
Formula *axis_formulas(Scope *scope, const Axis *axis, Reach reach);

/* The weights of the nodes of a periodic axis in their Fourier series at x. */
void fourier_interpolate(const Axis *axis, double x, double *weight);

/* The weight of node i in an integral: Clenshaw and Curtis's, or the trapezoidal one if periodic.
 */
double spectral_width(const Axis *axis, int i);
