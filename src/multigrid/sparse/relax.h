/* Gauss-Seidel sweeps on a sparse matrix in slices or blocks, in the order of
 * multigrid/sparse/schedule.h. */
#pragma once

#include "linalg/nodal_blocks.h"
#include "multigrid/sparse/schedule.h"

typedef struct {
    /* The diagonal of either holds the inverses, with the extra. With nodes, the slices have only
     * their sizes and the scale. */
    Sliced a;
    NodalBlocks nodes; /* without runs, unless they suit the matrix */
    Schedule schedule;
    double *extra; /* that damping adds to the diagonal; NULL if there is none */
} Relaxer;

/* If `least` is not NULL, a row whose diagonal is smaller than that is damped to have it. `node`
 * gives that of each row, or is NULL. */
bool relaxer_create(Scope *scope, const Csr *a, const int *node, double omega, const double *least,
                    Relaxer *relaxer);

void relax_sweep(const Relaxer *relaxer, double *u, const double *f, bool reversed);
/* A forward sweep from zero, and the residual after it; together they read the matrix once. */
void relax_from_zero(const Relaxer *relaxer, double *u, const double *f);
void residual_after_first_sweep(const Relaxer *relaxer, double *r, const double *u);
void relaxer_residual(const Relaxer *relaxer, double *r, const double *u, const double *f);

typedef enum { FROM_ZERO, FORWARD, BACKWARD } SweepCourse;

/* relax_nodes.c: the same on one run of nodes. The residual is that after a first sweep if f is
 * NULL. */
void relax_nodes(const Relaxer *relaxer, int run, double *u, const double *f, SweepCourse course);
void residual_of_nodes(const Relaxer *relaxer, int run, double *r, const double *u,
                       const double *f);
