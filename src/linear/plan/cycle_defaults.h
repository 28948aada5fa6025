/* The parts of a multigrid cycle that nobody has named. */
#pragma once

#include "linear/solver.h"
#include "linear/survey.h"

/* Fills them in, to suit the operator and the outer solver. */
void complete_cycle(const Survey *survey, Method *method);
