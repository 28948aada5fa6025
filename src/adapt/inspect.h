/* What one solution shows by itself. */
#pragma once

#include "adapt/solution.h"

typedef struct {
    double share;  /* the integral of |condition|, over that of the sizes of its terms */
    Source source; /* of the worst */
    bool holds_slope;
} Misfit;

/* misfit.c: evaluates each condition as it was typed. It takes only the values at the nodes, and
 * shares no code with assembly. */
bool measure_misfit(Scope *scope, const Solution *s, Misfit *misfit);

/* roughness.c: the slopes of elements jump from cell to cell by about their error. This is the
 * ratio of those jumps in two solutions on one mesh: small where the higher degree pays, and near 1
 * at a singularity. */
double gain_of_degree(Scope *scope, const Solution *higher, const Solution *lower);
/* The same in one mode. A shorter wave gains less. */
double gain_in_mode(Scope *scope, const Solution *higher, const Solution *lower, int k);

/* The value and the slopes of each field at a place in a cell, as variables of an expression. */
CellMap read_cell(const MeshFields *fields, int cell, const Shares at, double *variables);

/* stability.c: for a steady system that Newton's method could not judge. `rungs` are the solution
 * at several resolutions, the finest first; or just itself. */
bool system_is_unstable(Scope *scope, const Solution *own, const Solution *rungs, int count);
