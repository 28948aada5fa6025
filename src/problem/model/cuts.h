/* Cuts cells or facets along the tests of x, y and z, so that a rule integrates each side of a jump
 * apart. The cut is exact for a plane. */
#pragma once

#include "expr/node.h"
#include "geometry/mesh/quadrature.h"
#include "geometry/mesh/topology.h"

enum { MAX_PLACE_TESTS = 64 };

/* Comparisons that hold no unknown and no t. Those beyond the room cut nothing. */
typedef struct {
    int count;
    Expr test[MAX_PLACE_TESTS];
} PlaceTests;

/* Those within e, which may be NO_EXPR. */
void add_place_tests(const Pool *pool, Expr e, PlaceTests *tests);
void drop_place_tests(const Pool *pool, Expr e, PlaceTests *tests);

/* Each cell or facet has a run of pieces. One that is not cut has a single one, which is NULL. */
typedef struct {
    int *first; /* NULL if nothing is cut */
    int *index; /* of each in `pieces`, or -1 */
    Piece *pieces;
    double error; /* about the share of a curved patch that its flat pieces miss */
} Cuts;

static inline int first_piece(const Cuts *cuts, int item) {
    return cuts->first ? cuts->first[item] : item;
}

static inline const Piece *piece_at(const Cuts *cuts, int p) {
    return cuts->first && cuts->index[p] >= 0 ? &cuts->pieces[cuts->index[p]] : NULL;
}

static inline Patch facet_patch(const Facet *facet, const Piece *piece) {
    return (Patch){facet->cell, facet->opposite, piece};
}

/* From the pieces in their order, and the count of each item, which is 0 if it is whole. */
bool list_pieces(Scope *scope, Piece *pieces, const int *count, int items, Cuts *cuts);

/* Cuts the facets of the boundary, or the cells if that is NULL. */
bool find_cuts(Scope *scope, Pool *pool, const PlaceTests *tests, const Mesh *mesh,
               const Boundary *boundary, Cuts *cuts);

/* The mean of the corners of a patch. On a flat side it has the side's coordinate to the last bit.
 */
void patch_centre(const Mesh *mesh, Patch patch, Point centre);
