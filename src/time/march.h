/* Goes from the start to the end, by fixed or by adaptive steps. */
#pragma once

#include "time/scales.h"
#include "time/steppers.h"

typedef struct {
    const Stepper *stepper;
    int steps; /* or 0 */
    double dt; /* or 0; with neither, the step adapts */
    double tolerance;
    bool is_lax;         /* steps that data would limit may be longer too, to show their error */
    const double *times; /* increasing; the steps land on them */
    int time_count;
} MarchOptions;

typedef struct {
    Stepping stepping;
    MarchOptions options;
    Switches switches;
    double start, end;
    double fixed_step, next_step, stable_step;
    double first_change; /* of a step beyond the stability limit */
    Moment now, trial, middle, rough;
    double *error;
    Scales scales;
    Peaks pulses;                     /* in time */
    double *probe;                    /* a small change, as the steps carry it along */
    double growth;                    /* its rate */
    Interval radicand[MAX_RADICANDS]; /* the values so far, and 0 */
    double least_radicand_time;
    bool has_warned;
    int steps, rejected;
    int first_step; /* the steps of the run that it resumes */
    int next_time;
    bool is_at_wanted_time;
    Status status;
    const char *cause;
} March;

/* `y` is the first state. */
March *march_create(Stages *stages, MarchOptions options, const double *y);
/* The state before the last step, if the stepper needs it; else NULL. */
double *march_earlier_state(const March *m);
/* Goes on from `now` and that state, once a checkpoint has filled them. */
void march_resume(March *m);
/* Takes one step. False if it has ended instead, with a status. */
bool march_on(March *m);
/* Makes a state within the last step the end of the run. */
void march_end_at(March *m, double t, const double *y);
