/* Bounds of the spectrum of a pencil. */
#pragma once

#include "discrete/system.h"

/* A number beyond the low (-1) or high (1) end of the spectrum. */
bool spectrum_bound(Scope *scope, const LinearSystem *system, const Operator *b, int end,
                    double *bound);

/* The rounding error of A x, over |x|. */
double product_noise(const Operator *a, const double *x);
