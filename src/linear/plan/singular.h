/* Operators that fix u only up to a null vector, such as those with Neumann or periodic sides. */
#pragma once

#include "discrete/system.h"

/* Finds the null vectors of a singular system, unless they are known. */
bool find_null_space(Scope *scope, LinearSystem *system);
