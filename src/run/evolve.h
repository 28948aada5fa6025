/* The run of a problem in time. */
#pragma once

#include "run/solve.h"

/* The result is that of the last state that was reached. `model` may be NULL. */
const Result *run_in_time(Scope *scope, const Request *request, const Model *model,
                          const Watcher *watcher);

/* What is not given starts from the exact solution, or else from 0. NULL after an error. */
double *first_state(Scope *scope, const Request *request, const Task *task);

/* What becomes of a jump in the initial state. */
typedef enum { JUMP_ABSENT, JUMP_SAMPLED, JUMP_AVERAGED, JUMP_PROJECTED } FirstJump;
FirstJump first_jump_of(const Discrete *d);
