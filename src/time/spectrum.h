/* The ends of the spectrum that limit a step: the mode that grows, and the fastest one. */
#pragma once

#include "time/steppers.h"

/* Carries a small change over the length of the last stage, and scales it to a size of 1. Returns
 * the rate at which it grew, or 0. */
double growth_of(Stages *s, double *probe);

/* The longest stable step of an explicit method at a state. */
double stability_limit(Stages *stages, const Stepper *stepper, double t, const double *y);
