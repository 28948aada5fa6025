/* Evaluates expressions at the quadrature points of a few cells or facets at a time. */
#pragma once

#include "base/numeric.h"
#include "fem/space.h"

enum { BATCH_POINTS = 128 };

/* The size of a cell. A function that takes one is inlined for each usual size, so that its loops
 * have lengths that the compiler knows. */
typedef struct {
    int dim, nodes;
    int multipliers; /* the nodes of their element */
    int parts; /* of a function: its value, its slopes, and perhaps its second derivatives, as VAR_U
                  on */
} CellSize;

enum { ALL_PARTS = VAR_UN - VAR_U };

/* The room for a number at each node, in whole quads. */
static inline ptrdiff_t row_length(CellSize size) {
    return (size.nodes + 3) & ~3;
}

/* A table of basis functions has a row for each part at each point. */
static inline double *basis_row(CellSize size, double *table, int point, int part) {
    return table + (point * size.parts + part) * row_length(size);
}

#define FOR_CELL_SIZE static inline __attribute__((always_inline))
#define WITH_CELL_SIZE(batch, function, ...)                                                       \
    switch ((batch)->size.multipliers == (batch)->size.dim + 1 && (batch)->size.dim > 1            \
                ? (batch)->size.nodes                                                              \
                : 0) {                                                                             \
    case 6: function((CellSize){2, 6, 3, 3}, __VA_ARGS__); break;                                  \
    case 10: function((CellSize){3, 10, 4, 4}, __VA_ARGS__); break;                                \
    case 3: function((CellSize){2, 3, 3, 3}, __VA_ARGS__); break;                                  \
    case 4: function((CellSize){3, 4, 4, 4}, __VA_ARGS__); break;                                  \
    default: function((batch)->size, __VA_ARGS__);                                                 \
    }

/* One thread's workspace. Point q of patch p has the index p * points + q. */
typedef struct {
    const MeshSpace *space;
    const double *values; /* of the function; NULL for 0 */
    Evaluator *evaluator;
    VarSet uses;
    CellSize size;
    Quadrature rule[1 + MAX_CORNERS]; /* for the cell, and for each facet */
    Quadrature on_piece;              /* the same, for the last piece */
    Quadrature at_nodes;              /* for second derivatives */
    double inset;                     /* by this share, points on an edge move into their cell */
    bool needs_slopes;                /* of the basis */
    int points, count;
    int folded_cell; /* a curved one that turns inside out, or -1 */
    Patch patch[BATCH_POINTS];
    double weight[BATCH_POINTS];
    double *basis, *of_multipliers; /* see basis_row */
    double
        *reference; /* the same on the reference cell, for second derivatives; once it has them */
    bool has_reference;
    double *input[MAX_UNKNOWNS * VAR_COUNT];
    Location *far; /* of each point, in the cell beyond its facet; NULL unless other() is read */
} Batch;

typedef struct {
    const Expr *outputs;
    int count;
    int rule; /* see geometry/mesh/quadrature.h */
    bool on_facets;
} BatchOrder;

Batch *batch_create(Scope *scope, const MeshSpace *space, const double *values, BatchOrder order);

/* A slope belongs to one cell, and so must the material that it is multiplied by. If e holds a
 * slope, its tests of the place are made to look at a point within the cell. */
Expr within_own_cell(Pool *pool, Expr e);
/* Moves the points of the rule for cells off any axis, where u / r has only a limit. */
void leave_axis(Batch *batch);

/* Returns true when the batch is full. */
bool batch_add(Batch *batch, Patch patch);
/* The caller empties it afterwards, by setting its count to 0. */
void batch_run(Batch *batch);

static inline int nodes_of_field(const MeshSpace *space, int field) {
    return nodes_of_element(space->element[field], space->mesh->dim);
}

static inline double *basis_of_field(const Batch *batch, int field) {
    return is_multiplier(batch->space, field) ? batch->of_multipliers : batch->basis;
}

/* Of the nodes' functions at a point. */
static inline const double *basis_values(const Batch *batch, int point) {
    return basis_row(batch->size, batch->basis, point, 0);
}
