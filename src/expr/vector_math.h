/* Functions such as tanh on several values at once, from glibc's libmvec. They are within four
 * units in the last place. */
#pragma once

#include "expr/functions.h"

/* NULL if the system has none for this processor. The first call loads the library, so it must not
 * come from a parallel region. */
VectorFunction *find_vector_function(const Function *function);
