/* Gauss-Seidel sweeps on a sparse matrix in slices, in the order of multigrid/sparse/schedule.h. */
#pragma once

#include "multigrid/sparse/schedule.h"

typedef struct {
    Sliced a; /* its diagonal holds the inverses, with the extra */
    Schedule schedule;
    double *extra; /* that damping adds to the diagonal; NULL if there is none */
} Relaxer;

/* If `least` is not NULL, a row whose diagonal is smaller than that is damped to have it. */
bool relaxer_create(Scope *scope, const Csr *a, double omega, const double *least,
                    Relaxer *relaxer);

void relax_sweep(const Relaxer *relaxer, double *u, const double *f, bool reversed);
/* A forward sweep from zero, and the residual after it; together they read the matrix once. */
void relax_from_zero(const Relaxer *relaxer, double *u, const double *f);
void residual_after_first_sweep(const Relaxer *relaxer, double *r, const double *u);
void relaxer_residual(const Relaxer *relaxer, double *r, const double *u, const double *f);
