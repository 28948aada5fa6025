#include "run/balance.h"

#include "base/numeric.h"
#include "base/team.h"
#include "linalg/vector.h"
#include "solvers/singular.h"

/* NaN if the system on that grid cannot be had. */
static double excess_on(const Discrete *d, int resize) {
    Scope work = scope_beside(d->scope);
    Discrete *other = discrete_resized(&work, d, resize);
    double *b = other ? NEW(&work, double, other->size) : NULL;
    LinearSystem linear;
    const bool ok = b && other->kind->linearise(&work, other, (State){0}, &linear, b) &&
                    linear.a.singular && find_null_space(&work, &linear);
    const double excess = ok ? nullspace_project(&linear.null, b) : MISSING;
    scope_free(&work);
    return excess;
}

static double team_norm(Scope *scope, const double *x, size_t size) {
    return sqrt(team_total(scope, square(vector_norm(x, size))));
}

bool balance_data(Scope *scope, const Discrete *d, LinearSystem *linear, double *b,
                  double *removed) {
    const NullSpace *null = &linear->null;
    *removed = 0;
    if (!null->dimension)
        return true;
    if (!find_null_space(scope, linear))
        return false;
    const double typical =
        team_norm(scope, b, null->size) / team_norm(scope, null->weights[0], null->size);
    const double excess = nullspace_project(null, b);
    double change = 0, volume = 1;
    *removed = fabs(excess) > 1e-12 * typical ? excess : 0;
    /* A real imbalance is the same on every grid; an error of discretization is not. */
    for (int k = 0; k < 4 && fabs(*removed) > 1.5 * change && !failed(scope); k++)
        change = fmax(change, fabs(excess_on(d, RESIZE_SHIFTED + k) - excess));
    if (fabs(*removed) <= 1.5 * change)
        return !failed(scope);
    const Problem *problem = d->model.problem;
    for (int a = 0; a < problem->dim; a++)
        volume *= problem->high[a] - problem->low[a];
    return refuse(scope,
                  "there is no solution: no side fixes u, so the source must balance the flux "
                  "through the sides, but the imbalance is %.6g (%.6g per unit volume)",
                  excess * volume, excess);
}
