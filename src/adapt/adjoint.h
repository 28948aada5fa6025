/* Which cells the change of a probe or a measure comes from, when all are halved.
 *
 * With the adjoint solution z of a value, its change is z . r, where r is the residual that the
 * coarser solution leaves in the finer equations (Becker and Rannacher, 2001). */
#pragma once

#include "adapt/smoothness.h"
#include "adapt/solution.h"

typedef struct Adjoint Adjoint;

/* NULL, with no error, if there is none: for modes, in time, or if its solver cannot be had. */
Adjoint *adjoint_create(Scope *scope, const CellPair *pair, const Solution *coarse,
                        const Solution *fine);

typedef struct {
    double *by_cell; /* of the coarser cells; they add up to about the size of the change */
    double left;     /* what the residual of the finer solve still costs the value */
    double noise;    /* what rounding the matrix could cost it */
} GapShares;

/* For value k, whose change is `gap`. False, with no error, if it has no adjoint. */
bool share_out_gap(Scope *scope, Adjoint *adjoint, int k, double complex gap, GapShares *shares);
