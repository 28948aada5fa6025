/* An eigenproblem A x = lambda B x, and its answer. */
#pragma once

#include "discrete/system.h"
#include "linear/monitor.h"
#include <complex.h>

typedef struct {
    int iteration, found;
    double eigenvalue, residual; /* of the pair that is being sought */
} EigenProgress;

typedef struct {
    const LinearSystem *system;
    const Operator *mass;    /* NULL for the identity */
    const Operator *inertia; /* M of A x = lambda B x + lambda^2 M x; or NULL */
    bool sweeps;       /* the leftmost eigenvalues are wanted, however far off the real axis */
    bool has_left_end; /* as a problem in time has, whatever the signs of its mass */
    const double complex *near; /* `count` values near which they lie; or NULL */
    int method, count;
    bool largest;
    double shift; /* find the eigenvalues nearest to this; NaN for an end of the spectrum */
    double shift_imag;
    bool is_untransformed; /* Lanczos and Arnoldi take steps with A, not with an inverse */
    bool always_counts;    /* by inertia, whatever the size and the method */
    bool only_if_left;     /* of 0; for a test of stability, which needs no other */
    Limits limits;
    unsigned long seed;
    double *const *starts; /* `count` vectors that are near the wanted ones; or NULL */
    void (*progress)(void *context, EigenProgress progress);
    void *context;
} EigenRequest;

/* As far as its diagonal and its pairs of rows tell. */
typedef enum { MASS_DEFINITE, MASS_SINGULAR, MASS_NEGATIVE, MASS_INDEFINITE } MassSign;

/* What a count by inertia has shown. */
typedef enum { NOT_COUNTED, ALL_FOUND, ONE_MISSED } Census;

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
    Census census;
} EigenPairs;

static inline bool pencil_is_symmetric(const EigenRequest *r) {
    return r->system->a.symmetric && (!r->mass || r->mass->symmetric);
}

/* Nearest to the pole is not quite least in the real part, so without symmetry or a shift a few
 * more are found to choose from. */
static inline int pairs_to_find(const EigenRequest *r) {
    return r->count + (pencil_is_symmetric(r) || !isnan(r->shift) ? 0 : 4 + r->count / 2);
}

/* The residual that counts as converged. An eigenvalue near 0 goes by a share of the `largest`. */
static inline double wanted_residual(const EigenRequest *r, double modulus, double largest) {
    const double least_share = 0.01;
    return r->limits.tolerance * fmax(modulus, least_share * largest);
}

/* Of the entries of a vector that are as large as any, to this share, the first is made positive.
 */
#define SAME_ENTRY 1e-6
/* Makes the first of the largest entries of a complex vector 1. `out` may be x. */
void divide_by_largest(double *out, const double *x, size_t size);
