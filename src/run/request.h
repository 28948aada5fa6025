/* All that a run is asked to do. Nothing below the command line reads an option. */
#pragma once

#include "io/plot/scene.h"
#include "nonlinear/iterate.h"
#include "problem/parse/text.h"
#include "time/march.h"

/* A matrix that takes the place of a problem. */
typedef struct {
    const char *path;  /* NULL if there is none */
    const Csr *loaded; /* if it has been read already */
    const char *rhs_path;
    Source mass;
} MatrixInput;

typedef enum { GUESS_UNNAMED, GUESS_ZERO, GUESS_RANDOM, GUESS_GIVEN } GuessKind;

typedef struct {
    Source source;
    int coordinates;
    double point[3];
} Probe;

typedef struct {
    Source source;
    int coordinates; /* of both ends together */
    double from[3], to[3];
    int points;
} CutLine;

/* The values that one definition is to take, one after another. */
typedef struct {
    const char *name; /* NULL if there is none */
    const double *values;
    int count;
    bool is_branch; /* follow it by arclength, between the two values */
} Course;

typedef enum { IMPROVE_RICHARDSON, IMPROVE_DEFERRED, IMPROVE_ROMBERG } Improvement;

/* What it adds to the order; it may be UNNAMED. */
static inline int added_order(int improvement) {
    if (improvement == UNNAMED)
        return 0;
    return improvement == IMPROVE_ROMBERG ? 4 : 2;
}

typedef enum { ESTIMATE_AUTO, ESTIMATE_ON, ESTIMATE_OFF } EstimateRule;

typedef struct {
    int method;
    int count;    /* 0 for the default */
    int which;    /* 0 for the smallest, 1 for the largest, or UNNAMED */
    double shift; /* or NaN */
    double shift_imag;
    bool is_untransformed;
} WantedModes;

typedef struct {
    ProblemText problem; /* its `initial` is the guess, if that is given */
    MatrixInput matrix;
    const Discretization *discretization; /* or NULL */
    int scheme;                           /* or UNNAMED */
    Neumann neumann;
    DeltaRule delta_rule;
    double delta;
    int improvement;  /* or UNNAMED */
    int coefficients; /* or UNNAMED */
    EstimateRule estimate;
    double accuracy;     /* or 0 */
    bool keeps_grid;     /* the accuracy is not to lead to elements */
    double max_unknowns; /* or 0, for a limit that suits the problem */

    GuessKind guess;
    unsigned long seed;
    Method method;
    bool jacobian_free, backtrack;
    Limits limits;
    bool wants_algebraic_error, keeps_inner_histories;
    bool is_rung; /* it is made only to estimate the error of another, which reads little of it */
    bool is_in_study;         /* its error will be compared with that on other grids */
    bool is_refined_by_study; /* and its cells may be too large on purpose */

    const Probe *probes;
    int probe_count;
    const CutLine *cuts;
    int cut_count;
    Controls picture;
    bool is_in_time, refines_time; /* the second, as a run of a study */
    MarchOptions march;
    const char *checkpoint, *resume; /* paths, or NULL */
    int frames;                      /* how many to take, if no times are given */
    bool keeps_fields;               /* and the cuts, at each of those, and in 1D at each step */
    Course course;
    bool wants_modes;
    WantedModes modes;
} Request;

/* An estimate is made unasked only if the choice of the method was left to us. */
static inline bool wants_estimate(const Request *r) {
    if (r->estimate != ESTIMATE_AUTO)
        return r->estimate == ESTIMATE_ON;
    if (r->wants_modes)
        return !r->modes.method;
    return r->method.solver == SOLVER_AUTO && !r->limits.exactly && !r->problem.homogeneous &&
           (!r->is_in_time || r->march.stepper == usual_stepper);
}

static inline NewtonOptions newton_options(const Request *request, Given given) {
    return (NewtonOptions){.jacobian_free = request->jacobian_free,
                           .backtrack = request->backtrack,
                           .judges_stability = request->backtrack && !request->is_rung &&
                                               !request->course.name && !request->limits.exactly &&
                                               request->method.solver == SOLVER_AUTO,
                           .given = given,
                           .inner = request->method,
                           .keeps_inner_histories = request->keeps_inner_histories};
}
