#include "run/engine.h"

#include "run/discretizations.h"

static void *prepare(void *context, Scope *scope, const Request *request, Task *task) {
    (void)context;
    return solve_prepare(scope, &task->linear, &request->method);
}

static bool solve(void *state, double *u, const double *b, bool zero, Limits limits,
                  Observer observer, Outcome *outcome) {
    return solve_run(state, u, b, zero, limits, observer, outcome);
}

static MethodUsed describe(void *state) {
    const LinearSolve *s = state;
    const Account account = solver_account(s->scope, s->solver);
    return (MethodUsed){account.description, s->plans[s->plan].reason, account.label, s->solver};
}

const Engine local_engine = {
    .discretize = discretize_whole, .prepare = prepare, .solve = solve, .describe = describe};
