#include "solvers/singular.h"

#include "base/numeric.h"
#include "discretize/field.h"
#include "linalg/vector.h"
#include "solvers/solve.h"

/* x = 1 + d, where A d = -A 1. */
static bool find_null_vector(Scope *work, const LinearSystem *system, double *x) {
    const Operator *a = &system->a;
    double **v = vectors_create(work, 2, a->size);
    if (!v)
        return false;
    operator_ones(a, x);
    if (operator_residual(a, v[0], x, v[1]) <= 8 * operator_noise(a, x, v[1]))
        return true;
    Outcome outcome;
    if (!solve_quietly(work, system, v[1], v[0], 1e-13, &outcome))
        return false;
    vector_mix(x, 1, x, 1, v[1], a->size);
    return status_is_success(outcome.status) ||
           refuse(work, "the problem is singular, and its null vector could not be found");
}

bool nullspace_create(Scope *scope, const System *system, NullSpace *null) {
    const LinearSystem *linear = &system->linear;
    double **v = vectors_create(scope, linear->a.symmetric ? 2 : 3, linear->a.size);
    if (!v)
        return false;
    *null = (NullSpace){linear->a.size, v[linear->a.symmetric ? 1 : 2], v[1], v[0]};
    field_volumes(system->space, null->volumes);
    Scope work = scope_beside(scope);
    LinearSystem transposed;
    const bool ok = find_null_vector(&work, linear, null->right) &&
                    (linear->a.symmetric || (linear_transpose(&work, linear, &transposed) &&
                                             find_null_vector(&work, &transposed, null->left)));
    scope_free(&work);
    return ok;
}

double nullspace_project(const NullSpace *null, double *b) {
    const double excess =
        vector_dot(null->left, b, null->size) / vector_dot(null->left, null->volumes, null->size);
    vector_mix(b, 1, b, -excess, null->volumes, null->size);
    return excess;
}

void nullspace_centre(const NullSpace *null, double *u) {
    const double shift = vector_dot(null->volumes, u, null->size) /
                         vector_dot(null->volumes, null->right, null->size);
    vector_mix(u, 1, u, -shift, null->right, null->size);
}

bool judge_imbalance(Scope *scope, const Problem *problem, double excess, double size,
                     ExcessOn *excess_on, void *context, double *removed) {
    double change = 0, volume = 1;
    *removed = fabs(excess) > 1e-12 * size ? excess : 0;
    /* A real imbalance is the same on every grid; an error of discretization is not. */
    for (int extra = 0; extra < 4 && fabs(*removed) > 1.5 * change && !failed(scope); extra++) {
        int cells[3] = {0};
        for (int a = 0; a < problem->dim; a++)
            cells[a] =
                (problem->cells[a] < 16 ? 2 * problem->cells[a] : problem->cells[a] / 2) + extra;
        change = fmax(change, fabs(excess_on(context, cells) - excess));
    }
    if (fabs(*removed) <= 1.5 * change)
        return !failed(scope);
    for (int a = 0; a < problem->dim; a++)
        volume *= problem->high[a] - problem->low[a];
    return refuse(scope,
                  "there is no solution: no side fixes u, so the source must balance the flux "
                  "through the sides, "
                  "but the imbalance is %.6g (%.6g per unit volume)",
                  excess * volume, excess);
}

/* NaN if the system on that grid cannot be had. */
static double excess_on_grid(void *context, const int cells[3]) {
    const System *system = context;
    Scope work = scope_beside(system->scope);
    System *other = system_create(&work, &system->model, cells);
    NullSpace null;
    const bool ok = other && system_assemble(&work, other, NULL) && other->linear.a.singular &&
                    nullspace_create(&work, other, &null);
    const double excess = ok ? nullspace_project(&null, other->rhs) : MISSING;
    scope_free(&work);
    return excess;
}

bool balance_data(Scope *scope, System *system, const NullSpace *null, double *removed) {
    const double size =
        vector_norm(system->rhs, null->size) / vector_norm(null->volumes, null->size);
    return judge_imbalance(scope, system->model.problem, nullspace_project(null, system->rhs), size,
                           excess_on_grid, system, removed);
}
