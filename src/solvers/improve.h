/* Two ways to raise the order of a solution that is already there. */
#pragma once

#include "solvers/newton.h"

typedef enum { IMPROVE_RICHARDSON, IMPROVE_DEFERRED } Improvement;
extern const Family improvement_family;

bool improvement_check(Scope *scope, Improvement kind, const Model *model);

/* Replaces u. The outcome is that of the second solve. */
bool improve_solution(Scope *scope, Improvement kind, System *system, double *u,
                      const NewtonOptions *options, Limits limits, Outcome *outcome);
