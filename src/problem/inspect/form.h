/* Every equation as g(u, grad u) - div Q(u, grad u) = 0, which is what elements need. */
#pragma once

#include "problem/model/problem.h"

/* Pairs the equations with the unknowns, in whatever order they were typed. It makes each diffusion
 * positive, and a self-adjoint system symmetric. */
bool derive_form(Problem *problem, const Equations *equations);

/* Sets g, Q and the factor of one row, which must have its text. */
bool split_equation(const Problem *problem, Expr equation, FormRow *row);
