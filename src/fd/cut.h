/* Where the edge of a region cuts the grid. The value at a node outside is extrapolated along
 * the line from an unknown through the edge: u_out = u + (g - u) / fraction. That is second
 * order, and keeps a symmetric operator symmetric (Gibou, Fedkiw, Cheng and Kang). */
#pragma once

#include "fd/space.h"

typedef struct {
    double fraction; /* of the way to the outside node */
    double value;    /* g; NaN if the condition gives none */
} Cut;

/* One thread's workspace. */
typedef struct {
    const Space *space;
    Evaluator *region;
    Dirichlet edge;
} Cutter;

/* Does nothing for a problem without a region. */
bool cutter_create(Scope *scope, const Space *space, Cutter *cutter);
/* The cut between a node inside and its neighbour at `code`, which is outside. */
Cut cutter_find(const Cutter *cutter, const int node[3], int code);

static inline double cut_extrapolate(Cut cut, double inside) {
    return inside + (cut.value - inside) / cut.fraction;
}
