/* What holds and solves the linear system of a run: this process, or hypre on many ranks. */
#pragma once

#include "run/task.h"

typedef struct {
    const char *method, *reason; /* the reason is NULL if the user named the method */
    const char *label;           /* the method in one word */
    const Solver *solver;        /* NULL if it is not one of ours */
} MethodUsed;

typedef struct {
    void *context;
    Discretizer *discretize;
    /* Chooses a method and sets it up. Returns the state for `solve`, or NULL. It may cut a matrix
     * task down to this process's rows. */
    void *(*prepare)(void *context, Scope *scope, const Request *request, Task *task);
    bool (*solve)(void *state, double *u, const double *b, bool zero, Limits limits,
                  Observer observer, Outcome *outcome);
    /* The method that is set up now. */
    MethodUsed (*describe)(void *state);
} Engine;

extern const Engine local_engine;
