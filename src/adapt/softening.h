/* Finds the solution of a nonlinear problem with thin layers, by continuation from a larger
 * diffusion, with cells that follow the layers. */
#pragma once

#include "adapt/adapt.h"

/* Leaves its cells in the coarser model, and returns the solution. It returns none, and changes
 * nothing, if that is not needed or leads nowhere. */
Earlier follow_layers(Refinement *refinement);
