/* What an assembled operator looks like, from a sample of its points. */
#pragma once

#include "discrete/system.h"

typedef struct {
    double strength[3]; /* the typical coupling along each axis, over the strongest */
    double anisotropy;  /* the largest local ratio of couplings along two axes */
    double spread;      /* the same, once each axis is scaled by its typical coupling */
    double contrast;    /* the largest ratio of the couplings on the two sides of a point */
    double range;       /* the largest diagonal entry over the least */
    double peclet;      /* the largest cell Peclet number that the couplings imply */
    double turning;     /* 1 - the length of the mean direction of that wind; 0 if it is straight */
    double wave;        /* the largest negative reaction, over the couplings: (k h)^2 / 2d */
    double positive;    /* the largest share of couplings with the wrong sign */
    double roughness;   /* the share of the points whose contrast is above 2 */
} Traits;

/* A wave below this is the rounding error of a row sum. */
#define NO_WAVE 1e-14
/* A coarser grid would have under ten points to a wavelength, and spoil the correction. */
#define COARSEST_WAVE 0.02

/* Halving h divides a coupling by 4, so an axis with less than half the strongest can wait. */
#define LEAST_STRENGTH 0.45
/* Red-black sweeps smooth by (r / (1 + r))^2 at a ratio r of couplings: 0.44 at this one. */
#define EVEN_SPREAD 2

Traits stencil_traits(const Stencil *a);

/* The most jumps of the coefficient along a grid line, on the axis that has the second most. One
 * inclusion has 2, and layers have 0. */
int count_jumps(const Stencil *a);

/* Is it a symmetric star whose coefficients change little from point to point? Linear
 * interpolation and rediscretization then do as well as anything. */
bool is_resolved(const LinearSystem *system, const Stencil *a, const Traits *traits);

/* Does a wind of this cell Peclet number enter through a side that does not fix u? The symmetric
 * part of the operator is then indefinite. */
bool has_natural_inflow(const Stencil *a, const Grid *grid, double peclet);
