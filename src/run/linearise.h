/* The linear system that a solver would meet, for `analyze` and `lfa`. */
#pragma once

#include "nonlinear/newton.h"
#include "run/guess.h"
#include "run/task.h"

/* A nonlinear problem is linearised at its solution, or in time at its first state. With fixed
 * steps of an implicit stepper, the matrix is that of one stage. */
bool linearised_task(Scope *scope, const Request *request, Task *task);
/* Runs Newton's method, and returns where it ended. NULL after an error. */
double *solve_for_linearising(Scope *scope, const Request *request, Earlier earlier,
                              const Task *task, NewtonResult *found);
/* The length of those steps; 0 if there are none such. */
double implicit_step(const Request *request, const Task *task);
/* The longest stable step of the request's stepper at the start, or of Euler's if that is not
 * explicit. NaN for a problem with a constraint. */
double explicit_limit(Scope *scope, const Request *request, const Task *linearised);
