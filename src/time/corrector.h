/* Solves one stage of a step: finds the slope f for which the equation holds at y = base + k f. */
#pragma once

#include "time/predictor.h"

/* `slope` holds a guess. False, with no error, if no solution was found. */
bool solve_stage(Stages *s, double t, double k, const double *base, double *slope);

/* The same for a fixed equation of first order, after guess_step, which has given the `residual`.
 * It corrects y alone, and is false too if that is not finite. `step_error` is about the largest
 * error that the stepper makes, or 0. */
bool correct_stage(Stages *s, const StepGuess *guess, double residual, double step_error);
/* Takes from the error of a first-order step what the last stage would damp. */
void filter_error(Stages *s, double *error);
