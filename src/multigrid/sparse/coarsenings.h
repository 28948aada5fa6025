/* Algebraic coarsenings. Each supplies only P, which has no columns if smoothing alone will do. */
#pragma once

#include "linalg/linear_system.h"

/* For diffusion, however rough. */
Csr *classical_prolongation(Scope *scope, const Csr *a, bool symmetric);

/* Smoothed aggregation. It replaces the near-null vectors by those of the coarse level. `depth` is
 * the number of such coarsenings before this one. */
Csr *aggregation_prolongation(Scope *scope, const Csr *a, int depth, NearNull *near_null);
