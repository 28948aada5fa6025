/* A coefficient, a source or a measure may have a feature that is thin in u, such as a latent heat.
 * Only the solution tells which cells pass through it. */
#pragma once

#include "adapt/solution.h"
#include "discrete/thin.h"

/* Looks for one that falls between the nodes of a cell. If `thin` has marks, they are for the cells
 * of a mesh; a cell in which something jumps with u is then marked too, if it is longer than
 * `longest_with_jump`. */
bool find_thin_in_u(Scope *scope, const Solution *s, double longest_with_jump, ThinFeature *thin);
