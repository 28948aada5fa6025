/* The one estimator of the error of a discretization, for u, probes, measures and eigenvalues. */
#pragma once

#include "adapt/ladder.h"

typedef struct {
    ErrorEstimate estimate;
    const char *unknown; /* the first thing that has no bar, or NULL */
    bool has_stalled;    /* because it does not converge; and not for its size */
} Finding;

/* For a solution at one time, or a steady one. `state` is as for solution_at. */
bool estimate_on_ladder(Scope *scope, const Solution *own, const Ladder *ladder, int state,
                        Finding *finding);
