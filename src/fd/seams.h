/* The planes across one axis at which a test such as x < 0.3 changes. A measure is integrated up to
 * them, and takes no difference across one. */
#pragma once

#include "problem/model/cuts.h"

typedef struct {
    int count;
    double *at; /* increasing */
} Seams;

/* Those that the nodes and the middles between them show. */
bool find_seams(Scope *scope, const Pool *pool, const PlaceTests *tests, const Nodal *nodal,
                int axis, Seams *seams);

/* A test such as x > 0.99 names the side x = 1, and not strips of its neighbours as well. This
 * drops the seams that are within half a cell of an end. */
void drop_grazing_seams(const Nodal *nodal, int axis, Seams *seams);

/* The nodes from `first` to `last` lie between the same two seams as x, or on them. */
typedef struct {
    int first, last;
    double x; /* a hair beyond a seam, if it was on one */
} Stretch;

Stretch stretch_around(const Seams *seams, const Nodal *nodal, int axis, double x);
