/* What `analyze` and `lfa` find out about a matrix and a method. */
#pragma once

#include "linalg/compact.h"
#include "linalg/structure.h"
#include "linear/solver.h"
#include "multigrid/grid/fourier.h"

/* properties.c: the properties of a matrix that decide which methods will work. */
/* Systems up to the first size go through LAPACK whole; --spectrum goes up to the second. */
enum { DENSE_SIZE = 400, DENSE_EIGENVALUES = 1000, LARGEST_DENSE_SIZE = 4096 };

typedef struct {
    const LinearSystem *system;
    Compact compact;
    const Csr *balanced; /* the symmetric matrix that is similar to A, if there is one */
    RowFacts rows;
    bool irreducible, m_matrix;
    bool positive_definite;        /* x^T A x > 0 */
    double lambda_min, lambda_max; /* of the real parts */
    double least_symmetric;        /* the least eigenvalue of (A + A^T) / 2 */
    double sigma_max, condition;
    bool estimated;             /* by Lanczos or Arnoldi steps */
    bool has_dominant_diagonal; /* and a positive one, so no eigenvalue has a negative real part */
} Properties;

/* Of an eigenvalue; NaN after an error. */
typedef struct {
    double re, modulus, residual;
} Estimate;

bool matrix_properties(Scope *scope, const LinearSystem *system, Properties *properties);

/* The condition number of the matrix of unit eigenvectors; NaN for a large system with no symmetry.
 */
double eigenvector_condition(Scope *scope, const Properties *properties);

/* The extreme eigenvalues of a symmetric matrix; of a semidefinite one, without its zeros if asked.
 */
bool symmetric_ends(Scope *scope, const Csr *a, bool skips_zeros, double ends[2]);
/* The matrix of a map on the unknowns, by columns. NULL after an error. */
double *dense_of_map(Scope *scope, const Properties *properties, const LinearMap *map);
double *dense_of_csr(Scope *scope, const Csr *a);
/* The eigenvalue of largest modulus of a map, as its real part and its modulus. */
Estimate estimate_dominant(Scope *scope, const Operator *shape, LinearMap map, bool symmetric,
                           int most_steps);

/* bounds.c: bounds on convergence. Each is NaN where it does not apply. */
/* The best bound on the spectral radius of Jacobi or Gauss-Seidel that is at most 1. */
double radius_bound(const Properties *properties, const Solver *solver);

/* The factor per step in the upper bound of a Krylov method. */
double krylov_rate(const Properties *properties, const Solver *solver, double condition);
/* The bound after k steps: on the energy norm of the error for sd and cg, else on the residual. */
double krylov_upper_bound(const Properties *properties, const Solver *solver, double condition,
                          int k);

/* Lower bounds on |r_k| / |b| of plain GMRES on a small system, for k from 0 to `steps`. */
bool gmres_lower_bounds(Scope *scope, const Properties *properties, const Solver *solver,
                        const double *b, int steps, double *lower);

/* iteration.c: what theory says of an iteration on a matrix. */
/* Values that do not apply are NaN. */
typedef struct {
    double radius, radius_bound, omega_opt, predicted_iterations, g_eff;
    bool estimated;
    bool omega_is_estimated; /* by Young's formula, where his theory does not hold */
    double radius_error;     /* how much larger the radius may be */
    double condition;        /* of the preconditioned matrix, for a Krylov method */
    const char *guarantee;
    /* After so many steps, a random error has shrunk by this factor only, far less than the
     * radius promises. 0 steps if it keeps the promise. */
    int transient_steps;
    double transient;
} Prediction;

bool predict(Scope *scope, const Properties *properties, Solver *solver, double tolerance,
             Prediction *prediction);

/* e -> (I - M^-1 A) e, for a stationary method. The null space is taken out if A is singular. */
bool error_map(Scope *scope, Solver *solver, LinearMap *map);

/* All eigenvalues, the largest first: of the error map, or for a Krylov method of M^-1 A. */
bool iteration_spectrum(Scope *scope, const Properties *properties, Solver *solver, double *re,
                        double *im);

/* frozen.c: freezes a system and its cycle at one node, for local Fourier analysis.
 * Completes the method as the solver would, but with one sweep before and after unless that solver
 * is `mg`. */
bool frozen_cycle(Scope *scope, const LinearSystem *system, const double point[3],
                  const Method *named, Fourier *fourier);
