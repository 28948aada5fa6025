/* What each cell of elements adds to the errors that an accuracy is about. */
#pragma once

#include "adapt/gaps.h"
#include "adapt/smoothness.h"

typedef struct {
    const Mesh *mesh; /* the coarser one; NULL if nothing is known */
    Smoothness smoothness;
    double *error;     /* of each cell, over the error that is allowed */
    double *of_values; /* the errors of the finer solution, as the cells add up to them */
    bool *has_adjoint; /* of each value; if so, its errors cannot cancel by chance */
    double factor;     /* from a gap in u to its error */
    double noise;      /* the most that rounding could do to a value, over what is allowed */
    bool doubts_axes;  /* so that the cells of a box are halved along all */
    bool is_resolved;  /* no cell holds a layer that it is far too large for */
} Indicators;

/* `allowed` has the error of each value that would meet the accuracy; with no values, it has the
 * gap in u over the one that is allowed. */
bool find_indicators(Scope *scope, const Solution *coarse, const Solution *fine, const Gaps *gaps,
                     const double *allowed, Indicators *indicators);
/* For differences, as `is_resolved`. */
bool grid_resolves_layers(Scope *scope, const Solution *s);
