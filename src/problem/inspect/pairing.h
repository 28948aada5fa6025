/* Pairs the equations of a system with its unknowns. */
#pragma once

#include "problem/model/problem.h"

/* Which equation goes with each unknown. It sets what kind of unknown each one is. */
bool match_equations(Problem *problem, const Equations *equations, int equation_of[MAX_UNKNOWNS]);
