/* Chebyshev's iteration on M^-1 A, where M is the diagonal unless another preconditioner is named.
 * It needs an interval that holds the spectrum, and no inner products. */
#include "linalg/chebyshev.h"
#include "base/text.h"
#include "linalg/vector.h"
#include "linear/methods/omega.h"
#include "linear/solver.h"

/* Estimates lie inside the spectrum, and an eigenvalue beyond its far end may grow. */
static const double margin = 10 * ENDS_TOLERANCE;

static bool estimate_interval(Solver *solver) {
    const int precond = solver->method.precond;
    double ends[2], rotation = 0;
    if (!solver->a->symmetric && precond > PRECOND_JACOBI)
        return refuse(solver->scope, "chebyshev cannot estimate the spectrum of an unsymmetric "
                                     "matrix with this preconditioner; give --interval");
    if (solver->a->symmetric
            ? !spectrum_ends(solver->scope, solver->a, &solver->inverse, ends)
            : !symmetrised_ends(solver->scope, solver->a, solver->inverse.apply, ends, &rotation))
        return false;
    if (rotation > MOSTLY_ROTATION || !(ends[0] * ends[1] > 0))
        return refuse(solver->scope, "chebyshev needs real eigenvalues of one sign, and cannot "
                                     "show that these are; give --interval, or use --solver gmres");
    solver->interval =
        (Interval){ends[0] - margin * fabs(ends[0]), ends[1] + margin * fabs(ends[1])};
    return true;
}

bool chebyshev_setup(Solver *solver) {
    const bool is_given =
        solver->method.mg.interval.high > 0 && !(method_traits(&solver->method) & USES_DEGREE);
    if (is_flexible(solver))
        return refuse(
            solver->scope,
            "chebyshev needs a fixed preconditioner, and a K-cycle is none; use --solver cg");
    if (solver->method.precond == UNNAMED && !diagonal_setup(solver))
        return false;
    solver->interval = solver->method.mg.interval;
    if (!is_given && !estimate_interval(solver))
        return false;
    solver->details =
        text_format(solver->scope, " on [%.6g, %.6g]%s%s", solver->interval.low,
                    solver->interval.high, is_given ? "" : ", as estimated",
                    solver->method.precond == UNNAMED ? ", in D^-1 A" : solver->details);
    return (solver->work = vectors_create(solver->scope, 2, solver->a->size));
}

KrylovResult chebyshev_iterate(Solver *solver, Monitor *monitor, double *u) {
    const Operator *a = solver->a;
    double *r = solver->r, *d = solver->work[0], *spare = solver->work[1];
    vector_zero(d, a->size);
    for (ChebyshevStep step = {.spectrum = solver->interval};;) {
        step = next_chebyshev_step(step);
        vector_mix(d, step.keep, d, step.gain, precondition(solver, spare, r), a->size);
        operator_apply(a, spare, d);
        const double estimate =
            sqrt(vector_advance(u, d, r, spare, 1, a->size)); /* u += d, r -= A d */
        monitor_count(monitor, operator_operations(a) + solver->inverse.operations +
                                   5 * (double)a->unknowns);
        if (!monitor_estimate(monitor, estimate, u))
            return (KrylovResult){.estimate = estimate};
    }
}
