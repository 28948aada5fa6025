/* Small dense problems, through LAPACKE. Matrices are stored by columns, and are overwritten. */
#pragma once

#include "base/scope.h"

#include <complex.h>

bool lapack_present(void);
/* Fails, naming the package, if the library is missing. */
bool lapack_require(Scope *scope);

/* A x = lambda B x, with a NULL B for the identity. The values increase; A becomes the vectors if
 * they are wanted. */
bool dense_symmetric_eigen(Scope *scope, int n, double *a, double *b, bool vectors, double *values);
/* `vectors` may be NULL. A complex pair has its real and imaginary parts in two columns. */
bool dense_eigen(Scope *scope, int n, double *a, double *re, double *im, double *vectors);
/* The largest modulus of an eigenvalue, for n up to 64. NaN if an entry is not finite. */
double dense_complex_radius(Scope *scope, int n, double complex *a);
/* A = Q T Q^T, with the `keep` eigenvalues of largest modulus first. A becomes T. Returns how many
 * are first, which is one more if a pair would be split; -1 after an error. */
int dense_sorted_schur(Scope *scope, int n, double *a, int keep, double *q, double *re, double *im);
/* In decreasing order. */
bool dense_singular_values(Scope *scope, int rows, int columns, double *a, double *values);
/* B becomes A^-1 B; both are n by n. */
bool dense_solve(Scope *scope, int n, double *a, double *b);
/* The same two for complex matrices. The second is false, with no error, if A is singular. */
bool dense_complex_eigen(Scope *scope, int n, double complex *a, double complex *values,
                         double complex *vectors);
bool dense_complex_solve(Scope *scope, int n, double complex *a, double complex *b);
