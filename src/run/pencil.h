/* From a problem to its eigenproblem:  (A - lambda B - lambda^2 M) u = 0,  with A in the task. */
#pragma once

#include "run/guess.h"

/* Where lambda comes from. */
typedef enum {
    BY_WEIGHT,
    BY_NAME,
    BY_RATE,    /* it stands for -d/dt */
    BY_INERTIA, /* for -d^2/dt^2, so it is the square of an angular frequency */
    BY_GROWTH   /* for -d/dt in all the rates */
} PencilKind;

typedef struct {
    PencilKind kind;
    const Operator *mass, *inertia; /* B, or NULL for the identity; M, or NULL for 0 */
    double sign;                    /* the eigenvalues that the user sees, over lambda */
    Earlier state;                  /* the solution at which a nonlinear problem is linearised */
} Pencil;

/* `model` may be NULL. The task's functions have no boundary values. */
bool create_pencil(Scope *scope, const Request *request, const Model *model, Earlier earlier,
                   Task *task, Pencil *pencil);
