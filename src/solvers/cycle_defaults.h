/* The parts of a multigrid cycle that nobody has named. */
#pragma once

#include "solvers/solver.h"
#include "solvers/survey.h"

static inline void fill_unnamed(int *setting, int value) {
    if (*setting == UNNAMED)
        *setting = value;
}

/* Fills them in, to suit the operator and the outer solver. */
void complete_cycle(const Survey *survey, Method *method);
