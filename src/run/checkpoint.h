/* Saves a run in time, so that any number of processes can go on from it. pdesolve(5) has the
 * format. The members of a team call these together. */
#pragma once

#include "run/chronicle.h"
#include "run/request.h"

typedef struct Checkpoints Checkpoints;

/* The chronicle may be NULL. Resumes the march, if the request asks for that. NULL after an error.
 */
Checkpoints *checkpoints_create(Scope *scope, const Request *request, March *march,
                                Chronicle *chronicle);
/* Call it after each step. It writes when that is due, and always if `is_last`. */
bool checkpoints_offer(Checkpoints *checkpoints, bool is_last);
