/* Sparse factorizations by CHOLMOD and UMFPACK. */
#pragma once

#include "linalg/operator.h"

bool suitesparse_present(void);

typedef struct {
    LinearMap inverse;
    const char *name;
    bool singular;
} Factors;

/* Cholesky if the matrix is symmetric and proves definite, and otherwise LU: in complex arithmetic,
 * if it is the real form of a complex matrix. */
bool suitesparse_factor(Scope *scope, const Csr *a, bool symmetric, Factors *factors);
