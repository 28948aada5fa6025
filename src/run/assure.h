/* A small residual does not prove a small error. This looks at the error of a linear solve that
 * has succeeded: under `auto` it removes it, and otherwise it warns. */
#pragma once

#include "run/engine.h"
#include "run/history.h"

/* A system, and the solver that is set up for it. */
typedef struct {
    Scope *scope;
    const Task *task;
    const Engine *engine;
    void *solver;
    const double *b;
    Limits limits;
    const History *history;
} Solved;

/* May change u, and turn the outcome into a failure. False only for an error. */
bool assure_accuracy(const Solved *solved, double *u, Outcome *outcome);
