#include "linear/plan/singular.h"

#include "linalg/vector.h"
#include "linear/plan/solve.h"

/* The null vector decides which data have a solution, so it is wanted to the last digits. */
static const double null_tolerance = 1e-13;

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
    if (!solve_quietly(work, system, v[1], v[0], null_tolerance, &outcome))
        return false;
    vector_mix(x, 1, x, 1, v[1], a->size);
    return status_is_success(outcome.status) ||
           refuse(work, "the problem is singular, and its null vector could not be found");
}

bool find_null_space(Scope *scope, LinearSystem *system) {
    const Operator *a = &system->a;
    if (!system->null.dimension || system->null.right)
        return true;
    double **right = vectors_create(scope, 1, a->size);
    double **left = a->symmetric ? right : vectors_create(scope, 1, a->size);
    WORK_SCOPE(work, scope);
    LinearSystem transposed;
    bool ok = right && left && find_null_vector(&work, system, right[0]);
    if (ok && left != right)
        ok = linear_transpose(&work, system, &transposed) &&
             find_null_vector(&work, &transposed, left[0]);
    scope_free(&work);
    return ok && nullspace_adopt(&system->null, right, left);
}
