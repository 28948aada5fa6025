/* An approximate inverse of a complex operator on a box. It takes the modes of each line along the
 * last axis, and factors a problem across the lines for each mode. That is exact if the
 * coefficients separate, whatever waves there are, and good if the modes change slowly from line to
 * line. It is far cheaper than the factors of a solid. */
#pragma once

#include "discrete/system.h"

/* `a` and `mass` are real forms. False, with no error, if the lines are not all alike. */
bool separable_inverse(Scope *scope, const WaveHelp *waves, const Csr *a, const Csr *mass,
                       LinearMap *inverse);
