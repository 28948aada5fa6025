/* Faces inside a mesh: finding them, naming them, and cutting the mesh open along them. Each list
 * of facets is sorted as a Boundary is, and says from which cell each facet is seen. */
#pragma once

#include "geometry/mesh/topology.h"

/* Those whose vertices are all marked, of the cells with one of some labels, or of all for NULL. */
bool facets_among(Scope *scope, const Mesh *mesh, const bool *labels, const bool *marked,
                  Boundary *facets);
/* Those that cells of the near labels share with cells of the far ones. */
bool facets_between(Scope *scope, const Mesh *mesh, const bool *near, const bool *far,
                    Boundary *facets);
/* The members of a group of facets, once from each of their cells. */
bool facets_of_group(Scope *scope, const Mesh *mesh, const Group *group, Boundary *facets);

/* Makes a new group of them, as their cells now have them. */
bool add_facet_group(Scope *scope, Mesh *mesh, const char *name, const Boundary *facets);

/* Gives the two sides of these facets vertices of their own, so that they become boundary. A vertex
 * at the tip of a slit stays one. The cells keep their numbers, and the groups their facets. */
bool split_mesh(Scope *scope, Mesh *mesh, const Boundary *facets);

/* To within what a typed coordinate may miss a vertex by. */
bool is_same_place(const Mesh *mesh, const double *a, const double *b);

void scale_mesh(Mesh *mesh, double factor);
