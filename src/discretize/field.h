/* Functions on the grid: sampling them, and reading values and totals off a solution. */
#pragma once

#include "discretize/site.h"
#include "discretize/space.h"

/* Fills the unknowns of u with an expression in x, y and z. Refuses values that are not finite. */
bool field_sample(Scope *scope, const Space *space, Expr e, const char *what, double *u);
/* The volume of each unknown's cell over h^d. */
void field_volumes(const Space *space, double *volumes);

/* The solution at all nodes, the boundary included. */
bool field_nodal(Scope *scope, const Space *space, const double *u, Nodal *nodal);
/* Fills the unknowns of u from a solution on another grid, by cubics. */
bool field_refine(Scope *scope, const Space *from, const double *source, const Space *to,
                  double *u);

typedef struct {
    double min, max, mean;
} FieldRange;
bool field_range(Scope *scope, const Space *space, const double *u, FieldRange *range);

/* Refuses a point outside the box. */
bool check_probe(Scope *scope, const Problem *problem, const double point[3]);
/* The polynomial through `width` nodes along each axis, or through all of them for 0. NaN
 * outside a region. */
bool field_probe(Scope *scope, const Space *space, const double *u, const double point[3],
                 int width, double *value);

/* The Lagrange weights of `width` nodes around x. Returns the first of those nodes. */
int axis_interpolate(const Axis *axis, double x, int width, double *weight);
