/* What the eigenvalue methods share. Each one leaves in the basis some vectors that span the
 * wanted eigenvectors, and ritz.c extracts the pairs. */
#pragma once

#include "eigen/basis.h"
#include "eigen/pencil.h"

typedef struct {
    Scope *scope;
    const EigenRequest *request;
    const LinearSystem *system;
    const Operator *a, *b;
    bool symmetric;
    double sign;       /* -1 if the largest eigenvalues are wanted */
    double pole;       /* the shift, or a point just beyond the wanted end */
    LinearMap inverse; /* of sign (A - pole B); only roughly, if `rough` asked for no more */
    Basis basis;
    int iterations, cap;
    bool incomplete; /* it was stopped before it could rule out a missed eigenvalue */
    double scale;    /* the largest modulus among the eigenvalues found */
} Search;

/* Counts an iteration and reports it. False if the search must stop. */
bool search_continues(Search *search, double eigenvalue, double residual);
/* The residual |A x - lambda B x| / |B x| that counts as converged; `noise` is its rounding error.
 */
double search_target(const Search *search, double eigenvalue, double noise);

/* Smaller for an eigenvalue that is more wanted. */
double search_rank(const Search *search, double re, double im);

bool power_search(Search *search), inverse_search(Search *search), descent_search(Search *search),
    conjugate_search(Search *search), davidson_search(Search *search),
    krylov_search(Search *search), lobpcg_search(Search *search);

/* ritz.c: the eigenpairs in the subspace that a method has found, by Rayleigh and Ritz. */
bool extract_pairs(Scope *work, Search *s, EigenPairs *pairs);

/* inertia.c: has a search of a symmetric pencil missed an eigenvalue? */
Census count_by_inertia(Scope *scope, const EigenRequest *r, MassSign sign,
                        const EigenPairs *pairs);

/* complex_modes.c: the eigenpairs of a complex problem, or those of a real one near a complex
 * shift. The real form would give each eigenvalue with its conjugate, and so lose the sign of a
 * gain or a loss. */
/* The arrays of `pairs` must be there. */
typedef bool ComplexSearch(Scope *scope, const EigenRequest *request, EigenPairs *pairs);

/* The two Davidson methods take a rough inverse where factors cost too much. */
ComplexSearch complex_arnoldi, complex_davidson, complex_jacobi_davidson, complex_dense;
