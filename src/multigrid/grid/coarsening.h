/* The set-up of one coarsening: the weights of the transfers, and the Galerkin product. */
#pragma once

#include "linalg/stencil.h"
#include "multigrid/grid/transfer.h"

typedef enum { RESTRICT_FULL, RESTRICT_HALF, RESTRICT_INJECTION } Restriction;

/* Linear interpolation between the nodes of the grid; on triangles if asked.
 * `stored` keeps rows of weights even if they are constant, for galerkin_product. */
bool weights_linear(Scope *scope, const Transfer *t, const Grid *fine, bool triangles, bool stored,
                    Weights *w);
/* Half weighting or injection. */
bool weights_plain(Scope *scope, const Transfer *t, Restriction kind, Weights *w);
/* Which operators the weights of P and of R are taken from. */
typedef enum {
    WEIGHTS_SYMMETRIC, /* A for both */
    WEIGHTS_CENTRED,   /* the symmetric part for P, and for R halfway from that to the transpose */
    WEIGHTS_ONE_SIDED  /* A for P and its transpose for R, which in 1D is exact */
} WeightSource;

/* Interpolation and restriction that follow the operator, after Dendy's black-box multigrid. */
bool transfer_from_operator(Scope *scope, const Stencil *a, WeightSource source, Transfer *t);

/* R A P */
bool galerkin_product(Scope *scope, const Transfer *t, const Stencil *a, bool symmetric,
                      Stencil *coarse);

/* The weights of one code of A at the fine points that lie at `offset` from a run of coarse row
 * (j, k); NULL if there are none. Copies them to `scratch` if it must. */
const double *fine_weights(const Transfer *t, const Stencil *a, int code, int offset, int run,
                           int j, int k, double *scratch);
/* Says which earlier coarse row lies among the same rows of A, or ROW_WRITTEN if none. */
RowOutcome coarse_row_repeats(const Transfer *t, const Stencil *a, bool with_weights, int j, int k,
                              unsigned known);
