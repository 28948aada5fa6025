/* A run through the values of a request's course, each from the solution before. */
#pragma once

#include "run/solve.h"

/* The result is that of the last solve. Without a course, this is run_solve in this process. */
const Result *run_course(Scope *scope, const Request *request, const Watcher *watcher);
