/* Ways to raise the order of a solution that is already there. */
#pragma once

#include "run/task.h"

extern const Family improvement_family;

bool improvement_check(Scope *scope, Improvement kind, const Model *model);

/* Replaces u, and sets the fluxes that go with it. The outcome is that of the further solves. */
bool improve_solution(Scope *scope, const Request *request, const Task *task, double *u,
                      Fluxes *flux, Outcome *outcome);
