/* Writes what Gmsh needs to mesh a shape. Only numbers go into the script, never the user's text.
 */
#pragma once

#include "geometry/mesh/solid.h"

#include <stdio.h>

/* Gmsh's tolerances are absolute, so it sees (x - origin) / unit. */
typedef struct {
    Point origin;
    double unit;
} Gauge;

#define EMPTY_SHAPE_MARK "the shape is empty"

Gauge gauge_for(const Solid *solid);
bool write_gmsh_script(Scope *scope, FILE *out, const MeshOrder *order);
