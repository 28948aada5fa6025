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
#define EMPTY_PART_MARK "nothing is left of part "

Gauge gauge_for(const Solid *solid);
/* The CAD files that a script reads. Number k must lie beside it, as cad_file_name(k). */
enum { MOST_CAD_FILES = 100 };
typedef struct {
    int count;
    const Solid *solid[MOST_CAD_FILES];
} CadFiles;

const char *cad_file_name(Scope *scope, int index, const Solid *solid);
/* Reads it into the list cad(), times a factor. */
void write_cad_import(Scope *scope, FILE *out, int index, const Solid *solid, double factor);

bool write_gmsh_script(Scope *scope, FILE *out, const MeshOrder *order, CadFiles *files);

/* gmsh_rules.c: parts of a script that look at the model once Gmsh has built it. */

/* Makes the mesh of each high side a copy of the low one's. The box is in units of the gauge. */
void write_periodic_sides(FILE *out, const MeshOrder *order, const Point high);
/* Makes the cells small at short and sharp curves and at the points in the list tips(), and lets
 * them grow from there up to `size`. */
void write_grading(FILE *out, const MeshOrder *order, double size);
