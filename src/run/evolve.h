/* The run of a problem in time. */
#pragma once

#include "run/solve.h"

/* The result is that of the last state that was reached. `model` may be NULL. */
const Result *run_in_time(Scope *scope, const Request *request, const Model *model,
                          const Watcher *watcher);

/* The longest stable step of the request's stepper at the start, or of Euler's if that is not
 * explicit. NaN for a steady problem, or one with a constraint. */
double explicit_limit(Scope *scope, const Request *request, Task *task);
