/* The structure of the equations: their fluxes and coefficients. */
#pragma once

#include "expr/expr.h"
#include "problem/model/problem.h"

/* The axis of flux number t, and the quantity Q in its d/dx(Q). */
int flux_axis(const Problem *problem, int t);

Expr flux_quantity(const Problem *problem, int t);

/* dF/d(flux t) */
Expr flux_multiplier(const Problem *problem, int t);

/* e with all flux nodes replaced by 0. */
Expr without_fluxes(const Problem *problem, Expr e);

/* The coefficient of -u_ab at a point, flux forms included. */
Expr diffusion_coefficient(const Problem *problem, int a, int b);

/* The equations, with their rates, and then all the conditions. */
const Expr *problem_expressions(Scope *scope, const Problem *problem, int *count);

/* Are the coefficients of the diffusion and of the reaction free of jumps? */
bool has_continuous_coefficients(const Problem *problem);

/* Does the form of the problem alone show that its (linearised) operator is self-adjoint? */
bool is_self_adjoint(const Problem *problem);

/* Finds the flux nodes again, after a change to the equation. */
bool list_fluxes(Problem *problem);

/* e, less its value at a solution, if that is not NULL. */
Expr with_source_for(Pool *pool, Expr e, const Expr *solution);

/* Does an integral of e over the boundary take its slopes from the balance of the equations? Not
 * in time, where the residual of a node lacks its rate. */
static inline bool has_reactions(const Problem *problem, Expr e) {
    return problem->is_on_mesh && !problem->evolution.order && !problem->homogeneous &&
           expr_uses(problem->pool, e, VARS_GRADIENT);
}

/* Q . normal */
Expr normal_flux(const Problem *problem, int field);

/* The derivative of g or Q of an equation by an unknown or its slope. Part 0 is g, or the unknown
 * itself, and part 1 + a goes along axis a. */
Expr form_coefficient(const Problem *problem, int row, int row_part, int field, int field_part);

/* A term of an equation as it was typed, times the factor by which the form has multiplied that. */
Expr as_in_form(const Problem *problem, int row, Expr term);

/* From a linear condition on values, to the same on their derivatives by t of some order. */
Expr condition_on_rate(const Problem *problem, Expr condition, int order);
/* The terms of each equation in u_t or u_tt, with u in the place of the rate. */
static inline const Expr *rate_terms(const Problem *problem, int order) {
    return order == 2 ? problem->evolution.inertia : problem->evolution.capacity;
}
