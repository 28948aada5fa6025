/* The means of one coefficient over the cells of a grid, or over the boxes around its edges. */
#pragma once

#include "discrete/model.h"
#include "geometry/grid/grid.h"

typedef enum {
    OVER_CELLS,
    OVER_EDGES,
    IN_SERIES /* over edges, and harmonic along them */
} MeanKind;

typedef struct {
    Scope *scope;
    Pool *pool;
    const Grid *grid;
    Coefficients way;
    bool has_axis; /* that was typed by hand */
} Tabulator;

/* An expression that looks the means up; or e itself, if it needs none. `axis` is that of the
 * edges. On a side, the table of those has the value at the side itself. */
Expr mean_table(const Tabulator *tabulator, Expr e, MeanKind kind, int axis);
