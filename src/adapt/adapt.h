/* Chooses the grid or the mesh for each round of refinement. */
#pragma once

#include "adapt/indicators.h"

typedef struct {
    Scope *scope;
    Request request; /* with tolerances that suit the accuracy */
    const Watcher *watcher;
    Scope scopes[2]; /* of this round and the last */
    Model coarse, fine;
    Solution last;
    Earlier start; /* that continuation has found, if any */
    ErrorEstimate estimate;
    const double *by_gap;   /* the errors of the last values, as their own round showed them */
    Trial trial;            /* of the last finer solve, with its warnings */
    ErrorEstimate of_steps; /* in time */
    const char *obstacle;   /* why no round can be trusted, or NULL */
    const char *limit;      /* why no round can do better, or NULL */
    Indicators indicators;  /* of the last round */
    bool has_found_more;    /* see look_for_more */
    double best;            /* of the relative errors so far, */
    int idle_rounds;        /* which so many rounds have not halved */
    double most_unknowns;
    int number, failures;
    int spare; /* of the scopes */
} Refinement;

/* The order at which the error falls; 6 stands for a spectral one. */
int refinement_order(const Refinement *refinement);

/* Sets the coarser model of the next round. False, with no error, if it would be too large. */
bool plan_round(Refinement *refinement);

/* Halving loses no thin feature of the data, but may show one that a larger has hidden. So elements
 * are searched before the first round, and by this after the last. It refines for any that it
 * finds. */
void look_for_more(Refinement *refinement);

/* round_error.c: sets the estimate and the indicators from the two solves of a round. */
bool estimate_round(Scope *scope, Refinement *refinement, const Solution *coarse,
                    const Solution *fine);

/* Tightens the tolerance of the steps until one that is 8 times as loose, with 4 times the error,
 * changes little. */
bool settle_steps(Refinement *refinement);
/* Below it, the error test of a step would see only rounding. */
#define LEAST_STEP_TOLERANCE 1e-12

/* Are its cells chosen one by one? Those of a grid follow a density. */
static inline bool is_by_indicators(const Model *model) {
    return model->problem->is_on_mesh && has_elements(model->discretization) &&
           (model->resolution.mesh || nodes_per_cell(model->discretization) > 1);
}
