/* The linear solves inside Newton's method and inside steps in time: their tally, and their
 * histories if those are wanted. */
#pragma once

#include "linear/plan/solve.h"

typedef struct {
    const char *method;
    Status status;
    int iterations;
    double rate;
    Progress *rows;
    size_t count, capacity;
} InnerSolve;

typedef struct {
    Scope *scope;
    bool keeps_histories;
    Account account;    /* of the last solver; its description is NULL until there is one */
    const char *labels; /* of all solvers so far, such as "cg+mg:V(2+2):rbgs/direct" */
    int iterations, solves_made, failures;
    Status last_status, last_failure;
    double log_reduction; /* over the iterations that count for a rate, */
    int rated_iterations; /* which are so many */
    InnerSolve *solves;
    size_t count, capacity;
} InnerSolves;

/* Solves from x = 0, and adds that to the tally. False only for an error. */
bool inner_solve(InnerSolves *inner, LinearSolve *solve, double *x, const double *b, Limits limits,
                 Outcome *outcome);
/* Takes note of a solver that is set up. True if it differs from the last. */
bool inner_note_solver(InnerSolves *inner, const Solver *solver);
/* The geometric mean of the ratios of all solves; NaN if there are none. */
double inner_rate(const InnerSolves *inner);

/* inverse.c: a^-1 as a map, for the methods that apply it many times. */
/* For MANY_SOLVES it is good to working accuracy. A ROUGH_INVERSE may be one cycle, and then
 * *is_cycle is set, unless that is NULL. The system must outlive the map. */
bool linear_inverse(Scope *scope, const LinearSystem *system, Purpose purpose, LinearMap *inverse,
                    bool *is_cycle);
/* By factors, whatever they cost. */
bool exact_inverse(Scope *scope, const Operator *a, LinearMap *inverse);
