#include "geometry/mesh/element.h"

#include "base/machine.h"
#include "base/numeric.h"

#include <assert.h>
#include <string.h>

/* Above this degree, even spacing would amplify rounding errors. Only intervals have such. */
enum { LAST_EVEN_DEGREE = 6 };

static NodeIndex indices[MAX_DEGREE + 1][MAX_CORNERS][MAX_CELL_NODES];

/* Appends the nodes whose indices are positive just on some corners, from `corner` on. */
static int list_nodes(NodeIndex *list, int count, NodeIndex index, unsigned corners, int rest) {
    if (!corners) {
        memcpy(list[count], index, sizeof(NodeIndex));
        return count + !rest;
    }
    const int corner = __builtin_ctz(corners);
    for (int own = rest; own > 0; own--) {
        index[corner] = (unsigned char)own;
        count = list_nodes(list, count, index, corners & (corners - 1), rest - own);
    }
    return count;
}

/* Edges come in VTK's order, and before the faces. */
static void list_element(int degree, int dim) {
    static const unsigned supports[] = {3, 6, 5, 9, 10, 12, 7, 11, 13, 14, 15};
    NodeIndex *list = indices[degree][dim];
    int count = 0;
    for (; count <= dim; count++)
        list[count][count] = (unsigned char)degree;
    for (int first = degree - 1; first > 0; first--)
        for (int k = 0; k < COUNT_OF(supports); k++) {
            NodeIndex index = {0};
            index[__builtin_ctz(supports[k])] = (unsigned char)first;
            if (!(supports[k] >> (dim + 1)))
                count =
                    list_nodes(list, count, index, supports[k] & (supports[k] - 1), degree - first);
        }
}

__attribute__((constructor)) static void list_elements(void) {
    for (int dim = 0; dim < MAX_CORNERS; dim++)
        for (int degree = 1; degree <= highest_degree(dim); degree++)
            list_element(degree, dim);
}

const NodeIndex *node_indices(const Element *element, int dim) {
    return (const NodeIndex *)indices[element->degree][dim];
}

/* Evenly spaced, or at the extremes of Chebyshev's polynomial. */
static double share_of_index(int degree, int index) {
    return degree <= LAST_EVEN_DEGREE || index % degree == 0 ? (double)index / degree
                                                             : square(sin(PI / 2 * index / degree));
}

void place_of_node(const Element *element, int dim, int node, Shares at) {
    for (int k = 0; k < MAX_CORNERS; k++)
        at[k] = share_of_index(element->degree, indices[element->degree][dim][node][k]);
}

static void linear_basis(int degree, int dim, const Shares at, double *value,
                         double by_share[][MAX_CELL_NODES]) {
    (void)degree;
    for (int k = 0; k <= dim; k++) {
        value[k] = at[k];
        by_share[k][k] = 1;
    }
}

/* l_k (2 l_k - 1) at corner k, and 4 l_a l_b on the edge from a to b. */
static void quadratic_basis(int degree, int dim, const Shares at, double *value,
                            double by_share[][MAX_CELL_NODES]) {
    (void)degree;
    for (int k = 0; k <= dim; k++) {
        value[k] = at[k] * (2 * at[k] - 1);
        by_share[k][k] = 4 * at[k] - 1;
    }
    for (int e = 0; e < edges_of_simplex(dim); e++) {
        const int a = edge_corners[e][0], b = edge_corners[e][1], i = dim + 1 + e;
        value[i] = 4 * at[a] * at[b];
        by_share[a][i] = 4 * at[b];
        by_share[b][i] = 4 * at[a];
    }
}

/* The product over the corners of S(index, share), where S(m, l) is the polynomial of degree m that
 * is 0 at the shares of the indices below m, and 1 at that of m (Silvester). On an interval with
 * symmetric nodes the same product is Lagrange's polynomial. */
static void product_basis(int degree, int dim, const Shares at, double *value,
                          double by_share[][MAX_CELL_NODES]) {
    double place[MAX_DEGREE + 1], factor[MAX_CORNERS][MAX_DEGREE + 1],
        slope[MAX_CORNERS][MAX_DEGREE + 1];
    for (int m = 0; m <= degree; m++)
        place[m] = share_of_index(degree, m);
    for (int k = 0; k <= dim; k++) {
        double product = 1, derivative = 0;
        for (int m = 0; m <= degree; m++) {
            double at_own = 1;
            for (int j = 0; j < m; j++)
                at_own *= place[m] - place[j];
            factor[k][m] = product / at_own;
            slope[k][m] = derivative / at_own;
            derivative = derivative * (at[k] - place[m]) + product;
            product *= at[k] - place[m];
        }
    }
    for (int i = nodes_of_element(&lagrange_elements[degree], dim); i--;) {
        const unsigned char *index = indices[degree][dim][i];
        value[i] = 1;
        for (int k = 0; k <= dim; k++) {
            for (int earlier = 0; earlier < k; earlier++)
                by_share[earlier][i] *= factor[k][index[k]];
            by_share[k][i] = value[i] * slope[k][index[k]];
            value[i] *= factor[k][index[k]];
        }
    }
}

const Element lagrange_elements[] = {{0},
                                     {1, linear_basis},
                                     {2, quadratic_basis},
                                     {3, product_basis},
                                     {4, product_basis},
                                     {5, product_basis},
                                     {6, product_basis},
                                     {7, product_basis},
                                     {8, product_basis},
                                     {9, product_basis},
                                     {10, product_basis},
                                     {11, product_basis},
                                     {12, product_basis}};

Shapes shapes_at(const Element *element, int dim, const Shares at, double weight) {
    const int count = nodes_of_element(element, dim);
    double value[MAX_CELL_NODES], by_share[MAX_CORNERS][MAX_CELL_NODES];
    Shapes s;
    assert(dim <= 3);
    s.weight = weight;
    for (int k = 0; k < MAX_CORNERS; k++) {
        s.at[k] = k <= dim ? at[k] : 0;
        memset(by_share[k], 0, MAX_SHAPE_NODES * sizeof(double));
    }
    element->basis(element->degree, dim, at, value, by_share);
    for (int i = 0; i < count; i++) {
        s.value[i] = value[i];
        for (int k = 0; k < dim; k++)
            s.slope[k][i] = by_share[k + 1][i] - by_share[0][i];
    }
    return s;
}

/* The derivative of the position along an axis by the share of corner k + 1. */
static inline double tangent(int dim, const Point *node, int count, const Shapes *shapes, int k,
                             int axis) {
    if (k >= dim || axis >= dim)
        return k == axis;
    if (count == dim + 1)
        return node[k + 1][axis] - node[0][axis];
    double sum = 0;
    for (int i = 1; i < count; i++)
        sum += shapes->slope[k][i] * (node[i][axis] - node[0][axis]);
    return sum;
}

CellMap map_cell(int dim, const Point *node, int count, const Shapes *shapes) {
    double j[3][3];
#pragma GCC unroll 9
    for (int k = 0; k < 9; k++)
        j[k / 3][k % 3] = tangent(dim, node, count, shapes, k / 3, k % 3);
    return invert_tangents(dim, j);
}

void place_in_space(const Point *node, int count, const Shapes *shapes, Point x) {
    for (int a = 0; a < 3; a++) {
        double offset = 0;
        for (int i = 1; i < count; i++)
            offset += shapes->value[i] * (node[i][a] - node[0][a]);
        x[a] = node[0][a] + offset;
    }
}

void cell_nodes(const Mesh *mesh, int cell, Point node[MAX_SHAPE_NODES]) {
    Point *curved = cell_middles(mesh, cell);
    for (int k = 0; k <= mesh->dim; k++)
        memcpy(node[k], mesh->point[cell_corners(mesh, cell)[k]], sizeof(Point));
    for (int e = 0; e < edges_of_simplex(mesh->dim); e++)
        for (int a = 0; a < 3; a++)
            node[mesh->dim + 1 + e][a] =
                curved ? curved[e][a]
                       : (node[edge_corners[e][0]][a] + node[edge_corners[e][1]][a]) / 2;
}

double mesh_spacing(const Mesh *mesh) {
    if (mesh->piece)
        return mesh->piece->spacing;
    double sum = 0;
    for (int a = 0; a < mesh->dim && mesh->lattice[0]; a++)
        sum = fmax(sum, (mesh->high[a] - mesh->low[a]) / mesh->lattice[a]);
    if (mesh->lattice[0])
        return sum;
    enum { PIECES = 16 };
    const int cells = mesh->cells.count;
    double of_piece[PIECES];
#pragma omp parallel for schedule(static) if (cells > PARALLEL_MINIMUM)
    for (int p = 0; p < PIECES; p++) {
        double own = 0;
        const int end = piece_begin(cells, PIECES, p + 1);
        for (int cell = piece_begin(cells, PIECES, p); cell < end; cell++)
            own += fabs(map_corners(mesh->dim, mesh->point, cell_corners(mesh, cell)).determinant);
        of_piece[p] = own;
    }
    for (int p = 0; p < PIECES; p++)
        sum += of_piece[p];
    return pow(sum / mesh->cells.count, 1.0 / mesh->dim);
}
