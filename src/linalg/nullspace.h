/* The null space of a singular operator, of any dimension. It decides which right-hand sides have
 * a solution, and which of the many solutions is returned. */
#pragma once

#include "base/scope.h"

typedef struct {
    Scope *scope;
    int dimension;
    size_t size;
    /* The solution is to be orthogonal to these, and they are the sources that balance the data.
     * For a constant null vector, there is one: the volumes of the cells. */
    double **weights;
    double **right, **left;   /* null vectors of A and of A^T; NULL until they are found */
    const char *const *names; /* of the motions that go with the weights; NULL on a grid */
} NullSpace;

/* Takes the null vectors, which may be one array for a symmetric operator, and combines them in
 * place so that each is orthogonal to all weights but its own. */
bool nullspace_adopt(NullSpace *null, double **right, double **left);

/* Takes from b the multiples of the weights that make A u = b solvable. Returns the largest. */
double nullspace_project(const NullSpace *null, double *b);
/* Adds the null vector that makes u orthogonal to the weights. */
void nullspace_centre(const NullSpace *null, double *u);
