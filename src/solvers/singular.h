/* Problems that fix u only up to a null vector, such as those with Neumann or periodic sides. */
#pragma once

#include "discretize/system.h"

typedef struct {
    size_t size;
    double *left, *right; /* the null vectors of A^T and of A */
    double *volumes;
} NullSpace;

bool nullspace_create(Scope *scope, const System *system, NullSpace *null);

/* Takes from b the constant source that makes A u = b solvable, and returns that source. */
double nullspace_project(const NullSpace *null, double *b);
/* Adds the multiple of the null vector that gives u a mean of zero. */
void nullspace_centre(const NullSpace *null, double *u);

/* Projects the right-hand side of a linear system, unless the imbalance is more than an error of
 * discretization, as other grids show. */
bool balance_data(Scope *scope, System *system, const NullSpace *null, double *removed);

/* That judgement alone. `size` is a typical source, and excess_on gives the excess on another grid.
 */
typedef double ExcessOn(void *context, const int cells[3]);
bool judge_imbalance(Scope *scope, const Problem *problem, double excess, double size,
                     ExcessOn *excess_on, void *context, double *removed);
