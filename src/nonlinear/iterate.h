/* The iterate of a nonlinear solve, with its residual and its Jacobian. */
#pragma once

#include "discrete/discrete.h"
#include "linear/plan/inner.h"
#include "problem/inspect/inspect.h"

/* What u holds at the call. */
typedef enum {
    GIVEN_NOTHING,  /* 0 */
    GIVEN_HINT,     /* if it leads nowhere, the usual starts are tried */
    GIVEN_NEIGHBOUR /* a solution close by, on a branch that must not be left */
} Given;

typedef struct {
    bool jacobian_free;
    bool backtrack;        /* otherwise it is the textbook's method: one start, and full steps */
    bool is_for_start;     /* of a finer grid; an unknown too small to show in the norms may lag */
    bool judges_stability; /* and warns of an unstable solution */
    Given given;
    Method inner;
    bool keeps_inner_histories;
} NewtonOptions;

typedef struct {
    Scope *scope;
    Discrete *discrete;
    const NewtonOptions *options;
    Admissible admissible;
    Monitor monitor; /* it keeps the history of all attempts; the stopping test is in steps.c */
    bool has_history;
    double first_noise; /* the rounding error of the first residual */

    double *u, *rhs; /* rhs is minus the residual */
    double residual, imbalance;
    Accuracy accuracy;
    double *step, *trial, *trial_rhs, *spare;
    double trial_residual;
    const char *barrier; /* what the last trial was held back from, or NULL */
    double barrier_value;

    Scope own;  /* holds the Jacobian and its solver */
    Scope kept; /* an earlier `own`, whose factors still precondition */
    LinearMap factors;
    LinearSystem linear;
    LinearSolve *solve;
    bool stale; /* the Jacobian is that of an earlier iterate */
    InnerSolves inner;
    int last_inner_iterations;
    double setup_seconds;
} Iterate;

Iterate *iterate_create(Scope *scope, Discrete *discrete, double *u, const NewtonOptions *options,
                        Limits limits, Observer observer);

/* Goes to a state, as a new row of the history. False, with no row, if the equation or its
 * Jacobian is not finite there. */
bool iterate_restart(Iterate *it, const double *start);
/* The same for u as it is, with no Jacobian. */
bool iterate_note_start(Iterate *it);
/* Brings the Jacobian up to date. False at a fault. */
bool iterate_linearise(Iterate *it);
/* Sets up a solver for the Jacobian, or for a system made from it. NULL if there is none. */
LinearSolve *iterate_solver(Iterate *it, Scope *scope, const LinearSystem *system);
/* x = A^-1 b, roughly. False if nothing was gained. */
bool iterate_solve(Iterate *it, LinearSolve *solve, double *x, double *b, double tolerance);

/* The same with the Jacobian, whose solver is set up when it is first needed. */
bool iterate_solve_jacobian(Iterate *it, double *x, double *b, double tolerance);

/* Moves the values of a start that the equation does not admit to just within its range. */
bool iterate_admit(Iterate *it, double *start);
/* trial = u + share step, but short of any value that the equation does not admit. False if its
 * residual is not finite. */
bool iterate_try(Iterate *it, double share);
/* Makes the trial the iterate, and a row of the history. */
void iterate_accept(Iterate *it);

/* A change of u that is too small to matter. */
double iterate_tolerance(const Iterate *it);
/* Stops if the count of steps is used up, or at an interrupt or an error. */
bool iterate_may_go_on(Iterate *it);
void iterate_stop(Iterate *it, Status status, const char *cause);

/* starts.c: first guesses for Newton's method that need only the problem. Each fills u, and is
 * false if it has none to give. */
/* The harmonic extension of the boundary values; without any, the level that the sides draw u to.
 */
bool lifted_start(Scope *scope, const Discrete *d, double *u);

/* The same, plus a bump whose height balances the equation on average. This serves where the
 * diffusion or a condition vanishes at the harmonic one. */
bool balanced_start(Scope *scope, Discrete *d, double *u);

/* steps.c, pseudo_time.c and loading.c: ways to go from an iterate to a solution. Each runs until
 * the monitor has a status. */
/* Newton's steps, damped if that is asked for. Returns the number that had to be cut short. */
int take_newton_steps(Iterate *it, bool damped);

/* Implicit steps along u_t = -F(u), as long as the nonlinearity allows. When they have become
 * Newton's steps, it returns with the status still STATUS_RUNNING. */
void take_pseudo_time_steps(Iterate *it);
/* From zero, up to the whole load. Returns the share of it that was reached. */
double raise_load(Iterate *it);
