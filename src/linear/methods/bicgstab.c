/* BiCGSTAB of van der Vorst, preconditioned on the right. At a breakdown it starts again from the
 * true residual, and gives up only if that breaks down at once. */
#include "linalg/vector.h"
#include "linear/solver.h"

/* A cosine below this is 0 to rounding, and cannot be divided by. */
static const double orthogonal = 1e-15;

bool bicgstab_setup(Solver *solver) {
    return (solver->work = vectors_create(solver->scope, 5, solver->a->size));
}

KrylovResult bicgstab_iterate(Solver *solver, Monitor *monitor, double *u) {
    const Operator *a = solver->a;
    const size_t n = a->size;
    double *r = solver->r, *shadow = solver->work[0], *p = solver->work[1], *v = solver->work[2];
    double *t = solver->work[3], *z = solver->work[4];
    const double size = vector_norm(r, n);
    vector_scale(shadow, 1 / size, r, n);
    vector_copy(p, r, n);
    double rho = size;
    for (bool first = true;; first = false) {
        const double *direction = precondition(solver, z, p);
        operator_apply(a, v, direction); /* v = A M^-1 p */
        const double sigma = vector_dot(shadow, v, n), alpha = rho / sigma;
        if (!(fabs(sigma) > orthogonal * vector_norm(v, n)))
            return (KrylovResult){
                MISSING, first ? "BiCGSTAB divided by zero; use --solver gmres" : NULL, false};
        vector_advance(u, direction, r, v, alpha, n); /* the BiCG step: s = r - alpha v */
        direction = precondition(solver, z, r);
        operator_apply(a, t, direction); /* t = A M^-1 s, and omega minimises |s - omega t| */
        const double length = vector_norm(t, n),
                     omega = length > 0 ? vector_dot(t, r, n) / length / length : 0;
        const double estimate = sqrt(vector_advance(u, direction, r, t, omega, n));
        const double next_rho = vector_dot(shadow, r, n);
        monitor_count(monitor, 2 * (operator_operations(a) + solver->inverse.operations) +
                                   24 * (double)a->unknowns);
        if (omega == 0 || !(fabs(next_rho) > orthogonal * estimate) ||
            !monitor_estimate(monitor, estimate, u))
            return (KrylovResult){.estimate = estimate};
        /* p = r + beta (p - omega v) */
        vector_mix(p, 1, p, -omega, v, n);
        vector_mix(p, 1, r, next_rho / rho * alpha / omega, p, n);
        rho = next_rho;
    }
}
