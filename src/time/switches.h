/* Finds the times at which a source or a condition jumps or has a corner. */
#pragma once

#include "expr/evaluate.h"

/* Functions of t alone that are constant between such times. They take t in the place of x. */
typedef struct {
    int count;
    Evaluator *evaluator;
    double *at_start;
} Switches;

bool switches_create(Scope *scope, Pool *pool, Switches *switches);
/* The first in (from, to], or HUGE_VAL. */
double next_switch(const Switches *switches, double from, double to);
