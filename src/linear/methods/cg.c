/* Conjugate gradients, and steepest descent, which is the same without the memory of the last
 * direction. Both serve a negative definite system as it is. */
#include "linalg/vector.h"
#include "linear/solver.h"

bool descent_setup(Solver *solver) {
    return (solver->work =
                vectors_create(solver->scope, is_flexible(solver) ? 3 : 2, solver->a->size));
}

KrylovResult descent_iterate(Solver *solver, Monitor *monitor, double *u) {
    const Operator *a = solver->a;
    const bool conjugate = solver->method.solver == SOLVER_CG, plain = !solver->inverse.apply;
    const double sign = operator_sign(a);
    double *r = solver->r, *p = solver->work[0], *q = solver->work[1];
    double *room = is_flexible(solver) ? solver->work[2] : q;
    double rr = plain ? vector_dot(r, r, a->size) : 0, last_rz = 0, pq = 0;
    for (;;) {
        const double *z = precondition(solver, last_rz == 0 ? p : room, r);
        const double rz = plain ? rr : vector_dot(r, z, a->size); /* z = M^-1 r */
        if (!plain && !(sign * rz > 0))
            return (KrylovResult){MISSING, "the preconditioner is not definite; use --solver gmres",
                                  false};
        /* p = z + beta p. If M varies, beta must make p conjugate to the last one by itself (Notay,
         * 2000). */
        if (last_rz != 0)
            vector_mix(p, 1, z, room == q ? rz / last_rz : -vector_dot(z, q, a->size) / pq, p,
                       a->size);
        else if (plain)
            vector_copy(p, r, a->size);
        pq = operator_apply(a, q, p); /* q = A p */
        if (!plain && !isfinite(pq))
            return (KrylovResult){MISSING, "the preconditioner is nearly singular; use another",
                                  false};
        if (!(sign * pq > 0))
            return (KrylovResult){
                MISSING, "the matrix is not definite; use --solver minres or gmres", false};
        const double alpha = rz / pq;
        rr = vector_advance(u, p, r, q, alpha, a->size); /* u += alpha p, r -= alpha q */
        last_rz = conjugate ? rz : 0;
        monitor_count(monitor, operator_operations(a) + solver->inverse.operations +
                                   (8 + 2 * conjugate + 2 * !plain) * (double)a->unknowns);
        if (!monitor_estimate(monitor, sqrt(rr), u))
            return (KrylovResult){.estimate = sqrt(rr)};
    }
}
