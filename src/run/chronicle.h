/* Follows a run in time between its steps: the rates, the totals and peaks of measures, and the
 * test that ends it. */
#pragma once

#include "run/reductions.h"
#include "time/march.h"

typedef struct Chronicle Chronicle;

/* NULL, with no error, if nothing in the problem needs one. */
Chronicle *chronicle_create(Scope *scope, March *march);

/* Call it at the start, and after each step. Returns true if the test of `until` has come to hold;
 * the march then ends at that moment. */
bool chronicle_follow(Chronicle *chronicle);

/* For the readings of the present state. The chronicle may be NULL. */
TimeData chronicle_data(Scope *scope, Chronicle *chronicle);
