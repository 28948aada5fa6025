/* The terms in u_t and u_tt. They are taken out of the equations, which leaves a steady problem at
 * each t, and the coefficients of  inertia u_tt + capacity u_t + (the steady equation) = 0. */
#pragma once

#include "problem/model/problem.h"

/* T, [t0,T] or steady. */
bool read_time(Names *names, Source source, Problem *problem);

/* Divides an equation by a coefficient of its highest rate that depends on u or t, unless that can
 * be taken at the nodes. For a steady problem it drops the rates. */
Expr prepare_rates(Problem *problem, Expr equation);
/* Returns equation number `index` without its rates, and keeps the whole of it. */
Expr take_out_rates(Problem *problem, int index, Expr equation);
/* Sets the coefficients, once the equations have their unknowns and their signs. */
bool settle_rates(Problem *problem);
