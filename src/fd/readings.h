/* Values and totals of a solution. A team of processes pools them. */
#pragma once

#include "discrete/discrete.h"
#include "fd/space.h"

bool field_range(Scope *scope, const Space *space, const double *u, bool is_spectral,
                 FieldRange *range);

/* The polynomial through `width` nodes along each axis, or through all of them for 0. NaN
 * outside a region. */
bool field_probe(Scope *scope, const Space *space, const double *u, const double point[3],
                 int width, double *value);
