/* Chebyshev's iteration as a recurrence of steps: d = keep d + gain M^-1 r, and then u += d (Saad,
 * Iterative Methods for Sparse Linear Systems, 12.3). */
#pragma once

#include "base/numeric.h"

typedef struct {
    Interval spectrum; /* of M^-1 A */
    double rho;        /* T_(k-1) / T_k at the image of 0; it is 0 before the first step */
    double keep, gain;
} ChebyshevStep;

static inline ChebyshevStep next_chebyshev_step(ChebyshevStep last) {
    const Interval s = last.spectrum;
    const double centre = (s.high + s.low) / 2, radius = (s.high - s.low) / 2;
    if (last.rho == 0)
        return (ChebyshevStep){s, radius / centre, 0, 1 / centre};
    const double pivot = 2 * centre - radius * last.rho, rho = radius / pivot;
    return (ChebyshevStep){s, rho, rho * last.rho, 2 / pivot};
}
