/* Chooses the next nodes along each axis of a box, so that the error is the same in each interval.
 */
#pragma once

#include "discrete/thin.h"

typedef struct {
    const Nodal *solutions; /* on a grid with twice the cells */
    int fields;
    int order;
    double growth; /* of the cells along the axis with the largest error */
    bool may_grade;
} Regrading;

/* Sets the cells and their grading, from those that there are. */
bool regrade(Scope *scope, Regrading regrading, const Problem *problem, Resolution *grid);
/* Puts a node on each plane across which something jumps, and on each point source. */
bool align_with_jumps(Scope *scope, const Problem *problem, Resolution *grid);
void halve_intervals(Scope *scope, const Problem *problem, Resolution *grid, int axis,
                     const bool *marks);
/* Halves intervals until nothing thin falls between the nodes. If that takes more than `most`
 * cells, *left names a feature. */
bool reveal_thin(Scope *scope, const Problem *problem, Resolution *grid, int degree, double most,
                 ThinFeature *left);
