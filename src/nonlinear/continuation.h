/* Moves a parameter towards a value, in steps as long as the solves allow. */
#pragma once

#include "base/scope.h"

typedef struct {
    Scope *scope;
    /* Solves at a value, starting from the last solution that was found. */
    bool (*solve_at)(void *context, double value);
    void *context;
    bool has_solution;
    double reached; /* the value of that solution */
} Continuation;

/* Halves a step that fails, and doubles it again after one that works. False if it is stuck. */
bool continue_to(Continuation *path, double target);
