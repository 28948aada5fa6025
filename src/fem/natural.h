/* Turns conditions on derivatives into the fluxes that the weak form needs. */
#pragma once

#include "expr/evaluate.h"
#include "fem/frame.h"
#include "problem/model/problem.h"

typedef struct {
    int count;
    Expr e[2 * MAX_UNKNOWNS];
    bool binds[MAX_UNKNOWNS];   /* some condition decides the slope of this field */
    bool is_open[MAX_UNKNOWNS]; /* no condition goes with it, so it has no flux */
    double
        unit[MAX_UNKNOWNS]; /* of each field's slope, in which the conditions are balanced; or 0 */
} SlopeConditions;

/* The derivative of e by the normal derivative of a field. */
Expr by_normal_slope(const Problem *problem, Expr e, int field);

/* A slip wall holds only at the nodes, so on a curve a pressure would push fluid along it. This
 * adds the pressure's force on the wall, and its mirror in the constraint, which cancel that. */
void seal_wall(const Problem *problem, const SlopeConditions *conditions, Expr wall, Expr *flux);

/* Q . normal of each equation, with the normal derivatives changed as little as will meet the
 * conditions. A condition on the flux itself thus gives just its right-hand side. */
void natural_fluxes(const Problem *problem, const SlopeConditions *conditions, Expr *flux);

/* Values at which no factor of a nonlinear condition is likely to vanish. */
void set_generic_state(const Problem *problem, double *variables);
/* For N, the derivatives of the conditions by the normal slopes, and K, those of the fluxes. */
Evaluator *slope_evaluator(Scope *scope, const Problem *problem, const SlopeConditions *conditions);
/* The changes of the fluxes that the conditions leave open: K z, for each z with N z = 0. A test
 * function must be orthogonal to them. Returns their count. */
int unknown_fluxes(const Problem *problem, const SlopeConditions *conditions, Evaluator *slopes,
                   const double *variables, FrameRow *changes);
/* Sets the units, from the last run of the evaluator. */
void balance_slopes(const Problem *problem, const Evaluator *slopes, SlopeConditions *conditions);
