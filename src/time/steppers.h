/* The methods that take one step in time. */
#pragma once

#include "time/predictor.h"

enum { MAX_STAGES = 7 };

/* A Runge-Kutta method whose stages are explicit or diagonally implicit. */
typedef struct {
    Choice choice;
    int order, stages;
    double a[MAX_STAGES][MAX_STAGES], b[MAX_STAGES];
    double error[MAX_STAGES]; /* b, less the weights of an embedded method; or all 0 */
    /* For an explicit one: the reach of its stability along the real and the imaginary axis. */
    double reach[2];
    bool is_bdf2;
} Stepper;

extern const Family stepper_family;
extern const Stepper *const usual_stepper;

/* Forward Euler, whose stability limit `analyze` gives for an implicit method. */
extern const Stepper *const plainest_stepper;

static inline bool stepper_is_explicit(const Stepper *stepper) {
    for (int i = 0; i < stepper->stages; i++)
        if (stepper->a[i][i] != 0)
            return false;
    return true;
}

static inline bool has_embedded_method(const Stepper *stepper) {
    for (int i = 0; i < stepper->stages; i++)
        if (stepper->error[i] != 0)
            return true;
    return false;
}

/* Then its last stage is at the new state, and the next step may start from that slope. */
static inline bool is_stiffly_accurate(const Stepper *m) {
    for (int j = 0; j < m->stages; j++)
        if (m->a[m->stages - 1][j] != m->b[j])
            return false;
    return true;
}

/* The k of its implicit stages, over the length of a step; 0 if it has none. */
static inline double implicit_share(const Stepper *stepper) {
    return stepper->is_bdf2 ? 2.0 / 3 : stepper->a[stepper->stages - 1][stepper->stages - 1];
}

/* The solution at one time, with what the next step may use of the last. */
typedef struct {
    double t;
    double *y, *slope; /* the slope is that of the last stage */
    double *before;    /* the state at the start of the last step */
    double last_step;  /* 0 at the start and at a switch, where nothing carries over */
} Moment;

/* The last states of BDF2 with fixed steps on a fixed equation, the newest first. Their arrays
 * serve in turn as that of the next state. */
typedef struct {
    double *y[PAST_STATES];
    int count; /* of those that the next guess uses; more than 2 only after equal steps */
} Past;

typedef struct {
    Stages *stages;
    const Stepper *stepper;
    Past *past;    /* or NULL */
    double margin; /* stages stay this far inside their step, where the data may jump at its ends */
    double **slopes, *base;
} Stepping;

/* From one moment to another, whose time is set. `error` gets the embedded estimate, unless it is
 * NULL. False if a stage has no solution. */
bool take_step(const Stepping *s, const Moment *from, Moment *to, double *error);
