/* The nodes of a problem's grid: which carry unknowns, and what values the others have. */
#pragma once

#include "expr/evaluate.h"
#include "geometry/grid/layout.h"
#include "problem/model/resolution.h"

typedef enum { NODE_FREE, NODE_FIXED, NODE_OUTSIDE } NodeKind;

/* Values on the part of one side that is within reach. */
typedef struct {
    double *value;    /* the Dirichlet value; NaN where the condition holds u_n */
    size_t stride[3]; /* 0 along an axis that the condition does not depend on */
    bool is_steady;   /* the condition holds neither t nor another parameter */
} SideTable;

/* One process's share of the unknowns, and how many layers of its neighbours' it reads. With any
 * such ghosts it holds whole lines along x. */
typedef struct {
    Box rows;
    int ghosts;
} GridPart;

typedef struct {
    const Problem *problem;
    Grid grid;
    Box box;       /* the unknowns that this process holds */
    Layout layout; /* of those */
    GridPart part; /* those whose equations it makes; all of the box, unless it has ghosts */
    Box held;      /* the box, and the Dirichlet sides next to it */
    Box owned;     /* the same for the part */
    Box reach;     /* the box, and the nodes around it */
    SideTable side[SIDE_COUNT];
    const bool *inside; /* over the reach; NULL without a region */
    bool has_gaps;      /* a point of the layout may be fixed or outside */
    double load;        /* the share of the boundary values that acts */
} Space;

bool problem_grid(Scope *scope, const Problem *problem, const Resolution *resolution, Grid *grid);

/* `part` is NULL for the whole grid. */
Space *space_create(Scope *scope, const Problem *problem, const Grid *grid, const GridPart *part,
                    bool packed);

/* Tabulates the sides again, at the present time and this load. */
bool space_refresh(Scope *scope, Space *space, double load);

/* The node of point (i, j, k) of the layout. */
static inline void space_unknown_node(const Space *space, int i, int j, int k, int node[3]) {
    node[0] = i + space->layout.first[0];
    node[1] = j + space->layout.first[1];
    node[2] = k + space->layout.first[2];
}
/* Is the line (j, k) of the layout one of the part's? */
static inline bool space_has_line(const Space *space, int j, int k) {
    return box_holds(&space->part.rows, (int[]){space->part.rows.low[0], j + space->layout.first[1],
                                                k + space->layout.first[2]});
}
/* The nodes that readings may look at: all, or the owned ones and the ghosts. */
Box space_window(const Space *space);
bool space_is_free(const Space *space, const int node[3]);
/* The kind of a node within reach, and its value if that is fixed. */
NodeKind space_node(const Space *space, const int node[3], double *value);
void space_point(const Space *space, const int node[3], double point[3]);

/* The mean of r or r^2 over the cell of node i along x; 1 in Cartesian coordinates. */
double space_metric(const Space *space, int i);
/* The value at one node, as space_line gives it. */
double space_value(const Space *space, const double *u, const int node[3]);
/* The values at the held nodes of the grid line (j, k): from the vector u, from the boundary, or
 * NaN outside the region. */
void space_line(const Space *space, const double *u, int j, int k, double *line);

/* The neighbour of a node, counted round periodic axes. False if there is none. */
bool space_neighbour(const Space *space, const int node[3], int code, int neighbour[3]);

/* Is there no u in the equation or in any condition, so that a constant can be added to it? */
bool space_has_constant_nullspace(const Space *space);

/* Marks the unknowns in a vector, and counts those of the team. Leaves NULL if all points are
 * unknowns. */
bool space_active(Scope *scope, const Space *space, const bool **active, size_t *count);

/* Solves a Dirichlet condition B(x, u) = 0 at single points. */
typedef struct {
    Evaluator *condition; /* B, dB/du and dB/du_n */
    bool linear, homogeneous;
} Dirichlet;

bool dirichlet_create(Scope *scope, const Problem *problem, Expr condition, Dirichlet *dirichlet);
/* False if the condition holds u_n at this point. The value is NaN if there is no solution. */
bool dirichlet_value(const Dirichlet *dirichlet, const double point[3], double *value);
