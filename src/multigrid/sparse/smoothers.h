/* The smoothers of sparse levels. */
#pragma once

#include "multigrid/sparse/level.h"

/* Jacobi or Gauss-Seidel, in single precision and the order of the rows; Gauss-Seidel in any order;
 * either on a complex matrix; and Uzawa's, on a system with a constraint. */
extern const SparseSmoother point_smoother, ordered_smoother, complex_smoother, uzawa_smoother;

/* A real diffusion with the same strong couplings as a complex matrix. */
const Csr *real_likeness(Scope *scope, LevelMatrix matrix);
