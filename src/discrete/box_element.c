#include "discrete/box_element.h"

#include "geometry/mesh/quadrature.h"

static void product_basis(int dim, BoxPoint *p) {
    const Shapes x = shapes_at(LINEAR_ELEMENT, 1, (Shares){1 - p->at[0], p->at[0]}, 0);
    const Shapes y = shapes_at(LINEAR_ELEMENT, 1, (Shares){1 - p->at[1], p->at[1]}, 0);
    for (int c = 0; c < 1 << dim; c++) {
        p->value[c] = x.value[c & 1] * y.value[c >> 1];
        p->slope[c][0] = x.slope[0][c & 1] * y.value[c >> 1];
        p->slope[c][1] = dim > 1 ? x.value[c & 1] * y.slope[0][c >> 1] : 0;
    }
}

static int product_points(int dim, int degree, BoxPoint *points) {
    Rule line;
    make_rule(LINEAR_ELEMENT, 1, degree, WHOLE_CELL, &line);
    const int count = dim > 1 ? line.count * line.count : line.count;
    for (int p = 0; p < count; p++) {
        const int i = p % line.count, j = p / line.count;
        points[p] = dim > 1 ? (BoxPoint){.at = {line.at[i][1], line.at[j][1]},
                                         .weight = line.weight[i] * line.weight[j]}
                            : (BoxPoint){.at = {line.at[i][1]}, .weight = line.weight[i]};
    }
    return count;
}

static int product_rule(int degree, BoxPoint *points) {
    return product_points(2, degree, points);
}

/* A triangle goes from corner 0 along its `major` axis, and then to corner 3. */
static void triangle_basis(int dim, BoxPoint *p) {
    const int major = p->at[1] > p->at[0], minor = !major, corner[] = {0, 1 << major, 3};
    const Shares at = {1 - p->at[major], p->at[major] - p->at[minor], p->at[minor]};
    const Shapes shapes = shapes_at(LINEAR_ELEMENT, 2, at, 0);
    for (int k = 0; k < 3; k++) {
        p->value[corner[k]] = shapes.value[k];
        p->slope[corner[k]][major] = shapes.slope[0][k];
        p->slope[corner[k]][minor] = dim > 1 ? shapes.slope[1][k] - shapes.slope[0][k] : 0;
    }
}

static int triangle_rule(int degree, BoxPoint *points) {
    Rule rule;
    int count = 0;
    make_rule(LINEAR_ELEMENT, 2, degree, WHOLE_CELL, &rule);
    for (int q = 0; q < rule.count; q++) {
        const double major = rule.at[q][1] + rule.at[q][2], minor = rule.at[q][2];
        points[count++] = (BoxPoint){.at = {major, minor}, .weight = rule.weight[q] / 2};
        points[count++] = (BoxPoint){.at = {minor, major}, .weight = rule.weight[q] / 2};
    }
    return count;
}

const BoxElement triangle_pair = {triangle_basis, triangle_rule};
const BoxElement bilinear_element = {product_basis, product_rule};

int box_rule(const BoxElement *element, int dim, int degree, BoxPoint points[MAX_BOX_POINTS]) {
    const int count = dim > 1 ? element->rule(degree, points) : product_points(1, degree, points);
    for (int p = 0; p < count; p++)
        element->basis(dim, &points[p]);
    return count;
}
