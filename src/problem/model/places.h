/* WHERE: a side, a group of the mesh, or a test of x, y and z. */
#pragma once

#include "base/text.h"
#include "expr/node.h"
#include "geometry/mesh/topology.h"

enum { NO_SIDE = -1 };

/* With none of the three, it is the whole boundary. */
typedef struct {
    Source source;
    int side;
    const bool *groups; /* which of the mesh's are meant, or NULL */
    Expr test;          /* or NO_EXPR */
} Place;

static inline Place whole_boundary(void) {
    return (Place){.side = NO_SIDE, .test = NO_EXPR};
}

/* Marks the facets of the boundary that lie in a place. NULL after an error. `count` gets their
 * number. Periodic sides are no boundary. */
bool *facets_in_place(Scope *scope, const Pool *pool, const bool periodic[3], const Place *place,
                      const Mesh *mesh, const Boundary *boundary, int *count);

bool refuse_empty_place(Scope *scope, const Place *place);

/* Its name, or its number. */
const char *group_title(Scope *scope, const Group *group);
