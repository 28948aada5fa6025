/* The reference elements, on one cell of a grid in its unit coordinates. Corner c lies at
 * (c & 1, c >> 1). */
#pragma once

typedef struct {
    double at[2], weight;
    double value[4], slope[4][2]; /* of the function of each corner */
} BoxPoint;

enum { MAX_BOX_POINTS = 16 };

typedef struct {
    /* Sets the functions at a place. */
    void (*basis)(int dim, BoxPoint *point);
    /* Sets the places and weights of a rule in 2D, and returns their count. */
    int (*rule)(int degree, BoxPoint *points);
} BoxElement;

/* Two linear triangles, with their diagonal from corner 0 to corner 3; and the product of two
 * linear intervals. */
extern const BoxElement triangle_pair, bilinear_element;

/* A rule that is exact to this degree, with weights that add up to 1. Returns its size. */
int box_rule(const BoxElement *element, int dim, int degree, BoxPoint points[MAX_BOX_POINTS]);
