/* A small residual does not prove a small error. This is what else is found out about a solve that
 * has succeeded; verdict.c decides what it means. */
#pragma once

#include "discrete/discrete.h"
#include "linear/monitor.h"

/* A system, and the solver that is set up for it. */
typedef struct {
    Scope *scope;
    Discrete *discrete; /* NULL for a bare matrix */
    const LinearSystem *linear;
    const double *b;
    Limits limits;
    /* There is no solver after Newton's method. */
    bool (*solve)(void *solver, double *u, const double *b, bool zero, Limits limits,
                  Observer observer, Outcome *outcome);
    void *solver;
    bool is_factored, has_zero_pivot;
} Solved;

typedef enum { NO_RESONANCE, POSSIBLE_RESONANCE, CERTAIN_RESONANCE } Resonance;

typedef struct {
    /* The least relative residual for an arbitrary right-hand side, which is about epsilon times
     * the condition number; 0 if there was no cause to measure it. */
    double reachable_residual;
    bool is_against_wind; /* that was the cause */
    Resonance resonance;  /* of the continuous problem */

    /* What corrections of u have shown: */
    bool is_corrected;
    Accuracy accuracy;  /* of the u that is returned */
    double first_error; /* of the u that the solver gave */
    double group_error; /* the same as a share of its own variation, for the worst unknown */
    double lost_flux;   /* by that u, as a share of the flux through the sides */
    double work_units;
} Evidence;

/* The share of the variation of u at which an error shows in a plot or a table. */
#define VISIBLE_ERROR 1e-4

/* Under `auto` an error is removed. A named solver or tolerance keeps its answer. */
static inline bool removes_errors(const Solved *s) {
    return s->limits.error_share > 0;
}
/* The error that such an answer may have without a warning. */
Limits tolerated_error(const Solved *s);

void measure_conditioning(const Solved *s, const Outcome *outcome, Evidence *evidence);
void look_for_resonance(const Solved *s, const double *u, Evidence *evidence);
/* By iterative refinement, if the solver's own estimate leaves doubt. It may change u. */
void measure_error(const Solved *s, double *u, const Outcome *outcome, Evidence *evidence);
