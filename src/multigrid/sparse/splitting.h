/* The strong couplings of a matrix, and the choice of coarse points among its rows. */
#pragma once

#include "linalg/csr.h"

#include <float.h>

/* A coupling is strong if its sign is opposite to the diagonal's, and it is at least a share of the
 * largest such one: if -a_ij inverse >= least. */
typedef struct {
    double diagonal, inverse, least;
    double sum; /* of the row, times the inverse */
} RowStrength;

static inline RowStrength row_strength(const Csr *a, int i, double share) {
    const double dominant = 0.9; /* a row whose sum is so near its diagonal needs only smoothing */
    double diagonal = 0, sum = 0, low = 0, high = 0;
    for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
        const double value = a->value[e];
        sum += value;
        diagonal += value * (a->column[e] == i);
        low = value < low ? value : low;
        high = value > high ? value : high;
    }
    const double inverse = diagonal != 0 ? 1 / diagonal : 0;
    const double least = -share * (diagonal > 0 ? low : high) * inverse;
    if (sum * inverse > dominant)
        return (RowStrength){diagonal, inverse, HUGE_VAL, sum * inverse};
    return (RowStrength){diagonal, inverse, least > FLT_MIN ? least : FLT_MIN, sum * inverse};
}

/* A coupling a_ij, as -a_ij / a_ii. */
typedef struct {
    int column;
    float weight;
} Link;

typedef struct {
    const Csr *a;
    Link *link; /* those of row i begin at a->start[i] */
    int *count;
    double *diagonal;
    double *rest; /* (the row sum without the strong couplings) / a_ii */
} Strength;

bool find_strength(Scope *scope, const Csr *a, double threshold, Strength *strength);

enum { FINE_POINT = -1 };

/* Gives each row its number on the coarse level, or FINE_POINT. Returns their count, or -1. */
int split_points(Scope *scope, const Strength *strength, int *coarse_number);
