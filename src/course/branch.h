/* Follows a branch of solutions by arclength, round its folds (Keller's method). */
#pragma once

#include "run/solve.h"

/* The result is the solution where the parameter leaves its interval, or the last one found. */
const Result *run_branch(Scope *scope, const Request *request, const Watcher *watcher);
