/* Functions of a complex scalar, as pairs of real expressions. Branch cuts are the usual ones. */
#pragma once

#include "expr/value.h"

/* False if the function of that name takes no complex argument. */
bool complex_function(Pool *pool, const char *name, Value z, Value *result);
Value complex_power(Pool *pool, Value base, Value exponent);
