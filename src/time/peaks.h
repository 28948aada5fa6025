/* Finds the narrow peaks of the data, in t or in an unknown, which a step might pass over. */
#pragma once

#include "base/numeric.h"
#include "expr/evaluate.h"
#include "problem/model/problem.h"

typedef struct {
    double at, width;
    int field; /* of a peak in an unknown */
} Peak;

enum { MAX_PEAKS = 256, STEPS_WITH_DATA = 50 };

typedef struct {
    int count;
    Peak peak[MAX_PEAKS];
} Peaks;

/* Those that are narrower than the run over STEPS_WITH_DATA. */
bool find_peaks_in_time(Scope *scope, const Problem *problem, Peaks *peaks);
/* Adds those of one unknown that are narrow for a range of it, such as a latent heat. */
bool add_peaks_in_value(Scope *scope, const Problem *problem, int field, Interval range,
                        Peaks *peaks);

/* A bound of the rate at which a small change can grow from time t on, by the maximum principle.
 * It is infinite where that gives none. */
double growth_bound(Scope *scope, const Problem *problem, double t, Interval values);

/* switches.c: finds the times at which a source or a condition jumps or has a corner. */
/* Functions of t alone that are constant between such times. They take t in the place of x. */
typedef struct {
    int count;
    Evaluator *evaluator;
    double *at_start;
} Switches;

bool switches_create(Scope *scope, Pool *pool, Switches *switches);
/* The first in (from, to], or HUGE_VAL. */
double next_switch(const Switches *switches, double from, double to);
