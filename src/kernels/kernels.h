/* The hot loops, on plain arrays. loops.c is compiled once for each instruction set. All sets
 * do the same operations in the same order, so they give the same bits. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum { MAX_TERMS = 32 };

/* A sum of products, S[i] = sum over t of a[t][i] x[t][i]; c[t] stands for a[t][i] if constant.
 * A stencil, a grid transfer, a Galerkin product and a vector update all have this form. */
typedef struct {
    int count;
    bool constant;
    const double *x[MAX_TERMS], *a[MAX_TERMS];
    double c[MAX_TERMS];
} Terms;

/* Kernels on Terms read them from index `start` and their other arrays from 0.
 * An output may be one of the inputs, but must not overlap one at a shift. */
typedef struct {
    const char *name;
    /* out = base + S, or S if base is NULL */
    void (*sum)(double *out, const double *base, const Terms *terms, size_t start, int n);
    /* out = f - S */
    void (*residual)(double *out, const double *f, const Terms *terms, size_t start, int n);
    /* out = |f| + the sum of the magnitudes of the terms */
    void (*magnitude)(double *out, const double *f, const Terms *terms, size_t start, int n);
    /* u += omega (f - S) / a[0], where x[0] is u */
    void (*relax)(double *u, const double *f, const Terms *terms, double omega, int n);
    double (*dot)(const double *x, const double *y, int n);
    /* Widens [*low, *high] to hold all x. */
    void (*extremes)(const double *x, int n, double *low, double *high);
    /* Between n values in order and their even and odd ones. */
    void (*interleave)(double *line, const double *even, const double *odd, int n);
    void (*separate)(double *even, double *odd, const double *line, int n);
    /* x[i] -= a[i] x[i - 1] upwards, or x[i] -= a[i] x[i + 1] downwards, on n values that are
     * stored as their even ones and, `half` further, their odd ones. */
    void (*recur_up)(double *x, const double *a, ptrdiff_t half, int n);
    void (*recur_down)(double *x, const double *a, ptrdiff_t half, int n);
} Kernels;

/* The sets that this processor can run, from the baseline (0) up; NULL past the last. */
const Kernels *kernel_set(int index);
/* The widest of them. */
const Kernels *kernels(void);

static inline void terms_clear(Terms *terms, bool constant) {
    terms->count = 0;
    terms->constant = constant;
}

static inline void terms_add(Terms *terms, const double *a, const double *x) {
    terms->a[terms->count] = a;
    terms->x[terms->count++] = x;
}

static inline void terms_add_constant(Terms *terms, double c, const double *x) {
    terms->c[terms->count] = c;
    terms->x[terms->count++] = x;
}
