/* The one way from a request to a result. */
#pragma once

#include "run/engine.h"
#include "run/guess.h"
#include "run/history.h"
#include "run/measure.h"

/* For one right-hand side. */
typedef struct {
    double *u;
    MethodUsed used;
    Outcome outcome;
    InnerSolves inner; /* of Newton's method, or of the steps in time */
    bool is_judged;    /* see NewtonResult */
    Readings readings;
} Answer;

/* How far a run in time has come. */
typedef struct {
    double t, dt;
    int steps, rejected, iterations; /* the iterations are those of the last step */
    bool is_at_wanted_time;
    bool has_met_test;          /* that of `until` */
    double swing[MAX_UNKNOWNS]; /* the range of each group of unknowns over all times */
} Clock;

/* The points of a branch: the parameter, and the first probe or measure, or else the extreme of u.
 */
typedef struct {
    double (*point)[2], *folds;
    size_t count, fold_count;
} Branch;

/* The solution at one of the times that were asked for. */
typedef struct {
    Clock clock;
    double *u, *reductions;
    ErrorEstimate estimate;
} State;

struct Result {
    Clock clock;
    State *states; /* before the last, if an estimate is wanted */
    int state_count;
    Branch branch;
    ErrorEstimate estimate;
    const Request *request;
    Task task;
    Answer *answers;
    const Answer *answer; /* the first that failed, or the last; while it runs, the present one */
    History history;      /* of the last right-hand side */
};

/* Each returns NULL only after an error; a solve that fails has a result. */
const Result *run_solve(Scope *scope, const Request *request, const Engine *engine,
                        const Watcher *watcher);
/* The same for a model that is posed already, unless that is NULL, and from an earlier solution if
 * there is one. */
const Result *run_model(Scope *scope, const Request *request, const Model *model, Earlier earlier,
                        const Watcher *watcher);

/* Adds the solver of the inner solves to the method, once they have run. */
void add_inner_solver(Scope *scope, Answer *answer);
