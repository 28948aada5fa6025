#include "problem/model/problem.h"

#include "base/numeric.h"
#include "expr/expr.h"

const char *const side_names[SIDE_COUNT] = {"left", "right", "bottom", "top", "front", "back"};

bool side_is_dirichlet(const Problem *problem, int side) {
    return !problem->periodic[side / 2] &&
           !expr_uses(problem->pool, problem->side[side].value, VAR_BIT(VAR_UN));
}

bool problem_has_exact(const Problem *problem) {
    for (int field = 0; field < problem->unknown_count; field++)
        if (problem->exacts[field] != NO_EXPR)
            return true;
    return false;
}

bool check_probe(Scope *scope, const Problem *problem, const double point[3]) {
    for (int a = 0; a < problem->dim; a++) {
        const double slack = ROUNDING * (problem->high[a] - problem->low[a]);
        if (point[a] < problem->low[a] - slack || point[a] > problem->high[a] + slack)
            return refuse(scope, "the probe at %s is outside the domain",
                          problem_point(scope, problem, point));
    }
    return true;
}
