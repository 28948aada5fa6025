/* The cell of a node in second-order differences, and the parts of its balance. See fd.c. */
#pragma once

#include "expr/calculus.h"
#include "fd/site.h"

typedef struct {
    const Site *site;
    Pool *pool;
    Expr lean[3];               /* xi for u_x, with the sign of the wind */
    Expr peclet[3];             /* behind that xi, in the fitted scheme */
    Expr face_lean[SIDE_COUNT]; /* xi for u inside a flux */
    Expr open[SIDE_COUNT];      /* at a side: does the condition give u_n here? */
    Expr flux[MAX_FLUXES];
    Bindings node;
} Cell;

static inline double outward(int side) {
    return side % 2 ? 1 : -1;
}

Expr one_sided_slope(const Site *site, int side);
/* The slope along the axis of a side, from its condition. */
Expr side_slope(const Site *site, int side);
/* Q at a side, with this slope across it. */
Expr quantity_at_side(const Site *site, Expr q, int side, Expr slope);
/* Q at a side without its diffusive part. */
Expr carried_part(const Site *site, Expr q);
Expr over_width(const Cell *cell, int axis, Expr e);
Expr at_cell_node(const Cell *cell, Expr e);
Expr face_diffusion(const Cell *cell, int side);
/* Monotonicity is decided at the face downstream. */
Expr node_peclet(const Cell *cell, int axis);
Expr drift_peclet(const Cell *cell, int side);
Cell central_cell(const Site *site, bool balance);
Cell leaning_cell(const Site *site, bool balance);
