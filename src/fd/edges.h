/* The inner rows of a symmetric stencil with 5 or 7 points, at half the cost. The two nodes of an
 * edge have the same weight for it, so each node evaluates only the edges towards higher indices.
 * The diagonal is then the sum of the row, which has a short formula, less the couplings. */
#pragma once

#include "fd/sampler.h"

/* One thread's workspace. It keeps the weights of its last row and plane. */
typedef struct SharedEdges SharedEdges;

typedef struct {
    const Expr *weight; /* by code */
    Expr row_sum, rhs;
} RowFormulas;

SharedEdges *edges_create(Scope *scope, const Space *space, RowFormulas formulas, Segment segment);

/* Drops the kept weights, as a coefficient may have changed with the time. */
void edges_forget(SharedEdges *edges);

/* Points `weight`, by code, and `rhs` at the values along row (j, k). The rows below it must be
 * inner ones too. False unless all values are finite and the couplings negative, which shows that
 * the equation is elliptic there. */
bool edges_evaluate(SharedEdges *edges, Sampler *sampler, int j, int k, const double **weight,
                    const double **rhs);
