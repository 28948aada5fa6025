/* The residual history of a solve, and whoever watches it. */
#pragma once

#include "run/request.h"

enum {
    COLUMN_ITERATION,
    COLUMN_RESIDUAL,
    COLUMN_RATIO,
    COLUMN_ERROR,
    COLUMN_ERROR_RATIO,
    COLUMN_WORK,
    COLUMN_STEP,
    COLUMN_ALGEBRAIC_L2,
    COLUMN_ALGEBRAIC_ENERGY,
    COLUMN_RELATIVE,
    COLUMN_COUNT
};

typedef struct Result Result;

/* One round of refinement. */
typedef struct {
    int number;
    size_t unknowns;
    double error_of_u, relative_error;
    int count; /* of the probes and measures, or the eigenvalues */
    const double *values;
    const Request *request;
    const Problem *problem;
} Round;

/* Hears of a run as it goes. Any function may be NULL. */
typedef struct {
    void *context;
    bool wants_rows;     /* so the errors are measured at each iteration */
    bool wants_readings; /* all of them, at each step in time */
    bool keeps_rows;     /* in the result */
    /* The task is posed and the method chosen. */
    void (*begin)(void *context, const Result *result);
    /* A solve starts on one of several right-hand sides. */
    void (*column)(void *context, int column);
    void (*row)(void *context, const double row[COLUMN_COUNT], const Progress *progress);
    void (*note)(void *context, const char *text);
    /* A continuation has come to one of its values, or has failed on the way there. */
    void (*arrive)(void *context, double value, const Result *result);
    void (*round)(void *context, const Round *round);
    /* A run in time is at its start, or has taken a step. */
    void (*moment)(void *context, const Result *result);
} Watcher;

typedef struct {
    Scope *scope;
    const Watcher *watcher;
    double norm_scale;
    ErrorMeter meter; /* it has no function if no solution is known */
    /* If the algebraic error is wanted: the system, its solution and two spare vectors, and the
     * last two norms. */
    const LinearSystem *system;
    double **vectors, algebraic[2];
    double (*rows)[COLUMN_COUNT];
    size_t count, capacity;
    double last_error;
} History;

/* From now on, measures each iterate against the solution of A u = b. */
bool watch_algebraic_error(History *history, const LinearSystem *system, const double *b);
Observer history_observer(History *history);
void history_note(const History *history, const char *text);
