#include "nonlinear/newton.h"

enum { MOST_HALVINGS = 10 };
/* A step that ends this near to the target, by rounding, lands on it. */
static const double rounding = 1e-9;

static bool step_to(Continuation *path, double value) {
    if (!path->solve_at(path->context, value))
        return false;
    path->has_solution = true;
    path->reached = value;
    return true;
}

bool continue_to(Continuation *path, double target) {
    if (!path->has_solution)
        return step_to(path, target);
    const double whole = target - path->reached;
    for (int halvings = 0; halvings <= MOST_HALVINGS && !failed(path->scope);) {
        const double step = ldexp(whole, -halvings);
        const bool arrives = fabs(target - path->reached) <= fabs(step) * (1 + rounding);
        const bool solved = step_to(path, arrives ? target : path->reached + step);
        if ((solved && arrives) || interrupted(path->scope))
            return solved && arrives;
        halvings = solved ? max_int(halvings - 1, 1) : halvings + 1;
    }
    return false;
}
