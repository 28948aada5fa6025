/* Follows a run in time between its steps: the rates, the totals and peaks of measures, and the
 * test that ends it. */
#pragma once

#include "run/reductions.h"
#include "time/march.h"

/* The reductions over time up to one moment: each value, its integrand, and the size of that. */
typedef struct {
    double t;
    double value[MAX_REDUCTIONS], integrand[MAX_REDUCTIONS], size[MAX_REDUCTIONS];
    bool test_holds;
} Totals;

typedef struct Chronicle Chronicle;

/* NULL, with no error, if nothing in the problem needs one. */
Chronicle *chronicle_create(Scope *scope, March *march);

/* Call it at the start, and after each step. Returns true if the test of `until` has come to hold;
 * the march then ends at that moment. */
bool chronicle_follow(Chronicle *chronicle);

/* For the readings of the present state. The chronicle may be NULL. */
TimeData chronicle_data(Scope *scope, Chronicle *chronicle);
/* What a checkpoint keeps of it; NULL if it has nothing over time. */
Totals *chronicle_totals(Chronicle *chronicle);
