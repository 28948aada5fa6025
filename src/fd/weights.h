/* Finite difference weights on any points. */
#pragma once

enum { MAX_DERIVATIVE = 31, MAX_STENCIL_POINTS = 64 };

/* weights[j] for which the sum of weights[j] f(points[j]) is the derivative, at `at`, of the
 * polynomial through the points. Derivative 0 interpolates. */
void difference_weights(const double *points, int count, double at, int derivative,
                        double *weights);
