/* Finds the best value of a parameter by trying it, where no theory gives it. */
#pragma once

#include "linalg/operator.h"

/* A stationary method with one parameter. */
typedef struct {
    const Operator *a;
    void *context;
    void (*correct)(void *context, double parameter, double *change, const double *residual);
    double operations; /* of an iteration */
} Tunable;

/* The value in a range that converges fastest from a random residual, to a fiftieth. NaN if none
 * converges, or if the trials would take more than a few seconds. */
double fastest_by_trial(Scope *scope, const Tunable *method, double low, double high);
