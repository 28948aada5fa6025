/* How the runs of a study converge as the grid is refined. */
#pragma once

#include "run/modes.h"
#include "run/solve.h"

/* What has an order: the error in each of three norms, or each of the first eigenvalues. */
enum { TRACK_L2, TRACK_MAX, TRACK_H1, NORM_TRACKS };

/* A measure, its order from the last three grids, and the value that they point to. */
typedef struct {
    double value, order, limit;
} MeasureTrend;

/* What is kept of each run. All that a failed run lacks is NaN. */
typedef struct {
    double h;
    int tracks;
    double *value;
    double *error; /* or, with nothing exact, the change from the grid before */
    double *order;
    double
        noise; /* what the solver and rounding may have left in u; errors below it have no order */
    bool exact;
    MeasureTrend measure[MAX_MEASURES];
} TrendPoint;

/* So many points, each with so many tracks. */
TrendPoint *trend_create(Scope *scope, int count, int tracks);

/* Each fills in a point, which follows `coarser` others of the same refinement in its array.
 * The run, and the one before it, may be NULL. */
void trend_of_solve(Scope *scope, const Result *result, const Result *before, int coarser,
                    TrendPoint *point);
void trend_of_modes(const Modes *modes, int coarser, TrendPoint *point);
