/* Complex vectors and matrices. The solvers see their real forms: a vector holds each real part and
 * then its imaginary part, and a + i b is the block [a -b; b a] of a matrix. */
#pragma once

#include "linalg/csr.h"

#include <complex.h>

static inline double complex complex_of(double re, double im) {
    const union {
        double part[2];
        double complex whole;
    } z = {{re, im}};
    return z.whole;
}

/* Two matrices with one pattern. */
typedef struct {
    Csr re, im;
} ComplexCsr;

/* Has each block that form, to rounding? A term in conj(u) or |u| breaks it. */
bool is_complex_linear(const Csr *form);
/* The part of a real form that has it. */
bool split_real_form(Scope *scope, const Csr *form, ComplexCsr *a);
/* From two matrices with any patterns. */
bool join_parts(Scope *scope, const Csr *re, const Csr *im, ComplexCsr *a);
/* `im` holds a number for each entry of `re`; or it is NULL, for zeros. */
Csr *real_form(Scope *scope, const Csr *re, const double *im);
/* A + c B, where a NULL B is the identity. */
Csr *real_form_add(Scope *scope, const Csr *a, double complex c, const Csr *b);

/* `size` counts both parts. out = c x, which may be x itself. */
void complex_scale(double *out, double complex c, const double *x, size_t size);
/* out += c x */
void complex_add(double *out, double complex c, const double *x, size_t size);
/* The sum of conj(x) y. */
double complex complex_dot(const double *x, const double *y, size_t size);
/* out[k] is that of x[k] and y. */
void complex_dots(double complex *out, double *const *x, int count, const double *y, size_t size);
/* out += the sum of c[k] x[k] */
void complex_accumulate(double *out, const double complex *c, double *const *x, int count,
                        size_t size);
