/* Finds the cell that holds a point, in a tree of boxes over runs of cells. */
#pragma once

#include "geometry/mesh/nodes.h"

typedef struct Locator Locator;

Locator *locator_create(Scope *scope, const Nodes *nodes);

typedef struct {
    int cell;     /* the one that holds the point, or else the nearest; -1 if none is near */
    double depth; /* the least of the shares; it is negative outside the cell */
    Shares at;
} Location;

/* `guess` is a cell to try first, or -1. */
Location locate(const Locator *locator, const Point x, int guess);

/* A function whose values at the nodes are `stride` apart. */
double value_at_location(const Nodes *nodes, const double *values, size_t stride,
                         const Location *location);
