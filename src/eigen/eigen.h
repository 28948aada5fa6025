/* Eigenvalues and eigenvectors of A x = lambda B x. */
#pragma once

#include "base/family.h"
#include "linalg/linear_system.h"
#include "solvers/monitor.h"

extern const Family eigen_family;

typedef struct {
    int iteration, found;
    double eigenvalue, residual; /* of the pair that is being sought */
} EigenProgress;

typedef struct {
    const LinearSystem *system;
    const Operator *mass; /* NULL for the identity */
    int method, count;
    bool largest;
    double shift; /* find the eigenvalues nearest to this; NaN for an end of the spectrum */
    double shift_imag;
    bool is_untransformed; /* Lanczos and Arnoldi take steps with A, not with an inverse */
    Limits limits;
    unsigned long seed;
    void (*progress)(void *context, EigenProgress progress);
    void *context;
} EigenRequest;

/* In the order asked for. Vectors have x^T B x = 1 and a positive largest entry. Those of a
 * complex pair of a real matrix are the real and the imaginary part. */
typedef struct {
    Status status;
    int iterations;
    const char *method;
    double *re, *im;
    double *residual; /* |A x - lambda B x| / |B x| */
    bool *converged;
    double **vectors;
} EigenPairs;

bool eigen_solve(Scope *scope, const EigenRequest *request, EigenPairs *pairs);
