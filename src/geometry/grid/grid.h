/* A tensor-product grid. A 1D or 2D grid is a 3D grid whose other axes have one node. */
#pragma once

#include "base/numeric.h"
#include "base/scope.h"

typedef struct {
    int cells;
    const double *node; /* cells + 1 coordinates */
    double h;           /* the mean spacing */
    double unit;        /* the h of the finest grid: rows are scaled by cell width over this */
    bool uniform, periodic;
    int first, last; /* the nodes that carry unknowns; a Dirichlet side's do not */
    bool odd_end;    /* it would be uniform, but for a last cell that coarsening has left */
} Axis;

typedef struct {
    int dim;
    Axis axis[3];
} Grid;

/* Nodes low[a] <= i < high[a]. */
typedef struct {
    int low[3], high[3];
} Box;

static inline bool box_holds(const Box *box, const int node[3]) {
    for (int a = 0; a < 3; a++)
        if (node[a] < box->low[a] || node[a] >= box->high[a])
            return false;
    return true;
}

static inline size_t box_size(const Box *box) {
    size_t size = 1;
    for (int a = 0; a < 3; a++)
        size *= (size_t)(box->high[a] - box->low[a]);
    return size;
}

/* split.c: cuts a box with so many items along each axis into blocks, with the least surface. False
 * if some would be empty. */
bool choose_splits(const int count[3], const bool may_cut[3], int blocks, int splits[3]);
/* The items of one of them. */
bool share_of_box(const int count[3], const bool may_cut[3], int blocks, int block, Box *share);

Box grid_unknowns(const Grid *grid);
/* h^d */
double grid_cell_volume(const Grid *grid);
/* The width of node i's cell, which is a half cell at a side. */
double axis_width(const Axis *axis, int i);
/* The same for an unknown: node 0 of a periodic axis has both half cells. */
double axis_cell(const Axis *axis, int i);
/* Node i, counted round a periodic axis. */
int axis_wrap(const Axis *axis, int i);

/* Keeps the even nodes of the marked axes. */
bool grid_coarsen(Scope *scope, const Grid *fine, const bool along[3], Grid *coarse);

/* A step to one of the 27 nodes around a node has the code (dx + 1) + 3 (dy + 1) + 9 (dz + 1).
 * A Shape has a bit for each code. */
enum { CODE_COUNT = 27, CENTRE = 13 };
typedef unsigned Shape;

static inline int offset_code(int dx, int dy, int dz) {
    return CENTRE + dx + 3 * dy + 9 * dz;
}

static inline int code_offset(int code, int axis) {
    /* Two bits for each code hold its digit in base 3. */
    const unsigned long long beyond_x = axis == 1 ? 0x2A540A9502A540U : 0x2AAAA555540000U;
    const unsigned long long digits = axis == 0 ? 0x24924924924924U : beyond_x;
    return (int)(digits >> 2 * code & 3) - 1;
}

/* What a step along an axis adds to a code. */
static inline int code_stride(int axis) {
    return 1 + 2 * axis * axis; /* 1, 3, 9 */
}

static inline int code_mirror(int code) {
    return 2 * CENTRE - code;
}

static inline bool shape_has(Shape shape, int code) {
    return shape >> code & 1;
}

/* The centre and its neighbours along the axes. */
#define SHAPE_STAR (1U << 4 | 1U << 10 | 7U << 12 | 1U << 16 | 1U << 22)
/* The three points along x, and the nine in the xy plane. */
#define SHAPE_LINE (7U << 12)
#define SHAPE_PLANE (0x1FFU << 9)

/* The nine points on the lower and on the higher side along x. */
#define SHAPE_WEST 0x1249249U
#define SHAPE_EAST (SHAPE_WEST << 2)

/* The whole star of a grid in 2D or 3D. */
static inline Shape star_shape(int dim) {
    return dim == 3 ? SHAPE_STAR : SHAPE_STAR & SHAPE_PLANE;
}

static inline int grid_most_cells(const Grid *grid) {
    return max_int(grid->axis[0].cells, max_int(grid->axis[1].cells, grid->axis[2].cells));
}
