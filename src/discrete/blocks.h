/* Finds the cells of a grid in which an expression may jump or change fast, by halving blocks of
 * cells until it is settled in each. */
#pragma once

#include "expr/ranges.h"
#include "geometry/grid/grid.h"

typedef struct {
    const double *edge[3]; /* count + 1 along each axis */
    int count[3];
    Ranger *ranger;
    Ranges whole; /* for the slots that are no axes */
    double floor; /* a block in which the values spread less than this is passed over */
    int margin;   /* the cells around a block in which a visit may take values */
    /* Gets a block whose cells are all alike, the formula as it is there, and the bounds of the
     * first cell. Returns false to end the search. */
    bool (*visit)(void *context, Ranger *formula, const Box *cells, const Ranges *first);
    /* The same for an outline of the formula, which is asked first; see expr/outline.c. False
     * passes over the block. It may be NULL. */
    bool (*screen)(void *context, Ranger *outline, const Box *cells, const Ranges *first);
    void *context;
} RoughSearch;

/* False if a visit has ended it, or the work of the ranger is spent. */
bool visit_rough_cells(Scope *scope, const RoughSearch *search);
