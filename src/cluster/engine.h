/* The engine for one plain linear equation on a grid, or a matrix. hypre holds the only copy of the
 * matrix and runs the whole iteration, under pdesolve's own stopping test. */
#pragma once

#include "cli/settings.h"
#include "cluster/part.h"
#include "run/engine.h"

/* coverage.c: refuses what only the plain binary can do. */
bool cluster_check(Scope *scope, const Settings *settings, const Request *request);
/* Does this engine serve the request? If not, this refuses what a Team lacks. */
bool suits_engine(Scope *scope, const Settings *settings, const Request *request);

/* plan.c: which of hypre's solvers serve the settings. */
typedef struct {
    HypreMethod method;
    bool outer_named;
    const char *reason; /* NULL if the user named the method */
    bool may_move_on;   /* to BoomerAMG under GMRES, if this one stalls */
} ClusterPlan;

bool cluster_plan(Scope *scope, const Method *method, const Part *part, ClusterPlan *plan);
const char *cluster_describe(Scope *scope, const HypreMethod *method);

/* engine.c: one solve. Start from {0}. */
typedef struct {
    Scope *scope;
    Task *task;
    Part *part, matrix_part;
    ClusterPlan plan;
    Scope own; /* holds hypre's objects */
    Hypre *hypre;
    double *u, *b;
    Observer observer;
    double *errors; /* of the steps of one call */
    double assembly_seconds, setup_seconds;
    double hypre_seconds; /* of the methods before the present one */
} ClusterSolve;

Engine cluster_engine(ClusterSolve *solve);
