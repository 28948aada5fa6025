/* The algebra of local Fourier analysis. On an infinite grid, a constant stencil keeps each wave
 * exp(i theta x). Colours and transfers mix the waves that differ by a multiple of 2 pi / period:
 * the harmonics. */
#pragma once

#include <complex.h>

#include "multigrid/relaxation.h"

enum { MOST_TAPS = 125, FURTHEST_TAP = 3, MOST_HARMONICS = 64 };

typedef struct {
    int offset[3];
    double weight;
} Tap;

/* The weights of an operator or a transfer. The centre is the first. */
typedef struct {
    int count;
    Tap tap[MOST_TAPS];
} FrozenStencil;

/* Adds to a weight, which need not be there yet. */
void add_tap(FrozenStencil *stencil, const int offset[3], double weight);
double weight_at(const FrozenStencil *stencil, const int offset[3]);

/* Harmonic h has a digit for each axis, the first fastest, and its frequency there is theta + 2 pi
 * digit / period. */
typedef struct {
    int count, period[3];
    double complex wave[3][4][2 * FURTHEST_TAP + 1]; /* by axis, digit and offset */
} Harmonics;

void find_harmonics(const double theta[3], const int period[3], Harmonics *harmonics);

static inline int harmonic_digit(const Harmonics *harmonics, int h, int axis) {
    for (int a = 0; a < axis; a++)
        h /= harmonics->period[a];
    return h % harmonics->period[axis];
}

/* The sum of weight exp(i theta . offset). */
double complex stencil_symbol(const FrozenStencil *stencil, const Harmonics *harmonics, int h);

/* A matrix on the harmonics, by rows of n. */
struct Symbol {
    int n;
    double complex at[MOST_HARMONICS * MOST_HARMONICS];
};

static inline double complex *symbol_row(Symbol *s, int i) {
    return s->at + (ptrdiff_t)i * s->n;
}

void symbol_identity(int n, Symbol *s);

/* s = factor s */
void symbol_multiply(const Symbol *factor, Symbol *s);

/* What is known of a sweep. */
struct FrozenSweep {
    const Smoother *smoother;
    SweepSettings settings;           /* complete */
    int dim, direction[3];            /* of a lexical sweep along each axis */
    const FrozenStencil *a, *factors; /* the second of ILU: L, D and U */
    const Harmonics *harmonics;
};

/* symbols.c: the factors at which incomplete elimination settles. */
void freeze_factors(const FrozenStencil *a, int dim, FrozenStencil *factors);

/* The interval that a Chebyshev smoother would estimate. */
Interval frozen_interval(const FrozenStencil *a, int dim);
