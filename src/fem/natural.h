/* Turns conditions on derivatives into the fluxes that the weak form needs. */
#pragma once

#include "problem/model/problem.h"

typedef struct {
    int count;
    Expr e[2 * MAX_UNKNOWNS];
    bool binds[MAX_UNKNOWNS];   /* some condition decides the slope of this field */
    bool is_open[MAX_UNKNOWNS]; /* no condition goes with it, so it has no flux */
} SlopeConditions;

/* The derivative of e by the normal derivative of a field. */
Expr by_normal_slope(const Problem *problem, Expr e, int field);

/* A slip wall holds only at the nodes, so on a curve a pressure would push fluid along it. This
 * adds the pressure's force on the wall, and its mirror in the constraint, which cancel that. */
void seal_wall(const Problem *problem, const SlopeConditions *conditions, Expr wall, Expr *flux);

/* Q . normal of each equation, with the normal derivatives changed as little as will meet the
 * conditions. A condition on the flux itself thus gives just its right-hand side. */
void natural_fluxes(const Problem *problem, SlopeConditions *conditions, Expr *flux);
