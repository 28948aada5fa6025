/* The structure of the equation and of its conditions. */
#pragma once

#include "problem/problem.h"

/* Reads the equation and the conditions, and adds manufactured sources. */
bool read_equation(Names *names, const ProblemText *text, Problem *problem);

bool read_periodic(const ProblemText *text, Problem *problem);
/* e, less its value at a solution, if that is not NULL. */
Expr with_source_for(Pool *pool, Expr e, const Expr *solution);

/* Finds the flux nodes again, after a change to the equation. */
bool list_fluxes(Problem *problem);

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
