/* Refines until the estimated error meets an accuracy. Each round solves at one resolution and at
 * twice that; their gap is the estimate, and the finer solution shows where to refine next. */
#pragma once

#include "adapt/solution.h"

/* `model` may be NULL. A box starts from the nodes of an earlier solution, if there is one. The
 * status is `unresolved` if the accuracy is out of reach. */
Solution refine_to_accuracy(Scope *scope, const Request *request, const Model *model,
                            Earlier earlier, const Watcher *watcher);
