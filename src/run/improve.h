/* Ways to raise the order of a solution that is already there. */
#pragma once

#include "run/task.h"

typedef enum { IMPROVE_RICHARDSON, IMPROVE_DEFERRED, IMPROVE_ROMBERG } Improvement;
extern const Family improvement_family;

/* What it adds to the order; it may be UNNAMED. */
int added_order(int improvement);
bool improvement_check(Scope *scope, Improvement kind, const Model *model);

/* Replaces u, and sets the fluxes that go with it. The outcome is that of the further solves. */
bool improve_solution(Scope *scope, const Request *request, const Task *task, double *u,
                      double flux[SIDE_COUNT], Outcome *outcome);
