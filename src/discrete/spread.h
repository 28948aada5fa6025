/* A Discrete that a team shares. Each member has the usual Discrete on its piece of the grid or the
 * mesh, and this one stands before it. Its vectors hold the unknowns that the member owns, so the
 * solvers, Newton's method and the steppers work on it unchanged.
 *
 * A piece gives its own share of each matrix as a Csr, and pools its readings itself. */
#pragma once

#include "discrete/discrete.h"

/* NULL after an error; and with none, if a member would own no unknown. */
Discrete *spread_discrete(Scope *scope, Discrete *piece);

/* Both refuse, and are false. */
bool leave_to_plain(Scope *scope, const char *what);
bool refuse_too_small(Scope *scope);
