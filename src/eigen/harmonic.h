/* Complex eigenpairs near a pole, by harmonic Ritz values. With S = A - pole B, a space V grows so
 * that P = S V is orthonormal; the eigenvalues of P^H B V tend to 1 / (lambda - pole).
 *
 * The new direction is M^-1 r for the residual r of a pair. That is Arnoldi's method if M is S, and
 * Davidson's if it is only like S. */
#pragma once

#include "eigen/pencil.h"

#include <complex.h>

typedef struct {
    const EigenRequest *request;
    const Operator *shifted, *mass; /* real forms; the mass may be NULL */
    double complex pole;
    LinearMap inverse;
    bool is_exact;
    bool projects; /* Jacobi-Davidson: M^-1 (e B u - r), with the e that makes it orthogonal to u */
    bool is_dense; /* take the whole space */
    int wanted, cap;
} HarmonicJob;

typedef struct {
    double complex value;
    double residual;
    bool converged;
    double *vector;
} ComplexPair;

/* The vectors of V, for so many pairs. */
static inline int harmonic_subspace(int wanted) {
    enum { SPARE_VECTORS = 20 };
    return 2 * wanted + SPARE_VECTORS;
}

/* Gives `wanted` pairs, the nearest first, and sets the status and the iterations. */
bool harmonic_search(Scope *scope, const HarmonicJob *job, ComplexPair *found, EigenPairs *pairs);
