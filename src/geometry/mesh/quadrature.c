#include "geometry/mesh/quadrature.h"

typedef struct {
    const Element *element;
    int dim, opposite;
    int own_dim; /* of the cell or the facet */
    Quadrature *rule;
} RuleMaker;

static void add_point(const RuleMaker *m, const Shares own, double weight) {
    Shares at = {0};
    for (int k = 0; k <= m->own_dim; k++)
        at[k + (m->opposite != WHOLE_CELL && k >= m->opposite)] = own[k];
    m->rule->point[m->rule->count++] = shapes_at(m->element, m->dim, at, weight);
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

static void add_nodes(const RuleMaker *m) {
    add_near_corners(m, 0, 0);
    if (m->element->has_edge_nodes)
        add_near_edges(m, 0, 0);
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
        static const double place[] = {0.31088591926330060980, 0.09273525031089122640,
                                       0.04550370412564964949};
        static const double weight[] = {0.11268792571801585080, 0.07349304311636194954,
                                        0.04254602077708146644};
        add_near_corners(m, place[0], weight[0]);
        add_near_corners(m, place[1], weight[1]);
        add_near_edges(m, place[2], weight[2]);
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

void make_rule(const Element *element, int dim, int degree, int opposite, Quadrature *rule) {
    const int d = dim - (opposite != WHOLE_CELL);
    const RuleMaker m = {
        .element = element, .dim = dim, .opposite = opposite, .own_dim = d, .rule = rule};
    rule->count = 0;
    if (d == 0 || degree == 0 || degree == 1)
        add_centre(&m, 1);
    else if (degree == RULE_CORNERS)
        add_near_corners(&m, 0, 1.0 / (d + 1));
    else if (degree == RULE_NODES)
        add_nodes(&m);
    else if (degree == 2)
        add_near_corners(&m, (1 - 1 / sqrt(d + 2)) / (d + 1), 1.0 / (d + 1));
    else if (degree <= 5 || d == 3)
        add_degree_5(&m);
    else
        add_collapsed(&m);
}

void place_in_cell(const Piece *piece, int dim, const Shares in_piece, Shares in_cell) {
    for (int k = 0; k < MAX_CORNERS; k++) {
        in_cell[k] = 0;
        for (int corner = 0; corner <= dim; corner++)
            in_cell[k] += in_piece[corner] * piece->corner[corner][k];
    }
}
