/* Pseudo-transient continuation: (J + shift M) step = -F, with shift = 1 / dt. It follows the
 * physical approach to a steady state, so it finds a stable one, also past a fold. */
#include "nonlinear/steps.h"

#include "base/numeric.h"
#include "linalg/vector.h"

enum { MOST_REFUSALS = 30 };

static bool find_step(Iterate *it, const Operator *mass, double shift) {
    Scope work = scope_beside(it->scope);
    LinearSystem shifted;
    const bool found =
        linear_combine(&work, 1, &it->linear, shift, mass, &shifted) &&
        iterate_solve(it, iterate_solver(it, &work, &shifted), it->step, it->rhs, 1e-3);
    scope_free(&work);
    return found;
}

/* How far the new residual is from the linear model's, relative to the old one; NaN for a step that
 * is no good. Leaves in `rest` the model's residual, on the same scale. */
static double try_step(Iterate *it, const Operator *mass, double shift, double *rest) {
    const size_t size = it->discrete->size;
    /* A step against the flow has jumped over a growing mode. */
    if (!find_step(it, mass, shift) || !(vector_dot(it->step, it->rhs, size) > 0) ||
        !iterate_try(it, 1))
        return MISSING;
    operator_apply(mass, it->spare, it->step);
    *rest = shift * vector_norm(it->spare, size) / it->residual;
    vector_mix(it->spare, 1, it->trial_rhs, -shift, it->spare, size);
    return vector_norm(it->spare, size) / it->residual;
}

/* The first step is to change u by about a tenth. */
static double first_shift(Iterate *it, const Operator *mass) {
    const Accuracy *now = &it->accuracy;
    const double scale = now->variation > 1e-6 * now->size ? now->variation : now->size;
    operator_ones(mass, it->step);
    operator_apply(mass, it->spare, it->step);
    return 10 * it->residual / vector_norm(it->spare, it->discrete->size) / (scale > 0 ? scale : 1);
}

static void march(Iterate *it, const Operator *mass) {
    double shift = first_shift(it, mass), rest = 1;
    for (int refusals = 0; iterate_may_go_on(it) && it->residual > 0;) {
        if (refusals > MOST_REFUSALS || !iterate_linearise(it) ||
            it->residual > 1e12 * it->monitor.reference) {
            iterate_stop(it, STATUS_DIVERGED, NULL);
            return;
        }
        const double mismatch = try_step(it, mass, shift, &rest);
        if (!(mismatch < 0.7)) {
            shift *= 4;
            refusals++;
            continue;
        }
        iterate_accept(it);
        if (rest < 0.02 && mismatch < 0.1)
            return;
        shift *= refusals ? 1 : fmin(fmax(sqrt(mismatch / 0.3), 0.2), 1.5);
        refusals = 0;
    }
}

void take_pseudo_time_steps(Iterate *it) {
    Scope work = scope_beside(it->scope);
    Operator mass;
    if (it->discrete->kind->mass(&work, it->discrete, it->discrete->model.problem->weights, &mass))
        march(it, &mass);
    scope_free(&work);
}
