/* One run of the eigenvalue solver on the settings. */
#pragma once

#include "cli/task.h"
#include "eigen/eigen.h"

typedef struct {
    Task task;
    int count;
    EigenPairs pairs; /* of the equation as it was typed */
    double seconds;
    Record summary;
    double (*history)[2]; /* the iteration and the residual */
    size_t history_count;
} Modes;

/* `live` gets the header, and the history if that is asked for; it may be NULL. */
bool modes_run(Scope *scope, const Settings *settings, Report *live, Modes *modes);
