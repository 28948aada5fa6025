/* The best relaxation factors, from estimates of the ends of a spectrum. */
#pragma once

#include "linalg/operator.h"

/* An eigenvalue below this share of the largest is the zero of a singular operator. */
#define ZERO_EIGENVALUE 1e-11
/* The relative accuracy of spectrum_ends. */
#define ENDS_TOLERANCE 1e-7

/* The extreme eigenvalues of M^-1 A, for symmetric A and definite M, by Lanczos steps that store
 * no basis. The estimates lie inside the spectrum. `inverse` may have no function. The zeros of a
 * singular operator are left out, as no iteration needs to damp them. */
bool spectrum_ends(Scope *scope, const Operator *a, const LinearMap *inverse, double ends[2]);

/* The same for a matrix that a diagonal scaling makes symmetric, or nearly so; M is its diagonal if
 * `scaled`, and else the identity. *rotation is the share of its couplings that give imaginary
 * eigenvalues. */
bool symmetrised_ends(Scope *scope, const Operator *a, bool scaled, double ends[2],
                      double *rotation);

/* Above this share, the eigenvalues are taken to spread along the imaginary axis. */
#define MOSTLY_ROTATION 0.05

/* The omega of u += omega M^-1 r: 2 / (least + greatest eigenvalue) if those are known to be real,
 * and otherwise by trial. `is_diagonal` says that M is the identity or the diagonal of A. If the
 * trial fails, omega is a guess and *is_best is false. */
bool best_damping(Scope *scope, const Operator *a, const LinearMap *inverse, bool is_diagonal,
                  double *omega, bool *is_best);

/* Young's omega for SOR, 2 / (1 + sqrt(1 - mu^2)) with mu the radius of Jacobi's iteration, or
 * 2 / (1 + sqrt(2 - 2 mu)) for SSOR. *is_best says whether his theory holds for a sweep in lexical
 * order, which makes this the optimum. It is NaN if Jacobi's iteration grows. */
bool young_omega(Scope *scope, const Operator *a, bool ssor, double *omega, bool *is_best);

/* The omega for which I - omega M^-1 A has the least spectral radius, for any M. A sweep is so far
 * from normal that this omega lets errors grow for long. So all but tiny systems go by Ritz values,
 * which show that growth, and keep a margin. */
bool best_extrapolation(Scope *scope, const Operator *a, const LinearMap *inverse, double *omega);
/* Up to so many unknowns, best_extrapolation has every eigenvalue. */
enum { EXACT_SPECTRUM = 12 };

/* Of two factors for u += factor M^-1 r, the one that converges faster in a trial. */
double faster_factor(Scope *scope, const Operator *a, const LinearMap *inverse,
                     const double factor[2]);
