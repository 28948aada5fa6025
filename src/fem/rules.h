/* Decides, for each facet of the boundary, which conditions fix values and what flux the rest give.
 */
#pragma once

#include "fem/space.h"

/* Rule k, for k below the count of parts, is for what lies inside the domain: it has just the
 * part's own conditions on values. */
bool assign_rules(Scope *scope, MeshSpace *space);

/* The outward normal of a facet at one place in its cell, times the facet's area; and that place.
 */
void facet_normal(const MeshSpace *space, const Facet *facet, const Shares at, Point x,
                  Point normal);
