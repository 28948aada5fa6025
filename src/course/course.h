/* All the solves that one request takes: through the values of its course, round a branch, or to an
 * accuracy; and then the estimate of its error. */
#pragma once

#include "run/modes.h"
#include "run/solve.h"

/* The result is that of the last solve. Each is NULL after an error. */
const Result *run_course(Scope *scope, const Request *request, const Watcher *watcher);
const Modes *run_eigenproblem(Scope *scope, const Request *request, ModesWatcher watcher,
                              const Watcher *of_rounds);

/* branch.c: follows a branch of solutions by arclength, round its folds (Keller's method). The
 * result is the solution where the parameter leaves its interval, or the last one found. */
const Result *run_branch(Scope *scope, const Request *request, const Watcher *watcher);
