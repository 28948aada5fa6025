#include "geometry/mesh/element.h"

#include "base/machine.h"
#include "base/numeric.h"

#include <assert.h>
#include <string.h>

static void linear_basis(int dim, const Shares at, double *value,
                         double by_share[][MAX_CELL_NODES]) {
    for (int k = 0; k <= dim; k++) {
        value[k] = at[k];
        by_share[k][k] = 1;
    }
}

/* l_k (2 l_k - 1) at corner k, and 4 l_a l_b on the edge from a to b. */
static void quadratic_basis(int dim, const Shares at, double *value,
                            double by_share[][MAX_CELL_NODES]) {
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

const Element linear_element = {.degree = 1, .basis = linear_basis};
const Element quadratic_element = {.degree = 2, .has_edge_nodes = true, .basis = quadratic_basis};

Shapes shapes_at(const Element *element, int dim, const Shares at, double weight) {
    double by_share[MAX_CORNERS][MAX_CELL_NODES] = {{0}};
    Shapes s = {.weight = weight};
    assert(dim <= 3);
    memcpy(s.at, at, (size_t)(dim + 1) * sizeof *at);
    element->basis(dim, at, s.value, by_share);
    for (int k = 0; k < dim; k++)
        for (int i = 0; i < MAX_CELL_NODES; i++)
            s.slope[k][i] = by_share[k + 1][i] - by_share[0][i];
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

void cell_nodes(const Mesh *mesh, int cell, Point node[MAX_CELL_NODES]) {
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
