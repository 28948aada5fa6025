/* Chooses what the user left unnamed, from the class of the operator and what it is wanted for. */
#pragma once

#include "linear/solver.h"
#include "linear/survey.h"

typedef enum {
    ONE_SOLVE,
    FEW_SOLVES,   /* as for the stages of some steps in time */
    MANY_SOLVES,  /* hundreds, to full accuracy, as for eigenvalues */
    ROUGH_INVERSE /* a cycle, if one will do, to precondition a method of the caller's */
} Purpose;

typedef struct {
    Method method;
    const char *reason;  /* NULL if the user named the solver */
    double slowest_rate; /* beyond this the next plan takes over; 0 for never */
} Plan;

static inline bool is_by_factors(const Method *method) {
    return method->solver == SOLVER_DIRECT || method->precond == PRECOND_DIRECT;
}

enum { MAX_PLANS = 8 };

/* The methods to try, in order. There is more than one only if the user named nothing. */
int choose_plans(Scope *scope, const LinearSystem *system, const Method *named, Purpose purpose,
                 Plan *plans);

/* costs.c: the cost model of `auto`: where a method costs less than the one after it.
 * docs/tuning.md has the measurement behind each number. */
/* Why factors cost less than any iteration, or NULL if they do not. */
const char *case_for_factors(const Survey *s, Purpose purpose);

bool couples_evenly(const Survey *s);

bool cycles_alone_pay(const Survey *s);
bool coarsens_aggressively(const Survey *s);
bool has_large_jumps(const Survey *s);
bool has_many_waves(const Survey *s);
bool has_costly_coarsest_grid(const Survey *s);
bool coupled_cycle_pays(const Survey *s);
bool block_preconditioner_pays(const Survey *s);
bool may_be_indefinite(const Survey *s);
bool factors_are_costly(const Survey *s);
bool iterating_on_pays(const Survey *s);

/* cycle_defaults.c: the parts of a multigrid cycle that nobody has named. Fills them in, to suit
 * the operator and the outer solver. */
void complete_cycle(const Survey *survey, Method *method);

/* The damping that smooths best on Poisson's equation. */
double default_smoother_omega(const MultigridOptions *options, int dim, bool symmetric);
