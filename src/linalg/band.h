/* LU factors of a band matrix, with partial pivoting. */
#pragma once

#include "linalg/operator.h"

typedef struct {
    const int *position; /* of each unknown, in the order that gives the narrower band */
    int width;           /* the largest distance from the diagonal */
} BandOrder;

/* The given order, or the Cuthill-McKee order if its band is narrower. */
bool band_order(Scope *scope, const Csr *a, BandOrder *order);
double band_bytes(const Csr *a, BandOrder order);

/* Sets *singular if a pivot is zero; the inverse then leaves that unknown at zero. */
bool band_factor(Scope *scope, const Csr *a, BandOrder order, LinearMap *inverse, bool *singular);
