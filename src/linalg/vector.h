/* Operations on whole vectors. Sums are taken over fixed pieces and then in order, so that they
 * do not depend on the number of threads. */
#pragma once

#include "base/scope.h"

/* From now on, each member of this scope's team holds a part of every vector. Products, norms and
 * maxima are then those of the whole, and all members must ask for them together. */
void vectors_spread_over(Scope *scope);
/* The largest of some numbers, and their sums, over that team. */
void pool_maxima(double *values, int count);
void pool_sums(double *values, int count);

/* A vector has this many pieces, and kernels take it a block at a time, to stay in the cache. */
enum { PIECES = 64, BLOCK = 512 };

/* The sum of term(context, begin, end) over the pieces of [0, count), whose bounds are multiples
 * of `unit`. `values` is the size of the work, which decides on threads. */
typedef double PieceSum(const void *context, size_t begin, size_t end);
double sum_over_pieces(size_t count, size_t unit, size_t values, PieceSum *term,
                       const void *context);

/* An array of `count` zero vectors. */
double **vectors_create(Scope *scope, int count, size_t size);

void vector_zero(double *x, size_t size);
void vector_copy(double *out, const double *x, size_t size);
/* out = a x + b y */
void vector_mix(double *out, double a, const double *x, double b, const double *y, size_t size);
/* out = a x */
void vector_scale(double *out, double a, const double *x, size_t size);
/* out = x 2^exponent, for any exponent */
void vector_ldexp(double *out, const double *x, int exponent, size_t size);
/* out = x y, entry by entry */
void vector_multiply(double *out, const double *x, const double *y, size_t size);
/* out += the sum of c[k] x[k]. Returns |out|^2. */
double vector_accumulate(double *out, const double *c, double *const *x, int count, size_t size);
/* u += a p and r -= a q, in one pass. Returns |r|^2. */
double vector_advance(double *u, const double *p, double *r, const double *q, double a,
                      size_t size);

double vector_dot(const double *x, const double *y, size_t size);
/* x . y for a short piece, on the calling thread, and not pooled. */
double small_dot(const double *x, const double *y, int n);
/* y = A x for a small square matrix, stored by rows, on the calling thread. */
void small_product(double *y, const double *a, const double *x, int n);
/* out[k] = x[k] . y */
void vector_dots(double *out, double *const *x, int count, const double *y, size_t size);
double vector_norm(const double *x, size_t size);
/* The largest magnitude; NaN if there is one. */
double vector_max(const double *x, size_t size);
/* The same for an array that is no part of a team's vector. */
double largest_magnitude(const double *x, size_t size);

/* Takes from w its parts along an orthonormal basis, and adds them to h. Repeats that when it
 * cancels much of w. Returns |w|. `work` holds `count` numbers. */
double vector_orthogonalise(double *w, double *const *basis, int count, double *h, double *work,
                            size_t size);
