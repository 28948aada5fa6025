/* Curved coordinates. The first axis is r, and the second is z or theta. */
#pragma once

#include "base/family.h"
#include "expr/node.h"

typedef enum { CARTESIAN, CYLINDRICAL, SPHERICAL, POLAR } Coordinates;
extern const Family coordinates_family;

int most_axes(Coordinates coordinates);
/* The volume goes as r to this power. */
int radial_power(Coordinates coordinates);

/* 2 pi r, 4 pi r^2 or r, as it stands inside a derivative. */
Expr face_metric(Pool *pool, Coordinates coordinates);
/* The same outside one. Its power of r is a node of its own, which a grid averages over a cell. */
Expr volume_metric(Pool *pool, Coordinates coordinates);
Expr volume_power(Pool *pool, Coordinates coordinates);
/* A step along an axis over its length: 1 / r for theta, and else 1. */
Expr per_length(Pool *pool, Coordinates coordinates, int axis);

/* Spells a name such as r, u_rz or dtheta with x and y. It returns `name` if that is none such. */
const char *cartesian_spelling(Scope *scope, Coordinates coordinates, const char *name);
const char *axis_name(Coordinates coordinates, int axis);

const char *const *axis_names(Coordinates coordinates);
/* What follows the _ in the name of component k of a vector or a tensor, such as xy. */
const char *component_suffix(Scope *scope, Coordinates coordinates, int rank, int rows, int columns,
                             int k);
