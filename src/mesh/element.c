#include "mesh/element.h"

#include "base/numeric.h"

#include <string.h>

Shapes shapes_at(int dim, int order, const Shares at, double weight) {
    double by_share[MAX_CORNERS][MAX_CELL_NODES] = {{0}};
    Shapes s = {.weight = weight};
    assert(dim <= 3);
    for (int k = 0; k <= dim; k++) {
        s.at[k] = at[k];
        s.value[k] = order == 1 ? at[k] : at[k] * (2 * at[k] - 1);
        by_share[k][k] = order == 1 ? 1 : 4 * at[k] - 1;
    }
    for (int e = 0; order == 2 && e < edges_of_simplex(dim); e++) {
        const int a = edge_corners[e][0], b = edge_corners[e][1], i = dim + 1 + e;
        s.value[i] = 4 * at[a] * at[b];
        by_share[a][i] = 4 * at[b];
        by_share[b][i] = 4 * at[a];
    }
    for (int k = 0; k < dim; k++)
        for (int i = 0; i < MAX_CELL_NODES; i++)
            s.slope[k][i] = by_share[k + 1][i] - by_share[0][i];
    return s;
}

typedef struct {
    int dim, order, opposite;
    int own_dim; /* of the cell or the facet */
    Quadrature *rule;
} RuleMaker;

static void add_point(const RuleMaker *m, const Shares own, double weight) {
    Shares at = {0};
    for (int k = 0; k <= m->own_dim; k++)
        at[k + (m->opposite != WHOLE_CELL && k >= m->opposite)] = own[k];
    m->rule->point[m->rule->count++] = shapes_at(m->dim, m->order, at, weight);
}

/* The points that have the share `rest` of all corners but one. */
static void add_near_corners(const RuleMaker *m, double rest, double weight) {
    for (int k = 0; k <= m->own_dim; k++) {
        Shares at = {rest, rest, rest, rest};
        at[k] = 1 - m->own_dim * rest;
        add_point(m, at, weight);
    }
}

static void add_near_edges(const RuleMaker *m, double rest, double weight) {
    for (int e = 0; e < edges_of_simplex(m->own_dim); e++) {
        Shares at = {rest, rest, rest, rest};
        at[edge_corners[e][0]] = at[edge_corners[e][1]] = (1 - (m->own_dim - 1) * rest) / 2;
        add_point(m, at, weight);
    }
}

static void add_centre(const RuleMaker *m, double weight) {
    const double share = 1.0 / (m->own_dim + 1);
    add_point(m, (Shares){share, share, share, share}, weight);
}

/* Gauss's rule, Radon's, and Walkington's with 14 points. */
static void add_degree_5(const RuleMaker *m) {
    const double root = sqrt(15);
    if (m->own_dim == 1) {
        add_centre(m, 4.0 / 9);
        add_near_corners(m, 0.5 - root / 10, 5.0 / 18);
    } else if (m->own_dim == 2) {
        add_centre(m, 9.0 / 40);
        add_near_corners(m, (6 - root) / 21, (155 - root) / 1200);
        add_near_corners(m, (6 + root) / 21, (155 + root) / 1200);
    } else {
        add_near_corners(m, 0.31088591926330060980, 0.11268792571801585080);
        add_near_corners(m, 0.09273525031089122640, 0.07349304311636194954);
        add_near_edges(m, 0.04550370412564964949, 0.04254602077708146644);
    }
}

/* Gauss's four points along each axis of a square or cube that is collapsed onto the simplex. */
static void add_collapsed(const RuleMaker *m) {
    static const double place[] = {0.06943184420297371239, 0.33000947820757186760,
                                   0.66999052179242813240, 0.93056815579702628761};
    static const double weights[] = {0.17392742256872692869, 0.32607257743127307131,
                                     0.32607257743127307131, 0.17392742256872692869};
    for (int p = 0; p < 1 << 2 * m->own_dim; p++) {
        Shares at = {1};
        double weight = 1;
        for (int k = 1; k <= m->own_dim; k++) {
            const int g = p >> 2 * (k - 1) & 3;
            weight *= k * weights[g] * at[0];
            at[k] = place[g] * at[0];
            at[0] -= at[k];
        }
        add_point(m, at, weight);
    }
}

void make_rule(int dim, int order, RuleKind kind, int opposite, Quadrature *rule) {
    const int d = dim - (opposite != WHOLE_CELL);
    const RuleMaker m = {
        .dim = dim, .order = order, .opposite = opposite, .own_dim = d, .rule = rule};
    rule->count = 0;
    switch (d ? kind : RULE_CENTRE) {
    case RULE_CENTRE: add_centre(&m, 1); break;
    case RULE_CORNERS: add_near_corners(&m, 0, 1.0 / (d + 1)); break;
    case RULE_NODES:
        add_near_corners(&m, 0, 0);
        if (order == 2)
            add_near_edges(&m, 0, 0);
        break;
    case RULE_DEGREE_2: add_near_corners(&m, (1 - 1 / sqrt(d + 2)) / (d + 1), 1.0 / (d + 1)); break;
    case RULE_DEGREE_5: add_degree_5(&m); break;
    case RULE_FINE: add_collapsed(&m); break;
    }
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
    CellMap map;
#pragma GCC unroll 9
    for (int k = 0; k < 9; k++)
        j[k / 3][k % 3] = tangent(dim, node, count, shapes, k / 3, k % 3);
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
