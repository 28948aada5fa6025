/* Flexible GMRES of Saad: it keeps z_k = M^-1 v_k, so M may vary, and it minimises the true
 * residual. The basis grows on first use, as a short solve needs little of it. */
#include "linalg/vector.h"
#include "linear/solver.h"

#include <float.h>

enum { DEFAULT_RESTART = 30, LONGEST_BASIS = 20000 };

typedef struct {
    int most;
    double **v, **z;
    double **h;            /* the columns of the Hessenberg matrix, rotated to a triangle */
    double *c, *s, *g, *y; /* the rotations, the rotated right-hand side, and workspace */
    double *iterate;
} Gmres;

bool gmres_setup(Solver *solver) {
    Scope *scope = solver->scope;
    const int restart =
        solver->method.restart == UNNAMED ? DEFAULT_RESTART : solver->method.restart;
    const int most = (int)fmin(restart ? min_int(restart, LONGEST_BASIS) : LONGEST_BASIS,
                               (double)solver->a->unknowns + 1);
    Gmres *g = solver->state = NEW(scope, Gmres, 1);
    if (!g)
        return false;
    *g = (Gmres){most,
                 NEW(scope, double *, most + 1),
                 NEW(scope, double *, most),
                 NEW(scope, double *, most),
                 NEW(scope, double, most),
                 NEW(scope, double, most),
                 NEW(scope, double, most + 1),
                 .y = NEW(scope, double, most + 1)};
    solver->details = restart ? text_format(scope, "(%d)%s", restart, solver->details)
                              : text_format(scope, " with no restart%s", solver->details);
    if (failed(scope))
        return false;
    g->v[0] = solver->r;
    return true;
}

static bool make_room(Solver *solver, Gmres *g, int k) {
    if (g->h[k])
        return true;
    g->v[k + 1] = NEW(solver->scope, double, solver->a->size);
    g->z[k] = solver->inverse.apply ? NEW(solver->scope, double, solver->a->size) : g->v[k];
    g->h[k] = NEW(solver->scope, double, k + 2);
    return !failed(solver->scope);
}

/* y holds the best combination of the first `count` directions. */
static void combine(const Gmres *g, int count) {
    for (int i = count - 1; i >= 0; i--) {
        g->y[i] = g->g[i];
        for (int j = i + 1; j < count; j++)
            g->y[i] -= g->h[j][i] * g->y[j];
        g->y[i] /= g->h[i][i];
    }
}

static void update(const Gmres *g, int count, double *u, size_t size) {
    combine(g, count);
    vector_accumulate(u, g->y, g->z, count, size);
}

/* Rotates column k into the triangle. False if it depends on the columns before it. */
static bool rotate(const Gmres *g, int k) {
    double *h = g->h[k];
    const double size = largest_magnitude(h, (size_t)k + 2);
    for (int i = 0; i < k; i++) {
        const double upper = g->c[i] * h[i] + g->s[i] * h[i + 1];
        h[i + 1] = g->c[i] * h[i + 1] - g->s[i] * h[i];
        h[i] = upper;
    }
    const double pivot = hypot(h[k], h[k + 1]);
    if (!(pivot > 4 * DBL_EPSILON * size))
        return false;
    g->c[k] = h[k] / pivot;
    g->s[k] = h[k + 1] / pivot;
    h[k] = pivot;
    g->g[k + 1] = -g->s[k] * g->g[k];
    g->g[k] *= g->c[k];
    return true;
}

/* The iterate after `count` steps, if anyone will look at it. */
static const double *iterate_for(Solver *solver, const Monitor *monitor, int count,
                                 const double *u) {
    Gmres *g = solver->state;
    if (monitor->observer.error_of && !g->iterate)
        g->iterate = NEW(solver->scope, double, solver->a->size);
    if (!monitor->observer.error_of || !g->iterate)
        return u;
    vector_copy(g->iterate, u, solver->a->size);
    update(g, count, g->iterate, solver->a->size);
    return g->iterate;
}

/* Arnoldi's step: A M^-1 v_k = the sum of h_ik v_i, for i up to k + 1. Returns the length of
 * v_(k+1), which is not yet scaled.
 *
 * With a multigrid cycle A M^-1 v_k is nearly v_k, and Gram-Schmidt would cancel so much that it
 * had to be repeated. So the step is taken with I - A M^-1, which has the same Krylov space. */
static double extend_basis(const Solver *solver, const Gmres *g, int k) {
    const Operator *a = solver->a;
    const double *z = precondition(solver, g->z[k], g->v[k]);
    double *h = g->h[k];
    if (solver->mg)
        operator_residual(a, g->v[k + 1], z, g->v[k]);
    else
        operator_apply(a, g->v[k + 1], z);
    vector_zero(h, (size_t)k + 1);
    const double length = h[k + 1] =
        vector_orthogonalise(g->v[k + 1], g->v, k + 1, h, g->y, a->size);
    for (int i = 0; solver->mg && i <= k + 1; i++)
        h[i] = (i == k) - h[i];
    return length;
}

KrylovResult gmres_iterate(Solver *solver, Monitor *monitor, double *u) {
    Gmres *g = solver->state;
    const Operator *a = solver->a;
    double length = g->g[0] = vector_norm(solver->r, a->size);
    for (int k = 0; make_room(solver, g, k); k++) {
        vector_scale(g->v[k], 1 / length, g->v[k], a->size);
        length = extend_basis(solver, g, k);
        monitor_count(monitor, operator_operations(a) + solver->inverse.operations +
                                   (4.0 * k + 9) * (double)a->unknowns);
        if (!rotate(g, k)) {
            update(g, k, u, a->size);
            return (KrylovResult){MISSING,
                                  k ? NULL : "the matrix or the preconditioner is singular", true};
        }
        const double estimate = fabs(g->g[k + 1]); /* the least |beta e_1 - H y| */
        const bool full = k + 1 == g->most;
        if (monitor_samples(monitor, estimate)) {
            combine(g, k + 1);
            settling_expect(&monitor->settling, u, g->y, g->z, k + 1);
        }
        if (full || length == 0 ||
            !monitor_estimate(monitor, estimate, iterate_for(solver, monitor, k + 1, u))) {
            update(g, k + 1, u, a->size);
            return (KrylovResult){estimate, NULL, full};
        }
    }
    return (KrylovResult){.estimate = MISSING};
}
