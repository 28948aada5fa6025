/* The one stopping test. Success rests on the true residual, and every threshold is relative. */
#pragma once

#include "linear/rates.h"
#include "linear/settling.h"

/* Why a solver that ran has stopped. */
typedef enum {
    STATUS_RUNNING,
    STATUS_CONVERGED,
    STATUS_ROUNDOFF,
    STATUS_COMPLETED,
    STATUS_MAX_ITERATIONS,
    STATUS_STAGNATED,
    STATUS_DIVERGED,
    STATUS_BREAKDOWN,
    STATUS_INTERRUPTED,
    STATUS_UNRESOLVED, /* the accuracy that was asked for is out of reach */
    STATUS_ERROR,      /* a run of a study could not be made */
    STATUS_SLOW        /* `auto` has a more robust method to try; never the final status */
} Status;

/* Growth by this factor is divergence; transient growth of a far-from-normal iteration is less. */
#define DIVERGENCE 1e12

const char *status_name(Status status);

static inline bool status_is_success(Status status) {
    return status >= STATUS_CONVERGED && status <= STATUS_COMPLETED;
}

typedef struct {
    double tolerance;
    int iterations; /* the cap; -1 for one that suits the method */
    bool exactly;   /* run that many, whatever the residual */
    /* If this is not 0, the estimated error must also fall below this share of the variation of u,
     * or below the floor. */
    double error_share, error_floor;
    bool error_by_size; /* the share is of the largest magnitude */
    /* For one of many like solves: the share of the error that the first iteration has left in
     * those before, or 0; and that little is to be gained, so a full multigrid pass would not pay.
     */
    double first_gain;
    bool is_near;
    double rhs_norm; /* if the caller has found it on its way; else 0 */
} Limits;

static inline Limits residual_limit(double tolerance) {
    return (Limits){.tolerance = tolerance, .iterations = -1};
}

/* No less than a few rounding errors of u. */
double allowed_error(Limits limits, Accuracy accuracy);

/* One row of the history. */
typedef struct {
    int iteration, planned; /* the count, if that is fixed, or 0 */
    double residual, target, work_units, step_max;
    double ratio, relative; /* the residual over the one before, and over the reference */
    double error;           /* NaN unless the observer measures it */
} Progress;

typedef struct {
    void (*row)(void *context, const Progress *progress);
    void (*note)(void *context, const char *text);
    /* Without this, a method need not form its iterates. */
    double (*error_of)(void *context, const double *u);
    void *context;
} Observer;

typedef struct {
    Status status;
    const char *cause; /* of a failure, or NULL */
    int iterations;
    double residual, reference; /* Euclidean; the tolerance is relative to the reference */
    bool has_rhs;               /* otherwise the solution is 0 */
    bool rows_differ;
    Accuracy accuracy;
    double first_gain; /* see Limits; 0 if it was not seen */
    Rates rates;
    double work_units, g_eff;
    double setup_seconds, solve_seconds;
} Outcome;

typedef struct {
    Scope *scope;
    const Operator *a;
    const double *b;
    Limits limits;
    Observer observer;
    bool rows_differ; /* in size, so much that the residual's norm sees only the large ones */
    /* The true u and b are 2^exponent times those in use, as are all norms here. */
    int exponent;
    double *scaled_b, *true_u; /* made when they are first needed */
    double rhs_norm, reference;
    double true_reference; /* before any scaling */
    double target;         /* of the residual; it is lowered while the error is too large */
    Settling settling;     /* it has no samples if nobody asks for the error */
    int settled_at;        /* the last iteration that it has seen */
    /* For an operator that is not at hand, a is NULL; this then gives the rounding error. */
    double (*measure_noise)(void *context);
    void *noise_context;
    /* For the method that is running: */
    int first_iteration, cap;
    int window;          /* iterations over which progress is judged */
    double slowest_rate; /* STATUS_SLOW above this; 0 for no such limit */

    Status status;
    const char *cause;
    int iteration;
    PastResidual *history;
    size_t capacity;
    double operations, last_operations, step_max, observer_seconds;
    double noise; /* the rounding error of the residual, when it was last measured */
    int next_noise;
    int halved_at, halving_time; /* when the residual last halved, and how long that took */
    double verified;             /* the true residual when an estimate last claimed success */
} Monitor;

/* Records row 0. `reference` is the norm of b, or 0 to use the first residual. */
void monitor_start(Monitor *m, double reference, double residual, const double *u);
/* Readies the monitor for a method, at the start or after another one. */
void monitor_resume(Monitor *m, int default_cap, int window, double slowest_rate);
void monitor_count(Monitor *m, double operations);

/* Ends an iteration with no test. */
void monitor_record(Monitor *m, double residual, const double *u);
/* Ends an iteration that is already past, with no test. Its error is given, or NaN. */
void monitor_record_past(Monitor *m, double residual, double error);
/* Ends an iteration with its true residual. */
void monitor_check(Monitor *m, double residual, const double *u);
/* Ends an iteration with the residual of a recurrence. If that might stop the solve, nothing is
 * recorded and the result is false: the caller must go on to monitor_verify. */
bool monitor_estimate(Monitor *m, double estimate, const double *u);
void monitor_verify(Monitor *m, double estimate, double residual, const double *u);
/* Stops with a failure, unless the residual is already at the rounding level. */
void monitor_fail(Monitor *m, Status status, const char *cause, const double *u);

/* Will the next iterate be looked at, so that a method that does not form it should expect it? */
bool monitor_samples(const Monitor *m, double residual);

void monitor_note(const Monitor *m, const char *text);
/* The residual of an iteration, in the present scale. */
static inline double monitor_past(const Monitor *m, int iteration) {
    return ldexp(m->history[iteration].mantissa, m->history[iteration].exponent - m->exponent);
}

static inline double monitor_residual(const Monitor *m) {
    return monitor_past(m, m->iteration);
}

/* Scales u and b by a power of two, if squares of the residual would soon leave the range of a
 * double. That changes no digit. True if it has, so that a method must forget its vectors. */
bool monitor_rescale(Monitor *m, double *u);
/* Replaces the iterate by 0. */
void monitor_start_over(Monitor *m, double *u, size_t size);

/* `stationary`: g_eff goes by the asymptotic rate, not by the mean one. */
Outcome monitor_outcome(Monitor *m, const double *u, bool stationary);
