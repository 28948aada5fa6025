/* Where a solution on elements is smooth, and where it is singular.
 *
 * The *tail* of a function in a cell is what the next lower degree cannot hold of it. At degree p,
 * halving the cell shrinks the gradient of a smooth tail by 2^(1 - p), and that of r^a by 2^-a. */
#pragma once

#include "discrete/discrete.h"

/* A function on some cells, and on those with all edges halved. */
typedef struct {
    const Discrete *coarse, *fine;
    const int *parent; /* of each finer cell */
} CellPair;

bool pair_cells(Scope *scope, const Discrete *coarse, const Discrete *fine, CellPair *pair);

/* Of the coarser cells. */
typedef struct {
    double *kept; /* of each cell: the share of the error of a measure that halving leaves */
    bool
        *hides_layer; /* of each cell: its tail grows at a corner, as that of no singularity does */
    bool *is_singular; /* of each vertex */
    double *tail;      /* of each cell: the largest in its halves, over the range of the field */
    /* On a box, of each cell: the shares of the tail that are due to each axis. Else NULL. */
    Point *by_axis;
} Smoothness;

/* From the solutions on both, or their modes. `on_coarse` may be NULL, for the tails alone. */
bool judge_smoothness(Scope *scope, const CellPair *pair, double *const *on_coarse,
                      double *const *on_fine, int count, Smoothness *smoothness);
