/* The spectral transform of all methods that invert: with S = A - pole B, the eigenvalues of S^-1 B
 * are 1 / (lambda - pole). The pole is the shift, or a point just beyond the wanted end. */
#pragma once

#include "eigen/search.h"
#include "linalg/compact.h"

#include <complex.h>

/* Of a real pencil: sets the pole and the inverse. A `rough` one need only be like S^-1. */
bool search_invert(Search *search, bool rough);

/* Of a complex pencil, or a real one near a complex shift. All are real forms. */
typedef struct {
    Compact compact; /* of the pencil as it was given */
    Operator a, shifted;
    const Operator *mass; /* NULL for the identity */
    double complex pole;
    Interval imaginary; /* of the reaction */
} ComplexTransform;

bool complex_transform(Scope *scope, const EigenRequest *request, ComplexTransform *t);
/* Would even a rough inverse of a matrix on a mesh be taken from its factors? */
bool has_cheap_factors(Scope *scope, const EigenRequest *request);
/* Would the factors of S cost more than an iteration without them? */
bool has_costly_factors(Scope *scope, const EigenRequest *request);
/* Returns the name of a map that is like S^-1; NULL if there is none that suits. */
const char *complex_rough_inverse(Scope *scope, const EigenRequest *request,
                                  const ComplexTransform *t, LinearMap *inverse);

/* bounds.c: bounds of the spectrum of a pencil. */
/* A number beyond the low (-1) or high (1) end of the spectrum. */
bool spectrum_bound(Scope *scope, const LinearSystem *system, const Operator *b, int end,
                    double *bound);

/* The rounding error of A x, over |x|. */
double product_noise(const Operator *a, const double *x);
