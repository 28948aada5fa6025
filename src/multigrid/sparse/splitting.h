/* The strong couplings of a matrix, and the choice of coarse points among its rows. */
#pragma once

#include "linalg/csr.h"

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

/* A coupling is strong if its sign is opposite to the diagonal's, and it is at least `threshold`
 * times the largest such one. */
bool find_strength(Scope *scope, const Csr *a, double threshold, Strength *strength);

enum { FINE_POINT = -1 };

/* Gives each row its number on the coarse level, or FINE_POINT. Returns their count, or -1. */
int split_points(Scope *scope, const Strength *strength, int *coarse_number);
