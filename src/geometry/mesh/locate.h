/* Finds the cell that holds a point, in a tree of boxes over runs of cells. */
#pragma once

#include "base/nodal.h"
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

/* For a point on a face: its place in the cell that a small step from it leads to. The depth is
 * that of the step's end. */
Location locate_beside(const Locator *locator, const Point x, const Point step);
/* For a point on a facet of a cell: its place in the cell across an open seam, if there is one. */
Location locate_beyond(const Locator *locator, int cell, const Point x, const Point normal);
/* For a few points, which are not worth a tree. It takes the cells as straight. */
bool mesh_holds(const Mesh *mesh, const Point x);
/* A function whose values at the nodes are `stride` apart. */
double value_at_location(const Nodes *nodes, const double *values, size_t stride,
                         const Location *location);

/* sampling.c: a function on a mesh, as data that can be sampled anywhere. */
/* Both keep the arrays that they are given. The imaginary values may be NULL. */
bool nodal_on_mesh(Scope *scope, const Nodes *nodes, const double *real, const double *imaginary,
                   Nodal *nodal);

/* Turns scattered values into a function on the mesh, if their points are the nodes of its elements
 * of some degree. If they are not, this is false with no error. */
bool attach_to_mesh(Scope *scope, const Mesh *mesh, Nodal *scattered);
