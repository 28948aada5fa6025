/* Chooses the grid or the mesh for each round of refinement. */
#pragma once

#include "adapt/solution.h"

typedef struct {
    Scope *scope;
    Request request; /* with tolerances that suit the accuracy */
    const Watcher *watcher;
    Scope scopes[2]; /* of this round and the last */
    Model coarse, fine;
    Solution last;
    ErrorEstimate estimate;
    const double *by_gap;   /* the errors of the last values, as their own round showed them */
    Trial trial;            /* of the last finer solve, with its warnings */
    ErrorEstimate of_steps; /* in time */
    const char *obstacle;   /* why no round can be trusted, or NULL */
    double most_unknowns;
    int number, failures;
} Refinement;

/* The order at which the error falls; 6 stands for a spectral one. */
int refinement_order(const Refinement *refinement);

/* Sets the two models of the next round. False, with no error, if they would be too large. */
bool plan_round(Scope *scope, Refinement *refinement);
