/* The table of discretizations, and which problems each can serve. */
#pragma once

#include "discrete/discrete.h"

extern const Family discretization_family, scheme_family, neumann_family, coefficients_family;

/* The one for a problem whose user named none. */
const Discretization *usual_discretization(const Problem *problem);
/* Refuses a discretization that cannot serve the problem. */
bool model_check(Scope *scope, const Model *model);
/* All of the problem, in this process. */
Discrete *discretize_whole(Scope *scope, const Model *model);
