/* The reference elements on a simplex, and the map of a cell into space. A place in a cell is given
 * by its barycentric coordinates. */
#pragma once

#include "geometry/mesh/mesh.h"

typedef double Shares[MAX_CORNERS];

/* Lagrange's elements. A node has an index for each corner, and these add up to the degree.
 *
 * The corners come first, and then the others by their first index that is not 0, from high to low.
 * So the first nodes of an element lie on the same edges and faces as those of each lower degree,
 * and can hold its unknowns: those of a pressure, or of a coarser level of multigrid. */
typedef struct {
    int degree;
    /* The value of each node's function, and its derivative by each barycentric coordinate. */
    void (*basis)(int degree, int dim, const Shares at, double *value,
                  double by_share[][MAX_CELL_NODES]);
} Element;

enum { MAX_DEGREE = 12 };
extern const Element lagrange_elements[MAX_DEGREE + 1]; /* by degree */
#define LINEAR_ELEMENT (&lagrange_elements[1])
#define QUADRATIC_ELEMENT (&lagrange_elements[2])

/* For which MAX_CELL_NODES has room. */
static inline int highest_degree(int dim) {
    static const int by_dim[] = {MAX_DEGREE, MAX_DEGREE, 6, 4};
    return by_dim[dim];
}

static inline int nodes_of_element(const Element *element, int dim) {
    int count = 1;
    for (int k = 1; k <= dim; k++)
        count = count * (element->degree + k) / k;
    return count;
}

typedef unsigned char NodeIndex[MAX_CORNERS];
const NodeIndex *node_indices(const Element *element, int dim);
void place_of_node(const Element *element, int dim, int node, Shares at);

/* The basis functions at one place. Only those of the element's nodes and axes are set. */
typedef struct {
    Shares at;
    double weight; /* in a rule; they add up to 1 */
    double value[MAX_CELL_NODES];
    double slope[3][MAX_CELL_NODES]; /* by the shares of corners 1, 2 and 3 */
} Shapes;

Shapes shapes_at(const Element *element, int dim, const Shares at, double weight);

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

/* Row k of `j` is the derivative of the position by the share of corner k + 1. */
static inline CellMap invert_tangents(int dim, double j[3][3]) {
    if (dim == 1)
        return (CellMap){{{1 / j[0][0]}, {0, 1}, {0, 0, 1}}, j[0][0]};
    if (dim == 2) {
        const double determinant = j[0][0] * j[1][1] - j[0][1] * j[1][0], scale = 1 / determinant;
        return (CellMap){
            {{scale * j[1][1], -scale * j[1][0]}, {-scale * j[0][1], scale * j[0][0]}, {0, 0, 1}},
            determinant};
    }
    CellMap map;
    map.determinant = j[0][0] * (j[1][1] * j[2][2] - j[1][2] * j[2][1]) +
                      j[0][1] * (j[1][2] * j[2][0] - j[1][0] * j[2][2]) +
                      j[0][2] * (j[1][0] * j[2][1] - j[1][1] * j[2][0]);
    const double scale = 1 / map.determinant;
    /* Each row of the inverse is the cross product of the other two tangents. */
#pragma GCC unroll 9
    for (int k = 0; k < 9; k++) {
        const double *first = j[(k / 3 + 1) % 3], *second = j[(k / 3 + 2) % 3];
        map.inverse[k / 3][k % 3] = scale * (first[(k + 1) % 3] * second[(k + 2) % 3] -
                                             first[(k + 2) % 3] * second[(k + 1) % 3]);
    }
    return map;
}

/* That of the straight cell whose corners are these among the points. */
static inline CellMap map_corners(int dim, Point *point, const int *corner) {
    double j[3][3] = {{0}};
    for (int k = 0; k < dim; k++)
        for (int a = 0; a < dim; a++)
            j[k][a] = point[corner[k + 1]][a] - point[corner[0]][a];
    return invert_tangents(dim, j);
}

/* From the positions of the first `count` nodes, with `shapes` of the element that has so many. */
CellMap map_cell(int dim, const Point *node, int count, const Shapes *shapes);
void place_in_space(const Point *node, int count, const Shapes *shapes, Point x);
/* The corners of a cell, and then the middles of its edges. */
void cell_nodes(const Mesh *mesh, int cell, Point node[MAX_SHAPE_NODES]);

/* That of a box along its coarsest axis; else the edge of a right-angled cell of the mean volume.
 */
double mesh_spacing(const Mesh *mesh);
