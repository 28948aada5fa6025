/* The eigenvalues of largest modulus of a linear map: Arnoldi's method with Stewart's Krylov-Schur
 * restarts. For a self-adjoint map it is the Lanczos method with thick restarts. */
#pragma once

#include "eigen/basis.h"

typedef struct {
    LinearMap map;
    bool symmetric; /* in the inner product of the basis */
    int wanted;
    double tolerance; /* for the residuals, relative to the eigenvalues */
    int most_steps;
    /* Hears the leading eigenvalue and the largest relative residual at each restart. */
    void (*progress)(void *context, int steps, double leading, double residual);
    void *context;
} Dominant;

typedef struct {
    int found, steps;
    bool converged;
    double *re, *im; /* in the order of the vectors */
    double radius;
    double residual; /* the largest, relative to its eigenvalue */
} DominantResult;

/* Works on the complement of the basis, from a random start, and adds the Schur vectors that it
 * finds to the basis. */
bool find_dominant(Basis *basis, const Dominant *job, DominantResult *result);
