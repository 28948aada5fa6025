/* The first guess of a run. */
#pragma once

#include "run/task.h"
#include <complex.h>

/* A solution on any grid. */
typedef struct Earlier {
    const Discrete *discrete; /* NULL if there is none */
    const double *u;
    double *const *modes; /* in its place, for an eigenproblem */
    int mode_count;
    const double complex *eigenvalues;
    const struct Earlier *state; /* at which those were taken */
} Earlier;

/* Fills u, which must be 0, from an earlier solution or else as the request says. */
bool make_guess(Scope *scope, const Request *request, const Task *task, Earlier earlier, double *u);

static inline bool guess_is_zero(const Request *request, Earlier earlier) {
    return !earlier.discrete && (request->guess == GUESS_UNNAMED || request->guess == GUESS_ZERO);
}

static inline Given what_is_given(const Request *request, Earlier earlier) {
    if (earlier.discrete)
        return GIVEN_NEIGHBOUR;
    return request->guess == GUESS_UNNAMED ? GIVEN_NOTHING : GIVEN_HINT;
}

/* How far an answer may be from that of the equation itself. */
typedef struct {
    bool is_known;     /* one was made; each of its numbers is NaN unless it has seen convergence */
    double of_u;       /* in the norm of error_l2 */
    double *of_values; /* of each probe's unknowns and then each measure; or of each eigenvalue */
    double relative;   /* the worst, by the rule of the caller */
    const char *worst; /* which that is */
    bool has_misfit;
    double misfit; /* by which the solution misses a condition as it was typed */
} ErrorEstimate;

/* improve.c: ways to raise the order of a solution that is already there. */
extern const Family improvement_family;

bool improvement_check(Scope *scope, Improvement kind, const Model *model);

/* Replaces u, and sets the fluxes that go with it. The outcome is that of the further solves. */
bool improve_solution(Scope *scope, const Request *request, const Task *task, double *u,
                      Fluxes *flux, Outcome *outcome);
