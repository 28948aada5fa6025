/* The guess for a fixed step of BDF2: the polynomial through the last states, one step on. It is so
 * near that one cycle mostly does. */
#pragma once

#include "time/stage.h"

enum { PAST_STATES = 5 };

typedef struct {
    const double *past[PAST_STATES]; /* the newest first */
    double weight[PAST_STATES];
    double back, k;    /* the step is  y = past[0] + back (past[0] - past[1]) + k slope */
    double *y, *slope; /* get the guess; y may be the oldest state */
} StepGuess;

/* For so many states. The ratio of this step to the last must be 1, unless there are just two. */
void find_extrapolation(int count, double step_ratio, StepGuess *p);

/* Makes the guess, and leaves its residual in s->residual. Returns the norm of that. */
double guess_step(Stages *s, const StepGuess *p);
