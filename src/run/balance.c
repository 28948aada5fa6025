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

static double team_gross(Scope *scope, const double *x, size_t size) {
    double sum = 0;
    for (size_t i = 0; i < size; i++)
        sum += fabs(x[i]);
    return team_total(scope, sum);
}

/* A real imbalance is the same on every grid; an error of discretization is not. Cheap grids may
 * miss a small source, so a large imbalance must also change on fine ones. */
static bool is_real(const Discrete *d, double excess, double gross) {
    /* Sources of one sign cannot balance. */
    if (fabs(excess) > 0.99 * gross && d->unknowns > 100)
        return true;
    double change = 0;
    for (int k = 0; k < RESIZE_VARIANTS && fabs(excess) > 1.5 * change && !failed(d->scope); k++)
        change = fmax(change, fabs(excess_on(d, RESIZE_CHEAP + k) - excess));
    if (fabs(excess) > 1.5 * change || fabs(excess) <= 1e-3 * gross)
        return fabs(excess) > 1.5 * change;
    double low = HUGE_VAL, high = -HUGE_VAL;
    for (int k = 0; k < RESIZE_VARIANTS && !failed(d->scope); k++) {
        const double other = excess_on(d, RESIZE_THOROUGH + k);
        low = fmin(low, other);
        high = fmax(high, other);
    }
    const double middle = (low + high) / 2;
    return fabs(middle) > 1.5 * (high - low) && middle / excess > 0.1 &&
           (fabs(middle) > 1.5 * fabs(middle - excess) || fabs(excess) > 0.5 * gross);
}

static double excess_on_finer_mesh(const Discrete *d, int k) {
    Scope work = scope_beside(d->scope);
    Discrete *fine = discrete_resized(&work, d, RESIZE_FINER);
    double *b = fine ? NEW(&work, double, fine->size) : NULL;
    LinearSystem linear;
    const bool ok = b && fine->kind->linearise(&work, fine, (State){0}, &linear, b) &&
                    find_null_space(&work, &linear) && k < linear.null.dimension;
    const double excess = ok ? vector_dot(linear.null.left[k], b, fine->size) : MISSING;
    scope_free(&work);
    return excess;
}

/* Quadrature, and cells in place of a curve, may spoil the balance by a multiple of h^2. */
static bool check_balance_on_mesh(Scope *scope, const Discrete *d, const NullSpace *null,
                                  const double *b) {
    const Problem *problem = d->model.problem;
    const double slack = fmin(0.02, 2 / square(d->cells_across));
    for (int k = 0; k < null->dimension; k++) {
        const double *left = null->left[k];
        const double net = vector_dot(left, b, null->size), largest = vector_max(left, null->size);
        double gross = 0, noise = 0;
        for (size_t i = 0; i < null->size; i++) {
            gross += fabs(left[i] * b[i]);
            noise += 1e-12 * largest * fabs(b[i]);
        }
        if (fabs(net) <= noise + 1e-10 * gross)
            continue;
        const bool is_flow =
            problem->form.has_multiplier && fabs(left[null->size - 1]) > largest / 2;
        const char *what = is_flow ? "the flows in and out" : "the sources and loads that drive it";
        const bool is_exact = !problem->mesh || problem->mesh_is_exact;
        if (fabs(net) > slack * gross ||
            (is_exact && fabs(excess_on_finer_mesh(d, k) - net) < 0.1 * fabs(net)))
            return refuse(scope,
                          "there is no solution: nothing resists %s, so %s must balance, but "
                          "%.3g%% of them is left over",
                          null->names[k], what, 100 * fabs(net) / gross);
        if (!is_exact && fabs(net) > 1e-5 * gross)
            warn(scope,
                 "nothing resists %s, and %.2g%% of %s is left over; that was taken for an error "
                 "of the mesh, and spread over the domain",
                 null->names[k], 100 * fabs(net) / gross, what);
    }
    return true;
}

bool check_nonlinear_balance(Scope *scope, Discrete *d) {
    Scope work = scope_beside(scope);
    double *b = d->mesh ? NEW(&work, double, d->size) : NULL;
    LinearSystem linear;
    if (b && d->kind->linearise(&work, d, (State){0}, &linear, b) && linear.null.left)
        check_balance_on_mesh(&work, d, &linear.null, b);
    scope_free(&work);
    return !failed(scope);
}

/* The other formulas for u_n do not conserve, so the usual one judges the data. */
static bool check_with_ghost_formula(Scope *scope, const Discrete *d) {
    Scope work = scope_beside(scope);
    Model model = d->model;
    model.neumann = NEUMANN_GHOST;
    Discrete *twin = d->kind->resized(&work, d, &model, RESIZE_NOT);
    double *b = twin ? NEW(&work, double, twin->size) : NULL, removed;
    LinearSystem linear;
    const bool ok = b && discrete_assemble(&work, twin, (State){0}, &linear, b) &&
                    balance_data(&work, twin, &linear, b, &removed);
    scope_free(&work);
    return ok;
}

bool balance_data(Scope *scope, const Discrete *d, LinearSystem *linear, double *b,
                  double *removed) {
    const NullSpace *null = &linear->null;
    *removed = 0;
    if (!null->dimension)
        return true;
    const bool conserves = d->model.neumann == NEUMANN_GHOST;
    if (!find_null_space(scope, linear) || (!conserves && !check_with_ghost_formula(scope, d)))
        return false;
    if (d->mesh) {
        const bool is_balanced = check_balance_on_mesh(scope, d, null, b);
        *removed = nullspace_project(null, b);
        return is_balanced;
    }
    const double gross =
        team_gross(scope, b, null->size) / team_gross(scope, null->weights[0], null->size);
    const double excess = nullspace_project(null, b);
    if (fabs(excess) <= 1e-12 * gross)
        return !failed(scope);
    *removed = excess;
    const Problem *problem = d->model.problem;
    double volume = 1;
    for (int a = 0; a < problem->dim; a++)
        volume *= problem->high[a] - problem->low[a];
    if (conserves && is_real(d, excess, gross))
        return refuse(scope,
                      "there is no solution: no side fixes u, so the source must balance the flux "
                      "through the sides, but the imbalance is %.6g (%.6g per unit volume)",
                      excess * volume, excess);
    if (fabs(excess) > 0.05 * gross)
        warn(scope,
             "on this grid the sources miss their balance by %.0f%%, which was spread over the "
             "domain; raise n",
             100 * fabs(excess) / gross);
    return !failed(scope);
}
