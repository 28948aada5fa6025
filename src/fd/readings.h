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

/* error_norms.c: the distance of a solution from the exact one, which is evaluated again and never
 * stored. The grid norm and the maximum are over the unknowns. The integrals are by quadrature. */
bool grid_error_meter(Scope *scope, const Space *space, const Discretization *kind,
                      const bool *active, bool up_to_constant, ErrorMeter *meter);

/* flux.c: the diffusive flux out through each side. On a Dirichlet side the flux is what balances
 * the half cells there, so that the fluxes of a conservative problem add up to its source. A
 * periodic side gets NaN, and so does any side of a problem with a region. */
bool side_fluxes(Scope *scope, const Model *model, const Space *space, const double *u,
                 double flux[SIDE_COUNT]);

/* reduce.c: measures on a grid. */
bool grid_reduce(Scope *scope, const Discrete *d, const double *u, const Reduction *reduction,
                 double point[3], double *value);
bool grid_at_points(Scope *scope, const Discrete *d, const double *u, Expr e, const Point *points,
                    int count, double *values);
bool grid_at_nodes(Scope *scope, const Discrete *d, const double *u, Expr e, double *values,
                   Interval *extremes);

/* field.c: functions on the grid: sampling them, and moving them between grids. */
/* Fills the unknowns of u with an expression in x, y and z. Refuses values that are not finite. */
bool field_sample(Scope *scope, const Space *space, Expr e, const char *what, double *u);
/* Seeded numbers in (-1, 1). */
void field_random(const Space *space, unsigned long seed, double *u);
/* The volume of each unknown's cell over h^d. */
void field_volumes(const Space *space, bool with_metric, double *volumes);

/* The solution at all nodes of the window, the boundary included. */
bool field_nodal(Scope *scope, const Space *space, const double *u, Nodal *nodal);
/* Fills the unknowns of u from a solution on another grid, by cubics. */
bool field_refine(Scope *scope, const Space *from, const double *source, const Space *to,
                  double *u);

/* Linear interpolation between the vectors of two grids, with 0 for the fixed values. */
Csr *field_prolongation(Scope *scope, const Space *from, const Space *to);

/* The Lagrange weights of `width` nodes around x. Returns the first of those nodes. */
int axis_interpolate(const Axis *axis, double x, int width, double *weight);
