/* Exact solves: the band LU for narrow bands, and otherwise SuiteSparse. */
#pragma once

#include "linalg/operator.h"

typedef struct {
    LinearMap inverse;
    const char *name;
    bool singular;
} Factors;

/* For a singular operator, the last unknown is held at zero. */
bool direct_factor(Scope *scope, const Operator *a, Factors *factors);

/* The count of negative eigenvalues of a symmetric matrix, from the signs in L D L^T (Sylvester).
 * It is -1, with no error, if that would take more than so many operations, or breaks down. */
int count_negative(Scope *scope, const Csr *a, double most_operations);

/* suitesparse.c: sparse factorizations by CHOLMOD and UMFPACK. */
bool suitesparse_present(void);

/* Cholesky if the matrix is symmetric and proves definite, and otherwise LU: in complex arithmetic,
 * if it is the real form of a complex matrix. */
bool suitesparse_factor(Scope *scope, const Csr *a, bool symmetric, Factors *factors);
