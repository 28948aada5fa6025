/* Linear and quadratic functions on a simplex, its map into space, and rules for its integrals.
 * A place in a cell is given by its barycentric coordinates. */
#pragma once

#include "mesh/mesh.h"

typedef double Shares[MAX_CORNERS];

static inline int nodes_of_element(int dim, int order) {
    return dim + 1 + (order == 2 ? edges_of_simplex(dim) : 0);
}

/* The basis functions at one place: those of the corners, and then those of the edges. */
typedef struct {
    Shares at;
    double weight; /* in a rule; they add up to 1 */
    double value[MAX_CELL_NODES];
    double slope[3][MAX_CELL_NODES]; /* by the shares of corners 1, 2 and 3 */
} Shapes;

Shapes shapes_at(int dim, int order, const Shares at, double weight);

enum { MAX_RULE_POINTS = 64 };

typedef struct {
    int count;
    Shapes point[MAX_RULE_POINTS];
} Quadrature;

typedef enum {
    RULE_CENTRE,
    RULE_CORNERS,
    RULE_NODES, /* for sampling; it has no weights */
    RULE_DEGREE_2,
    RULE_DEGREE_5,
    RULE_FINE /* for errors: of degree 5 in 3D, and higher below */
} RuleKind;

enum { WHOLE_CELL = -1 };

/* For a cell, or for its facet that lies `opposite` a corner. */
void make_rule(int dim, int order, RuleKind kind, int opposite, Quadrature *rule);

typedef struct {
    double inverse[3][3]; /* row k is the gradient of the share of corner k + 1 */
    double determinant;
} CellMap;

/* Along an axis, of the share of any corner. */
static inline double share_gradient(const CellMap *map, int dim, int corner, int axis) {
    double sum = 0;
    for (int k = 0; k < dim && !corner; k++)
        sum -= map->inverse[k][axis];
    return corner ? map->inverse[corner - 1][axis] : sum;
}

/* From the positions of the first `count` nodes, with `shapes` of the order that has so many. */
CellMap map_cell(int dim, const Point *node, int count, const Shapes *shapes);
void place_in_space(const Point *node, int count, const Shapes *shapes, Point x);
/* The corners of a cell, and then the middles of its edges. */
void cell_nodes(const Mesh *mesh, int cell, Point node[MAX_CELL_NODES]);
