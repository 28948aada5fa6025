/* From the text of a problem to its model. The stages go one way: names, domain, known functions,
 * equations, conditions, rates and measures. */
#pragma once

#include "problem/parse/text.h"

Problem *problem_create(Scope *scope, const ProblemText *text);

/* Gives the parameter a new value. False if the problem must be created again for that. */
bool problem_set_parameter(const Problem *problem, double value);
