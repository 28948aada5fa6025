/* Pseudo-transient continuation: (J + shift M) step = -F, with shift = 1 / dt. It follows the
 * physical approach to a steady state, so it finds a stable one, also past a fold. */
#include "linalg/vector.h"
#include "nonlinear/iterate.h"

enum { MOST_REFUSALS = 30 };

/* The step goes by the mismatch between the new residual and that of the linear model (Deuflhard,
 * section 6.4). */
static const struct {
    double tolerance;          /* of the linear solves */
    double first_change, flat; /* of the variation of u; or of its size, if that varies by less */
    double wanted, refused;    /* mismatches */
    double after_refusal, least_factor, most_factor; /* for the shift */
    double newton_rest, newton_mismatch; /* below these, the steps are as good as Newton's */
} control = {.tolerance = 1e-3,
             .first_change = 0.1,
             .flat = 1e-6,
             .wanted = 0.3,
             .refused = 0.7,
             .after_refusal = 4,
             .least_factor = 0.2,
             .most_factor = 1.5,
             .newton_rest = 0.02,
             .newton_mismatch = 0.1};

static bool find_step(Iterate *it, const Operator *mass, double shift) {
    WORK_SCOPE(work, it->scope);
    LinearSystem shifted;
    return linear_combine(&work, 1, &it->linear, shift, mass, &shifted) &&
           iterate_solve(it, iterate_solver(it, &work, &shifted), it->step, it->rhs,
                         control.tolerance);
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

static double first_shift(Iterate *it, const Operator *mass) {
    const Accuracy *now = &it->accuracy;
    const double scale = now->variation > control.flat * now->size ? now->variation : now->size;
    operator_ones(mass, it->step);
    operator_apply(mass, it->spare, it->step);
    return it->residual / control.first_change / vector_norm(it->spare, it->discrete->size) /
           (scale > 0 ? scale : 1);
}

static void march(Iterate *it, const Operator *mass) {
    double shift = first_shift(it, mass), rest = 1;
    for (int refusals = 0; iterate_may_go_on(it) && it->residual > 0;) {
        if (refusals > MOST_REFUSALS || !iterate_linearise(it) ||
            it->residual > DIVERGENCE * it->monitor.reference) {
            iterate_stop(it, STATUS_DIVERGED, NULL);
            return;
        }
        const double mismatch = try_step(it, mass, shift, &rest);
        if (!(mismatch < control.refused)) {
            shift *= control.after_refusal;
            refusals++;
            continue;
        }
        iterate_accept(it);
        if (rest < control.newton_rest && mismatch < control.newton_mismatch)
            return;
        shift *= refusals ? 1
                          : clamp(sqrt(mismatch / control.wanted), control.least_factor,
                                  control.most_factor);
        refusals = 0;
    }
}

void take_pseudo_time_steps(Iterate *it) {
    WORK_SCOPE(work, it->scope);
    Operator mass;
    if (it->discrete->equations->mass(&work, it->discrete, it->discrete->model.problem->weights,
                                      &mass))
        march(it, &mass);
}
