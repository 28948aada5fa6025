#include "linalg/vector.h"
#include "linear/plan/inner.h"

static const double working_accuracy = 1e-12;

static void apply_solve(void *state, double *out, const double *in) {
    LinearSolve *s = state;
    Outcome outcome;
    vector_zero(out, s->system->a.size);
    if (!failed(s->scope))
        solve_run(s, out, in, true, residual_limit(working_accuracy), (Observer){0}, &outcome);
}

bool exact_inverse(Scope *scope, const Operator *a, LinearMap *inverse) {
    Factors factors;
    const bool ok = direct_factor(scope, a, &factors);
    *inverse = factors.inverse;
    return ok;
}

bool linear_inverse(Scope *scope, const LinearSystem *system, Purpose purpose, LinearMap *inverse,
                    bool *is_cycle) {
    const Method unnamed = method_unnamed();
    LinearSolve *solve = solve_plan(scope, system, &unnamed, purpose);
    if (!solve)
        return false;
    if (is_by_factors(&solve->plans[0].method))
        return exact_inverse(scope, &system->a, inverse);
    if (!solve_set_up(solve))
        return false;
    const bool is_one_cycle = !solve->plans[0].reason;
    *inverse = is_one_cycle ? solve->solver->inverse : (LinearMap){apply_solve, solve, 0};
    if (is_cycle)
        *is_cycle = is_one_cycle;
    return true;
}
