/* Facets of the boundary that a shift takes to one another, as on periodic sides. */
#pragma once

#include "geometry/mesh/topology.h"

void apply_shift(const Shift *shift, const Point x, Point image);
bool is_turning(const Shift *shift);

/* For each facet, the one that the shift takes it to; or -1. Both must be marked, unless `marks`
 * is NULL. */
int *find_images(Scope *scope, const Mesh *mesh, const Boundary *boundary, const bool *marks,
                 const Shift *shift);

/* Marks the facets of the boundary that are in a group. */
void mark_members(const Mesh *mesh, const Boundary *boundary, const Group *group, bool *marks);
/* Those of all periodic groups. NULL after an error. */
bool *mark_periodic_groups(Scope *scope, const Mesh *mesh, const Boundary *boundary);
bool has_periodic_groups(const Mesh *mesh);
