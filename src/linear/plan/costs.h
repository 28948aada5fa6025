/* The cost model of `auto`: where a method costs less than the one after it. docs/tuning.md has the
 * measurement behind each number. */
#pragma once

#include "linear/survey.h"

typedef enum {
    ONE_SOLVE,
    FEW_SOLVES,   /* as for the stages of some steps in time */
    MANY_SOLVES,  /* hundreds, to full accuracy, as for eigenvalues */
    ROUGH_INVERSE /* a cycle, if one will do, to precondition a method of the caller's */
} Purpose;

/* Why factors cost less than any iteration, or NULL if they do not. */
const char *case_for_factors(const Survey *s, Purpose purpose);

bool has_large_jumps(const Survey *s);
bool has_many_waves(const Survey *s);
bool has_costly_coarsest_grid(const Survey *s);
bool coupled_cycle_pays(const Survey *s);
bool block_preconditioner_pays(const Survey *s);
bool factors_are_costly(const Survey *s);
