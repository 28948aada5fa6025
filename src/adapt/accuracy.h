/* The error of a result, and refinement until it is small. */
#pragma once

#include "adapt/solution.h"

/* estimate.c: estimates the error of the discretization from solves at other resolutions, and looks
 * for what falls between the nodes. It warns if either is large. Does nothing unless the request
 * calls for it. False only for an error. */
bool estimate_error(Scope *scope, const Solution *solution);

/* refine.c: refines until the estimated error meets an accuracy. Each round solves at one
 * resolution and at twice that; their gap is the estimate, and the finer solution shows where to
 * refine next. `model` may be NULL. A box starts from the nodes of an earlier solution, if there is
 * one. The status is `unresolved` if the accuracy is out of reach. */
Solution refine_to_accuracy(Scope *scope, const Request *request, const Model *model,
                            Earlier earlier, const Watcher *watcher);
