/* The solution between the ends of the last step. */
#pragma once

#include "time/march.h"

/* States and their slopes at the two ends. A slope that is not known is NULL. */
typedef struct {
    March *march;
    double t[2];
    const double *y[2], *slope[2];
    double *room[2];
} Dense;

/* Call it at the start, and after each step. */
bool dense_take(Dense *dense);

/* Is it more than a straight line? */
static inline bool dense_is_cubic(const Dense *dense) {
    return dense->march->options.stepper->order > 2;
}

/* The state and its slope at a share of the step. Returns the time. */
double dense_at(const Dense *dense, double share, double *y, double *slope);
