/* Collocation with wide stencils: fd4 and chebyshev. The matrix is sparse, on a packed layout. */
#pragma once

#include "discretize/grid/site.h"
#include "discretize/grid/space.h"
#include "linalg/csr.h"

typedef struct Wide Wide;

Wide *wide_create(Scope *scope, const Model *model, const Space *space);

/* Sets rhs to minus the residual at a state (NULL for 0), and *matrix, if wanted, to its
 * derivative. False without an error if a number is not finite. */
bool wide_assemble(Scope *scope, const Wide *wide, const double *state, Csr **matrix, double *rhs);
