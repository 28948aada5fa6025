/* What a measure goes over: the pieces of all cells, or the marked pieces of some facets. */
#pragma once

#include "fem/space.h"

typedef struct {
    Cuts cuts;
    const bool *marks;
    const Boundary *facets; /* with marks */
} Support;

/* The tests of the place in e cut the pieces. */
bool find_support(Scope *scope, const MeshSpace *space, const Reduction *r, Expr e, Support *over);

/* Its cells or facets. */
static inline int count_supports(const MeshSpace *space, const Support *over) {
    return over->facets ? over->facets->count : space->mesh->cells.count;
}

/* Piece p of cell or facet k. False if it is left out. */
static inline bool patch_of_support(const MeshSpace *space, const Support *over, int k, int p,
                                    Patch *patch) {
    const Piece *piece = piece_at(&over->cuts, p);
    *patch =
        over->facets ? facet_patch(&over->facets->facet[k], piece) : (Patch){k, WHOLE_CELL, piece};
    return (!over->marks || over->marks[p]) && is_own_cell(space->mesh, patch->cell);
}

/* extremes.c: moves the greatest or least value of e at the nodes, and its point, to that between
 * them. */
bool polish_extreme(Scope *scope, const MeshSpace *space, const double *values, const Reduction *r,
                    const Support *over, double *extreme, Point where);
