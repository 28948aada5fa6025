/* Gauss-Seidel and SOR on the rows of a matrix, in any order. */
#pragma once

#include "linalg/operator.h"

typedef enum {
    SWEEP_FORWARD,

    SWEEP_DOWNSTREAM /* j before i where |a_ij| > |a_ji|, as far as the flow has no loops */
} SweepOrder;

typedef struct Sweep Sweep;

/* The rows of a matrix in that order. */
int *sweep_order(Scope *scope, const Csr *a, SweepOrder order);
Sweep *sweep_create(Scope *scope, const Operator *a, SweepOrder order);
void sweep_run(const Sweep *sweep, double *u, const double *f, double omega, bool reversed);

/* The reciprocals of the diagonal, as a vector. Refuses a zero, for `user`. */
double *inverse_diagonal(Scope *scope, const Operator *a, const char *user);
