/* The sizes against which the errors of a step are measured: the variation of each unknown so far.
 * Where a small error could grow, or hide behind a drift, a smaller size takes its place. */
#pragma once

#include "time/peaks.h"
#include "time/stage.h"

typedef struct {
    Interval so_far, recent;
    double widest; /* of the ranges at single times */
} Variety;

typedef struct {
    Stages *stages;
    Variety of[MAX_GROUPS];
    double growth;                 /* see growth_bound */
    Interval searched[MAX_GROUPS]; /* for peaks */
    Peaks peaks;
} Scales;

void scales_start(Scales *scales, Stages *stages, double t, const double *y);
/* Sets the weights of the stages as if this state had been reached. */
void scales_try(Scales *scales, double t, const double *y);
/* The same, and keeps it in mind. */
void scales_take(Scales *scales, double t, const double *y);
bool is_at_rest(const Scales *scales);

/* The peak that an unknown passes over, or leaps to or from, between two states; NULL if there is
 * none. */
const Peak *skipped_peak(Scales *scales, const double *from, const double *to);
