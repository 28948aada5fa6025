/* Multigrid on a complex matrix. The transfers are real, and the smoother is complex: on the real
 * form, a sweep would diverge wherever the imaginary part of the diagonal is the larger. */
#pragma once

#include "multigrid/sparse/hierarchy.h"

/* As sparse_multigrid, for a real form. Its algebraic coarsening is the classical one. */
Multigrid *complex_multigrid(Scope *scope, const LinearSystem *system, const Csr *form,
                             const SparseOptions *options);
