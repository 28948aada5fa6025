/* The first guess of a run. */
#pragma once

#include "run/task.h"

/* A solution on any grid. */
typedef struct {
    const Discrete *discrete; /* NULL if there is none */
    const double *u;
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
