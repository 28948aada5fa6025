/* Incomplete factors. They have the entries of A, and with a drop tolerance t also the fill that is
 * at least t sqrt(|a_ii a_jj|). That rule is symmetric, so a symmetric A has U = D L^T, which is
 * incomplete Cholesky. */
#pragma once

#include "linalg/operator.h"

typedef struct {
    double drop_tolerance; /* infinite for no fill */
    bool keeps_row_sums;   /* what is dropped goes to the diagonal (Gustafsson, 1978) */
    double sign;           /* that all pivots must have; or 0 */
} IncompleteOptions;

typedef struct {
    LinearMap inverse;
    size_t entries;
    int bad_row;  /* the first whose pivot failed, or -1 */
    double shift; /* of the diagonal, which mended that; infinite if none does */
} IncompleteFactors;

/* False only after an error. */
bool incomplete_factors(Scope *scope, const Csr *a, IncompleteOptions options,
                        IncompleteFactors *factors);
