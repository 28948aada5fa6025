/* Finds the cells of a grid in which an expression may jump or change fast, by halving blocks of
 * cells until it is settled in each. */
#pragma once

#include "expr/ranges.h"
#include "geometry/grid/grid.h"

typedef struct {
    const double *edge[3]; /* count + 1 along each axis */
    int count[3];
    Ranger *ranger;
    Ranger *outline; /* or NULL; see expr/outline.c */
    Ranges whole;    /* for the slots that are no axes */
    double floor;    /* a block in which the values spread less than this is passed over */
    /* Gets a block whose cells are all alike, and the bounds of its first. Returns false to end the
     * search. */
    bool (*visit)(void *context, const Box *cells, const Ranges *first);
    /* The same for the outline; false passes over the block. It may be NULL. */
    bool (*screen)(void *context, const Box *cells, const Ranges *first);
    void *context;
} RoughSearch;

/* False if a visit has ended it. */
bool visit_rough_cells(const RoughSearch *search);
/* Sets the outline of the ranger's expression, for these cells. */
void outline_search(Scope *scope, Pool *pool, Expr e, RoughSearch *search);
