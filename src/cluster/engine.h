/* The engine of a run on many ranks: hypre, under pdesolve's own stopping test. */
#pragma once

#include "cluster/plan.h"
#include "run/engine.h"

/* Start from {0}. */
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
