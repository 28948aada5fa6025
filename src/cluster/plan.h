/* Which of hypre's solvers serve the settings. */
#pragma once

#include "cli/settings.h"
#include "cluster/part.h"
#include "run/request.h"

typedef struct {
    HypreMethod method;
    bool outer_named;
    const char *reason; /* NULL if the user named the method */
    bool may_move_on;   /* to BoomerAMG under GMRES, if this one stalls */
} ClusterPlan;

/* Refuses what only the plain binary can do. */
bool cluster_check(Scope *scope, const Settings *settings, const Request *request);
bool cluster_plan(Scope *scope, const Method *method, const Part *part, ClusterPlan *plan);
const char *cluster_describe(Scope *scope, const HypreMethod *method);
