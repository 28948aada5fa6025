#include "geometry/mesh/quadrature.h"
#include "base/numeric.h"
#include <string.h>

typedef struct {
    const Element *element;
    int dim, opposite;
    int own_dim; /* of the cell or the facet */
    Rule *rule;
} RuleMaker;

static void add_point(const RuleMaker *m, const Shares own, double weight) {
    Shares at = {0};
    for (int k = 0; k <= m->own_dim; k++)
        at[k + (m->opposite != WHOLE_CELL && k >= m->opposite)] = own[k];
    memcpy(m->rule->at[m->rule->count], at, sizeof at);
    m->rule->weight[m->rule->count++] = weight;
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
    for (int i = 0; i < nodes_of_element(m->element, m->own_dim); i++) {
        Shares at;
        place_of_node(m->element, m->own_dim, i, at);
        add_point(m, at, 0);
    }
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
enum { MOST_GAUSS_POINTS = MAX_DEGREE + 4 };

/* On [0, 1], for the weight (power + 1) (1 - x)^power. */
typedef struct {
    double place[MOST_GAUSS_POINTS], weight[MOST_GAUSS_POINTS];
} GaussRule;

/* Jacobi's orthonormal polynomial of degree n on [-1, 1], by its recurrence. It also gives the
 * slope, and the sum of the squares of those before it. */
static double jacobi(int n, int power, double x, double *slope, double *squares) {
    double value = 1, before = 0, slope_before = 0, link = 0;
    *slope = *squares = 0;
    for (int k = 0; k < n; k++) {
        const double s = 2 * k + power + 2, centre = power ? -square(power) / (s * (s - 2)) : 0;
        const double next_link = 2 * (k + 1) * (k + 1 + power) / (s * sqrt(s * s - 1));
        const double next = ((x - centre) * value - link * before) / next_link,
                     next_slope = ((x - centre) * *slope + value - link * slope_before) / next_link;
        *squares += square(value);
        before = value;
        slope_before = *slope;
        value = next;
        *slope = next_slope;
        link = next_link;
    }
    return value;
}

/* Newton's method finds each root, with the earlier ones divided out. The weights are
 * Christoffel's. */
static GaussRule gauss_rule(int n, int power) {
    enum { MOST_STEPS = 50 };
    GaussRule rule = {{0}, {0}};
    double root[MOST_GAUSS_POINTS];
    for (int k = 0; k < n; k++) {
        double x = -cos(PI * (2 * k + 1) / (2 * n)), slope, squares = 1, step = 1;
        for (int steps = 0; steps < MOST_STEPS && fabs(step) > LAST_BITS; steps++) {
            const double value = jacobi(n, power, x, &slope, &squares);
            for (int earlier = 0; earlier < k; earlier++)
                slope -= value / (x - root[earlier]);
            x -= step = value / slope;
        }
        jacobi(n, power, x, &slope, &squares);
        root[k] = x;
        rule.place[k] = (1 + x) / 2;
        rule.weight[k] = 1 / squares;
    }
    return rule;
}

/* Gauss's points along each axis of a square or cube that is collapsed onto the simplex. In a cube
 * the collapse goes into the weight of the rule (Stroud), which saves a point on each axis. */
static void add_collapsed(const RuleMaker *m, int degree) {
    static const int most[] = {[1] = MOST_GAUSS_POINTS, 11, 5}; /* as MAX_RULE_POINTS allows */
    const int dim = m->own_dim, n = min_int((degree + (dim == 2 ? 3 : 2)) / 2, most[dim]);
    GaussRule along[MAX_CORNERS];
    for (int k = 1; k <= dim; k++)
        along[k] = gauss_rule(n, dim == 3 ? dim - k : 0);
    for (int p = 0; p < (int)pow(n, dim); p++) {
        Shares at = {1};
        double weight = 1;
        for (int k = 1, rest = p; k <= dim; k++, rest /= n) {
            weight *= along[k].weight[rest % n] * (dim == 3 ? 1 : k * at[0]);
            at[k] = along[k].place[rest % n] * at[0];
            at[0] -= at[k];
        }
        add_point(m, at, weight);
    }
}

static int degree_of_rule(const Element *element, int dim, int rule) {
    if (rule == RULE_FOR_DATA)
        return max_int(2 * element->degree + 1, 5);
    if (rule == RULE_FOR_ERRORS && element->degree <= 2)
        return dim == 2 ? 6 : 5;
    return rule == RULE_FOR_ERRORS ? 2 * element->degree + 4 : rule;
}

void make_rule(const Element *element, int dim, int degree, int opposite, Rule *rule) {
    const int d = dim - (opposite != WHOLE_CELL);
    const RuleMaker m = {
        .element = element, .dim = dim, .opposite = opposite, .own_dim = d, .rule = rule};
    rule->count = 0;
    degree = degree_of_rule(element, d, degree);
    if (d == 0 || degree == 0 || degree == 1)
        add_centre(&m, 1);
    else if (degree == RULE_CORNERS)
        add_near_corners(&m, 0, 1.0 / (d + 1));
    else if (degree == RULE_NODES)
        add_nodes(&m);
    else if (degree == 2)
        add_near_corners(&m, (1 - 1 / sqrt(d + 2)) / (d + 1), 1.0 / (d + 1));
    else if (degree <= 5)
        add_degree_5(&m);
    else
        add_collapsed(&m, degree);
}

Quadrature tabulate_rule(Scope *scope, const Element *element, int dim, int degree, int opposite) {
    Rule rule;
    make_rule(element, dim, degree, opposite, &rule);
    Quadrature table = {0, NEW(scope, Shapes, rule.count)};
    for (; table.point && table.count < rule.count; table.count++)
        table.point[table.count] =
            shapes_at(element, dim, rule.at[table.count], rule.weight[table.count]);
    return table;
}

void place_in_cell(const Piece *piece, int dim, const Shares in_piece, Shares in_cell) {
    for (int k = 0; k < MAX_CORNERS; k++) {
        in_cell[k] = 0;
        for (int corner = 0; corner <= dim; corner++)
            in_cell[k] += in_piece[corner] * piece->corner[corner][k];
    }
}
