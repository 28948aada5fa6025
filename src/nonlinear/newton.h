/* Newton's method for a nonlinear problem, with the starts and the safeguards that make it work. */
#pragma once

#include "nonlinear/iterate.h"

typedef struct {
    Outcome outcome;
    InnerSolves inner;
    bool has_left_guess;   /* the solution came from another start */
    bool is_judged;        /* to be stable, or else there was a warning */
    LinearSystem jacobian; /* the last one, which lives in the scope */
    double *rhs;           /* minus the residual */
} NewtonResult;

/* False only for an error. */
bool newton_solve(Scope *scope, Discrete *discrete, double *u, const NewtonOptions *options,
                  Limits limits, Observer observer, NewtonResult *result);

void warn_of_instability(const Scope *scope);

/* fas.c: the full approximation scheme. */

typedef struct Fas Fas;

/* Sets up the cycle of `method`, for a solve from u. NULL after an error. */
Fas *fas_create(Scope *scope, Discrete *discrete, const double *u, const Method *method,
                Account *account);

/* It has no inner solves, and leaves that part of the result alone. */
bool fas_solve(Scope *scope, Fas *fas, double *u, Limits limits, Observer observer,
               NewtonResult *result);

/* continuation.c: moves a parameter towards a value, in steps as long as the solves allow. */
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
