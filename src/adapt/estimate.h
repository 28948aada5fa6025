/* Estimates the error of the discretization from solves at other resolutions, and looks for what
 * falls between the nodes. It warns if either is large. */
#pragma once

#include "adapt/solution.h"

/* Does nothing unless the request calls for it. False only for an error. */
bool estimate_error(Scope *scope, const Solution *solution);
