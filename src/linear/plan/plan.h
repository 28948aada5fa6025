/* Chooses what the user left unnamed, from the class of the operator and what it is wanted for. */
#pragma once

#include "linear/plan/costs.h"
#include "linear/solver.h"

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
