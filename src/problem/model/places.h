/* WHERE: a side, a group of the mesh, a test of x, y and z, inner faces, or a point. */
#pragma once

#include "base/text.h"
#include "problem/model/cuts.h"

enum { NO_SIDE = -1 };

/* With none of them, it is the whole boundary. */
typedef struct {
    Source source;
    int side;
    const bool *groups;     /* which of the mesh's are meant, or NULL */
    Expr test;              /* or NO_EXPR */
    const bool *near, *far; /* the labels on the two sides of faces that are not open; or NULL */
    bool is_point;
    double point[3];
} Place;

/* It has no facet of the boundary. */
static inline bool is_inner_place(const Place *place) {
    return place->near || place->is_point;
}

static inline Place whole_boundary(void) {
    return (Place){.side = NO_SIDE, .test = NO_EXPR};
}

/* Marks the facets of the boundary that lie in a place. NULL after an error. `count` gets their
 * number. Periodic sides are no boundary. */
bool *facets_in_place(Scope *scope, const Pool *pool, const bool periodic[3], const Place *place,
                      const Mesh *mesh, const Boundary *boundary, int *count);

/* The facets whose centres lie in a place, and the pieces that do; and the counts of each. */
typedef struct {
    const bool *facet;
    bool *piece;
    int facets, pieces;
} Selection;

bool select_place(Scope *scope, const Pool *pool, const bool periodic[3], const Place *place,
                  const Mesh *mesh, const Boundary *boundary, const Cuts *cuts,
                  Selection *selection);

/* How far whole facets miss a place on which values are fixed. */
typedef struct {
    double share; /* of its area */
    const char *place;
} Snap;

bool refuse_empty_place(Scope *scope, const Place *place);

/* Its name, or its number. */
const char *group_title(Scope *scope, const Group *group);

/* Of the bounding box. */
bool lies_on_side(const Mesh *mesh, const Facet *facet, int side);
