/* An axis is a side that diffusion never reaches, such as r = 0 of a cylinder: there the equation
 * is like u'' + (p / r) u' with p >= 1. A bounded solution takes no condition on it. It is found
 * from the equation, so a form that is typed by hand has one too. */
#pragma once

#include "problem/parse/text.h"

/* Checks the box, and gives a full turn its period. */
bool settle_coordinates(const ProblemText *text, Problem *problem);
/* An equation times the metric, which leaves its divergences in flux form. */
Expr with_metric(const Problem *problem, Expr equation, Source source);

/* `equations` are in the order of the unknowns. */
bool find_axes(Problem *problem, const Expr *equations);
/* Does a condition that was typed for an axis hold there anyway? If not, it warns or refuses. */
bool suits_axis(const Problem *problem, int side, Expr condition, Source source);
