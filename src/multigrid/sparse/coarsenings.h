/* The coarsenings of sparse levels. */
#pragma once

#include "multigrid/sparse/level.h"

/* By the spaces that a mesh has within its own: without the multipliers of a constraint, or with
 * them, for as long as the convection is weak enough for a coarser level. */
SparseCoarsening nested_coarsening, coupled_coarsening;
/* From the matrix: for diffusion, however rough; and for systems, by their near-null vectors. */
SparseCoarsening classical_coarsening, aggregation_coarsening;

/* May the coupled coarsening make a level below this one? */
bool resolves_convection(LevelMatrix m, int dim);
