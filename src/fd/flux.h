/* The diffusive flux out through each side. */
#pragma once

#include "discrete/model.h"
#include "fd/space.h"

/* On a Dirichlet side the flux is what balances the half cells there, so that the fluxes of a
 * conservative problem add up to its source. A periodic side gets NaN, and so does any side of a
 * problem with a region. */
bool side_fluxes(Scope *scope, const Model *model, const Space *space, const double *u,
                 double flux[SIDE_COUNT]);
