/* Functions on the grid: sampling them, and moving them between grids. */
#pragma once

#include "fd/space.h"

/* Fills the unknowns of u with an expression in x, y and z. Refuses values that are not finite. */
bool field_sample(Scope *scope, const Space *space, Expr e, const char *what, double *u);
/* Seeded numbers in (-1, 1). */
void field_random(const Space *space, unsigned long seed, double *u);
/* The volume of each unknown's cell over h^d. */
void field_volumes(const Space *space, bool with_metric, double *volumes);

/* The solution at all nodes, the boundary included. */
bool field_nodal(Scope *scope, const Space *space, const double *u, Nodal *nodal);
/* Fills the unknowns of u from a solution on another grid, by cubics. */
bool field_refine(Scope *scope, const Space *from, const double *source, const Space *to,
                  double *u);

/* The Lagrange weights of `width` nodes around x. Returns the first of those nodes. */
int axis_interpolate(const Axis *axis, double x, int width, double *weight);
