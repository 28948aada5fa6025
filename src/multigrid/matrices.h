/* The matrices of a hierarchy, for those who want to look at them. */
#pragma once

#include "multigrid/cycle.h"

/* A transfer is read off a column at a time, which takes the square of this. */
enum { MOST_EXPORTED = 20000 };

/* On the unknowns alone. The transfers, which the finest level lacks, go to and from the level
 * above. */
typedef struct {
    const Csr *a, *p, *r;
} LevelMatrices;

/* One for each level, from the finest, whose operator is `a`. NULL after an error. */
const LevelMatrices *hierarchy_matrices(Scope *scope, const Multigrid *mg, const Operator *a);
