/* The distance of a solution from the exact one, which is evaluated again and never stored. */
#pragma once

#include "discrete/discrete.h"
#include "fd/space.h"

/* The grid norm and the maximum are over the unknowns. The integrals are by quadrature. */
bool grid_error_meter(Scope *scope, const Space *space, const Discretization *kind,
                      const bool *active, bool up_to_constant, ErrorMeter *meter);
