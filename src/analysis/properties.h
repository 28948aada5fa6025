/* The properties of a matrix that decide which methods will work. */
#pragma once

#include "discrete/system.h"
#include "linalg/compact.h"
#include "linalg/structure.h"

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
