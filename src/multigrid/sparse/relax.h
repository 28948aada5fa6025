/* Jacobi and Gauss-Seidel sweeps on a sparse matrix whose couplings are kept in single precision.
 * The diagonal takes up their rounding errors, so the row sums stay exact at any contrast. */
#pragma once

#include "linalg/csr.h"

#include <stdint.h>

typedef enum {
    RELAX_JACOBI,
    RELAX_GAUSS_SEIDEL,
    RELAX_BY_PIECES /* Gauss-Seidel within each piece, and l1 Jacobi between them */
} RelaxKind;

/* The couplings of a row come in three runs: to earlier rows of its piece, to other pieces, and to
 * later rows of its piece. */
typedef struct {
    uint32_t outside, later, end;
    float extra;    /* that damping adds to the diagonal */
    double inverse; /* of the diagonal with that */
} RelaxRow;

typedef struct {
    int n, pieces;
    double scale; /* a power of two, by which the matrix was multiplied */
    RelaxRow *row;
    int *column;
    float *weight;
} Relaxer;

/* The spectral radius of D^-1 A, by power steps, and a margin for what they fall short by. */
double jacobi_radius(Scope *scope, const Csr *a);

bool relaxer_create(Scope *scope, const Csr *a, RelaxKind kind, double omega, Relaxer *relaxer);
/* Damps the rows whose diagonal is less than this share of their couplings within their group, as
 * it is in a strong wind, where sweeps would blow up. */
void bound_diagonal_below(const Relaxer *relaxer, const unsigned char *group, double share);

/* A sweep that takes `old` to u, which must be another array. */
void relax_forward(const Relaxer *relaxer, double *u, const double *old, const double *f);
void relax_backward(const Relaxer *relaxer, double *u, const double *old, const double *f);
/* A forward sweep from zero, and the residual after it; together they read the matrix once. */
void relax_from_zero(const Relaxer *relaxer, double *u, const double *f);
void residual_after_first_sweep(const Relaxer *relaxer, double *r, const double *u);
void relaxer_residual(const Relaxer *relaxer, double *r, const double *u, const double *f);
