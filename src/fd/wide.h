/* Collocation with wide stencils: fd4 and chebyshev, and the one-sided rows of --neumann. The
 * matrix is sparse, on a packed layout. */
#pragma once

#include "discrete/model.h"
#include "fd/space.h"
#include "linalg/csr.h"
#include "linalg/stencil.h"

typedef struct Wide Wide;

Wide *wide_create(Scope *scope, const Model *model, const Space *space);

/* Sets rhs to minus the residual at a state (NULL for 0), and *matrix, if wanted, to its
 * derivative. For --neumann, the rows inside stay those of `narrow` and of rhs. False without an
 * error if a number is not finite. */
bool wide_assemble(Scope *scope, const Wide *wide, const double *state, const Stencil *narrow,
                   Csr **matrix, double *rhs);

/* For chebyshev, as accurate as u. */
bool spectral_fluxes(Scope *scope, const Wide *wide, const double *u, double flux[SIDE_COUNT]);
