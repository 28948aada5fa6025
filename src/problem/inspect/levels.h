/* The values that u is likely to take, and those that it cannot, from the problem alone. */
#pragma once

#include "base/numeric.h"
#include "problem/model/problem.h"

typedef struct {
    Interval fixed; /* of the Dirichlet values */
    Interval all;   /* with the values at which the other conditions let nothing through */
} Levels;

Levels problem_levels(const Problem *problem);

/* The middle of all the levels, or 0. */
static inline double typical_level(Levels levels) {
    return levels.all.low <= levels.all.high ? (levels.all.low + levels.all.high) / 2 : 0;
}

/* -laplace(u) = source, with no flux where the problem does not fix u. Where it does, u has the
 * same values if the source is 0, and is 0 otherwise. */
Problem *problem_harmonic(Scope *scope, const Problem *problem, double source);
