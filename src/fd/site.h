/* A discretization is a formula: the equation of one node, as an expression in the values at
 * its neighbours and in the coordinates around it. Its derivatives by those values are the
 * matrix, or Newton's Jacobian. This file has the parts that the formulas share. */
#pragma once

#include "discrete/model.h"
#include "geometry/grid/grid.h"

/* A kind of node: in the interior (0), or on the low (-1) or high (1) side, along each axis. */
struct Site {
    const Model *model;
    const Problem *problem;
    Pool *pool;
    const Grid *grid;
    int position[3];
};

/* The kind of node with the code of `position`. */
Site site_at(const Model *model, const Grid *grid, int position_code);

/* u at the neighbour with this code. */
Expr site_value(const Site *site, int code);
/* Is there a grid edge from the node towards this side? */
bool site_has_edge(const Site *site, int side);
/* The coordinate at a fraction of the way from that edge's low end to its high end. */
Expr site_edge_point(const Site *site, int side, double fraction);
/* e over the length of that edge. */
Expr site_over_gap(const Site *site, int side, Expr e);
/* The length of that edge; 0 if there is none. */
Expr site_gap(const Site *site, int side);
/* The width of the node's cell. */
Expr site_width(const Site *site, int axis);
/* e times the volume of that cell over h^d. */
Expr site_times_volume(const Site *site, Expr e);
/* du/dx along an axis at the neighbour `code`: central, or one-sided at a side. */
Expr site_slope(const Site *site, int axis, int code);

/* u_n from the condition of a side, in terms of u and the derivatives along the side.
 * `guess` is a first value, for a condition that is nonlinear in u_n. */
Expr outward_slope(const Site *site, int side, Expr guess);

/* The side on which the node lies along this axis, if that is an axis of symmetry; else NULL. */
const AxisSide *site_axis(const Site *site, int axis);
/* A finished formula, with the metric averaged over the node's cell. On an axis, where coefficients
 * may be singular, they are taken in the middle of that half cell. */
Expr site_with_metric(const Site *site, Expr e);
/* The node's share of the point sources, which keeps their strength and their centre. */
Expr site_sources(const Site *site);

typedef struct {
    Expr peclet;   /* the largest cell Peclet number over the axes */
    Expr elliptic; /* 1 where the diffusion is positive definite */
} NodeChecks;
NodeChecks fd_checks(const Site *site);
/* 0 where the diffusion at a face is negative. */
Expr fd_keeps_sign(const Site *site);

/* The diffusive flux out of a boundary node's cell, over h^d. */
typedef struct {
    Expr open[3];     /* by axis: does the condition of that side give u_n here? */
    Expr through[3];  /* the flux through that side; only a one-sided estimate if it is not open */
    Expr unexplained; /* the flux through the other sides, from the balance of the cell */
} NodeFlux;
NodeFlux fd_flux(const Site *site);
