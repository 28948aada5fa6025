/* The median of repeated timings. */
#pragma once

#include "base/numeric.h"

#include <stdlib.h>

/* Sorts the values. */
static inline double median(double *values, long count) {
    qsort(values, (size_t)count, sizeof *values, compare_doubles);
    return values[count / 2];
}
