/* A linear solve from end to end: choose, set up, iterate, and move on to a more robust method if
 * the choice was ours and it stalls. One set-up serves many right-hand sides. */
#pragma once

#include "linear/plan/plan.h"

typedef struct {
    Scope *scope;
    const LinearSystem *system;
    Plan plans[MAX_PLANS];
    int plan_count, plan;
    Scope own; /* of the solver that is set up */
    Solver *solver;
    const char *wanted_library; /* the error that kept a plan from factoring, or NULL */
    double diagonal_range;
    double setup_seconds; /* not yet reported */
} LinearSolve;

/* Chooses the plans; and sets up the first that can be. */
LinearSolve *solve_plan(Scope *scope, const LinearSystem *system, const Method *named,
                        Purpose purpose);
bool solve_set_up(LinearSolve *solve);
/* Both, for ONE_SOLVE. */
LinearSolve *solve_prepare(Scope *scope, const LinearSystem *system, const Method *named);

/* Improves u. `zero` says that u is 0. False only for an error.
 * If the null space is known, b must be projected already, and u is returned centred. */
bool solve_run(LinearSolve *solve, double *u, const double *b, bool zero, Limits limits,
               Observer observer, Outcome *outcome);

/* Solves from zero with no method named and nothing printed. */
bool solve_quietly(Scope *scope, const LinearSystem *system, double *u, const double *b,
                   double tolerance, Outcome *outcome);
