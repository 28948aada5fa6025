/* Methods of the form u += M^-1 (b - A u). Each sets solver->inverse to its M^-1, so that it can
 * also precondition and be analysed. */
#include "backends/fft.h"
#include "linalg/vector.h"
#include "linear/methods/omega.h"
#include "linear/solver.h"

#include <math.h>

bool correction_setup(Solver *solver) {
    const Operator *a = solver->a;
    solver->work = vectors_create(solver->scope, 1 + !!solver->inverse.apply, a->size);
    solver->operations =
        operator_operations(a) + solver->inverse.operations + 2 * (double)a->unknowns;
    return solver->work;
}

double correction_step(Solver *solver, double *u, const double *b, StepStart start) {
    double *r = solver->work[0];
    if (start != STEP_CONTINUED)
        operator_residual(solver->a, r, u, b);
    vector_mix(u, 1, u, solver->omega,
               precondition(solver, solver->work[!!solver->inverse.apply], r), solver->a->size);
    return operator_residual(solver->a, r, u, b);
}

/* u + omega (sweep(u) - u) = u + omega M^-1 r */
bool extrapolation_setup(Solver *solver) {
    const int cycle = solver->mg ? (int)solver->mg->shape.kind : CYCLE_V;
    double factor = solver->method.extrapolation;
    if (starts_full(cycle) || cycle == CYCLE_K)
        return refuse(solver->scope,
                      "--extrapolate needs the same cycle in each iteration; use --cycle V");
    if (isnan(factor)) {
        const bool is_symmetric = solver->a->symmetric &&
                                  (solver->method.solver == SOLVER_JACOBI ||
                                   solver->method.solver == SOLVER_SSOR || !solver->inverse.apply);
        if (is_symmetric ? !best_damping(solver->scope, solver->a, &solver->inverse, false, &factor,
                                         &(bool){0})
                         : !best_extrapolation(solver->scope, solver->a, &solver->inverse, &factor))
            return false;
        /* Estimated eigenvalues may mislead. */
        if (!is_symmetric && (solver->a->singular || solver->a->unknowns > EXACT_SPECTRUM))
            factor = faster_factor(solver->scope, solver->a, &solver->inverse,
                                   (double[]){factor, solver->omega});
        factor /= solver->omega;
    }
    solver->extrapolation = factor;
    solver->omega *= factor;
    solver->details =
        text_format(solver->scope, "%s, extrapolated by %.6g", solver->details, factor);
    return correction_setup(solver);
}

bool richardson_setup(Solver *solver) {
    /* A preconditioner that has an omega of its own has taken the named one. */
    const bool taken = solver->precond->traits & USES_OMEGA;
    solver->omega = taken ? 1 : omega_or_one(&solver->method);
    if (solver->method.omega_rule == OMEGA_BEST && !taken &&
        !best_damping(solver->scope, solver->a, &solver->inverse,
                      has_diagonal_splitting(&solver->method), &solver->omega, &(bool){0}))
        return false;
    if (!taken)
        solver->details =
            text_format(solver->scope, "%s, omega = %.6g", solver->details, solver->omega);
    return correction_setup(solver);
}

bool jacobi_solver_setup(Solver *solver) {
    return diagonal_setup(solver) && richardson_setup(solver);
}

bool factors_setup(Solver *solver) {
    Factors factors;
    if (!direct_factor(solver->scope, solver->a, &factors))
        return false;
    solver->is_singular = factors.singular;
    if (factors.singular)
        warn(solver->scope, "the matrix is singular, so a solution is not unique, if there is one");
    solver->inverse = factors.inverse;
    solver->details = text_format(solver->scope, ", %s", factors.name);
    return true;
}

bool direct_setup(Solver *solver) {
    return factors_setup(solver) && correction_setup(solver);
}

bool fft_setup(Solver *solver) {
    return fft_create(solver->scope, solver->system, &solver->inverse) && correction_setup(solver);
}
