/* Runs hypre under pdesolve's own stopping test. */
#pragma once

#include "cli/history.h"
#include "cluster/field.h"
#include "cluster/plan.h"

typedef struct {
    Scope *scope;
    Part *part;
    Spread spread;
    ClusterPlan plan;
    Scope own; /* holds hypre's objects */
    Hypre *hypre;
    double *u;
    double assembly_seconds, setup_seconds, hypre_seconds;
    double *errors; /* of the steps of one call */
} ClusterSolve;

/* Builds the matrix and the solver of the plan. Collective, like the next. */
bool cluster_prepare(ClusterSolve *solve);
bool cluster_iterate(ClusterSolve *solve, Limits limits, History *history, Outcome *outcome);
