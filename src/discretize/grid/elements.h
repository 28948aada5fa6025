/* Linear and bilinear elements on the cells of the grid, in the unit coordinates of one cell.
 * Corner c lies at (c & 1, c >> 1). Triangles have their diagonal from corner 0 to corner 3. */
#pragma once

#include <stdbool.h>

typedef struct {
    double at[2], weight;
} QuadraturePoint;

enum { MAX_QUADRATURE = 12 };

/* A rule for one cell, with weights that add up to 1. It is exact to degree 2 or 3, which
 * assembly needs; or to degree 4 or 5 if `fine`, which error norms need. Returns its size. */
int element_rule(int dim, bool triangles, bool fine, QuadraturePoint *points);

typedef struct {
    double value, slope[2];
} Basis;

Basis element_basis(int dim, bool triangles, int corner, const double at[2]);
