/* The rates of convergence that a residual history shows. */
#pragma once

#include <math.h>
#include <stdbool.h>

/* One row of a history. Its residual is mantissa * 2^exponent, which no run can take out of range.
 */
typedef struct {
    double mantissa;
    int exponent;
    double operations; /* of all iterations so far */
} PastResidual;

static inline double log_residual(PastResidual row) {
    return log(row.mantissa) + row.exponent * M_LN2;
}

/* Iterations at the rounding level count in none of these. */
typedef struct {
    int iterations;    /* that count */
    double mean;       /* the geometric mean of their ratios */
    double asymptotic; /* the same for the last four */
    bool has_settled;  /* that has stopped drifting */
} Rates;

static inline Rates no_rates(void) {
    return (Rates){.mean = NAN, .asymptotic = NAN};
}

/* For rows 0 to `last`, with last > 0. `log_noise` is the logarithm of the rounding error of the
 * last residual, or minus infinity. */
Rates rates_of_history(const PastResidual *history, int last, double log_noise);
