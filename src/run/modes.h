/* A run of the eigenvalue solver. */
#pragma once

#include "eigen/pencil.h"
#include "run/guess.h"

typedef struct {
    Task task;
    int count;
    EigenPairs pairs;  /* of the equation as it was typed; the integral of a mode's square is 1 */
    bool from_the_top; /* no end was named, and the smooth modes are those of the largest
                          eigenvalues */
    ErrorEstimate estimate;
    const char *cause; /* of the status `unresolved` */
    double seconds;
    double (*history)[2]; /* the iteration and the residual */
    size_t history_count;
} Modes;

/* Either function may be NULL. */
typedef struct {
    void *context;
    void (*begin)(void *context, const Task *task);
    void (*row)(void *context, EigenProgress progress);
} ModesWatcher;

/* `model` may be NULL. The search starts from the earlier modes, if there are any. False only for
 * an error. */
bool run_modes(Scope *scope, const Request *request, const Model *model, Earlier earlier,
               ModesWatcher watcher, Modes *modes);
