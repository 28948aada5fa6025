/* Rules for the integrals over a simplex, with the basis of an element tabulated at their points.
 */
#pragma once

#include "geometry/mesh/element.h"

enum { MAX_RULE_POINTS = 128 };

typedef struct {
    int count;
    Shares at[MAX_RULE_POINTS];
    double weight[MAX_RULE_POINTS]; /* they add up to 1 */
} Rule;

typedef struct {
    int count;
    Shapes *point;
} Quadrature;

/* A rule is asked for by the degree of the polynomials that it integrates exactly, or as one of
 * these. */
enum {
    RULE_CORNERS = -1,   /* the trapezoidal rule, which lumps a mass matrix */
    RULE_NODES = -2,     /* for sampling; it has no weights */
    RULE_FOR_DATA = -3,  /* for measures, and for the data on the boundary */
    RULE_FOR_ERRORS = -4 /* for the square of one, as far as the points allow */
};

enum { WHOLE_CELL = -1 };

/* A simplex within a cell or a facet. It has the same corners, which have moved. */
typedef struct {
    Shares corner[MAX_CORNERS];
    double share; /* of the volume or the area */
} Piece;

/* A cell, or its facet opposite one corner. */
typedef struct {
    int cell, opposite;
    const Piece *piece; /* or NULL for all of it */
} Patch;

/* From a place in a piece to the same in its cell. */
void place_in_cell(const Piece *piece, int dim, const Shares in_piece, Shares in_cell);

/* For a cell, or for its facet that lies `opposite` a corner. */
void make_rule(const Element *element, int dim, int degree, int opposite, Rule *rule);
/* The same, with the basis. It has no points after an error. */
Quadrature tabulate_rule(Scope *scope, const Element *element, int dim, int degree, int opposite);
