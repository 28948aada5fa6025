/* The error that is left after a round of refinement, in space and in time. */
#include "adapt/adapt.h"
#include "adapt/gaps.h"
#include "linalg/vector.h"
#include "problem/inspect/features.h"

#include <string.h>

static const struct {
    double guard;        /* the margin of the estimate of a round */
    double slowest_fall; /* of the errors from round to round, when their changes are summed */
    double fastest_fall; /* an error falls at most so many times faster than at one order more */
    double last_digits;  /* of a value, that its own rounding takes */
} limit = {.guard = 2, .slowest_fall = 0.8, .fastest_fall = 8, .last_digits = 1e-15};

/* The error of the steps in time goes as their tolerance to the power 2/3. */
static const struct {
    double looser, power, most_tightening;
    double share; /* of the accuracy, that they may take */
} steps = {.looser = 8, .power = 1.5, .most_tightening = 100, .share = 1.0 / 3};

/* Such as integral(u > 0), which moves by whole cells. */
static bool measures_a_test(const Problem *problem) {
    for (int k = 0; problem->measures && k < problem->measures->reduction_count; k++)
        if (tests_the_unknown(problem->pool, problem->measures->reduction[k].e))
            return true;
    return false;
}

/* A change beyond the error that the last gap showed proves the gaps too small, as at a strong
 * singularity. The errors are then taken to fall as the gaps do, and the changes are summed. */
static double rest_of_changes(double change, double by_last_gap, double by_gap) {
    const double ratio = fmin(by_gap / by_last_gap, limit.slowest_fall);
    return change > by_last_gap ? change * ratio / (1 - ratio) : 0;
}

/* The cells are weighed by the errors that are allowed, which follow from the gaps. */
static bool indicate(Scope *scope, Refinement *r, const Solution *coarse, const Solution *fine,
                     const Gaps *gaps) {
    ErrorEstimate first = {.of_values = NEW(scope, double, fine->count)};
    RelativeErrors relative;
    for (int k = 0; first.of_values && k < fine->count; k++)
        first.of_values[k] =
            fmax(cabs(gaps->of_values[k]),
                 r->estimate.is_known ? r->estimate.of_values[k] / limit.fastest_fall : 0);
    if (failed(scope) || !rate_for_accuracy(scope, fine, gaps, 1, &first, &relative))
        return false;
    const double excess = first.relative / r->request.accuracy;
    vector_scale(relative.against, r->request.accuracy, relative.against, (size_t)fine->count);
    return find_indicators(scope, coarse, fine, gaps, fine->count ? relative.against : &excess,
                           &r->indicators);
}

/* A gap can be small by chance, as the two grids share
 * their nodes. So an error is not taken to fall much faster than its order allows, and the errors
 * of two rounds must cover the change between them. */
bool estimate_round(Scope *scope, Refinement *r, const Solution *coarse, const Solution *fine) {
    const Problem *problem = fine->task->problem;
    const ErrorEstimate last = r->estimate;

    const double growth =
        last.is_known ? (double)task_unknowns(fine->task) / (double)task_unknowns(r->last.task) : 1;
    const double fall =
        measures_a_test(problem)
            ? pow(growth, -1.0 / problem->dim)
            : pow(growth, -(refinement_order(r) + 1.0) / problem->dim) / limit.fastest_fall;
    /* An accuracy must hold at corners and jumps too, so the order counts as 2 at most. */
    const double order = side_changes_kind(problem) || has_oblique_jump(problem) ? 1 : 2;
    const Indicators *cells = &r->indicators;
    RelativeErrors unused;
    Gaps near, change = {0};
    double *by_gap = NEW(scope, double, fine->count);
    ErrorEstimate own = {.of_values = NEW(scope, double, fine->count)};
    if (!by_gap || !own.of_values || !find_gaps(scope, fine, coarse, &near) ||
        (last.is_known && !find_gaps(scope, fine, &r->last, &change)) ||
        (is_by_indicators(&r->coarse) && !indicate(scope, r, coarse, fine, &near)))
        return false;
    if (!cells->mesh)
        r->indicators.is_resolved = grid_resolves_layers(scope, fine);
    const double factor = fmax(limit.guard / (pow(2, order) - 1), fine->count ? 0 : cells->factor);
    own.of_u = factor * near.of_u;
    if (last.is_known && refinement_order(r) == 2 && !problem->mesh &&
        change.of_u - last.of_u > own.of_u) {
        memcpy(near.field, change.field, sizeof change.field);
        own.of_u = factor * change.of_u;
    }
    for (int k = 0; k < fine->count; k++) {
        double error = by_gap[k] =
            fmax(factor * cabs(near.of_values[k]), cells->mesh ? cells->of_values[k] : 0);
        const bool may_cancel =
            !cells->mesh ||
            !(cells->has_adjoint[k] ||
              (problem->dim == 1 && !r->request.is_in_time && measures_a_test(problem)));
        error = fmax(error, limit.last_digits * cabs(fine->values[k]));
        if (change.of_values) {
            const double moved = cabs(change.of_values[k]);
            error = fmax(
                error, fmax(may_cancel ? fall * last.of_values[k] : 0, moved - last.of_values[k]));
            error = fmax(error, rest_of_changes(moved, r->by_gap[k], by_gap[k]));
        }
        own.of_values[k] = fmax(error, r->of_steps.is_known ? r->of_steps.of_values[k] : 0);
    }
    r->by_gap = by_gap;
    r->estimate = own;
    return rate_for_accuracy(scope, fine, &near, factor, &r->estimate, &unused);
}

bool settle_steps(Refinement *r) {
    double *tolerance = &r->request.march.tolerance;
    for (bool is_settled = false; !is_settled && !failed(r->scope);) {
        WORK_SCOPE(work, r->scope);
        Request loose = r->request;
        Gaps gaps;
        loose.march.tolerance *= steps.looser;
        const Solution own = find_solution(&work, &r->request, &r->coarse, (Earlier){0}, NULL),
                       other = own.is_solved
                                   ? find_solution(&work, &loose, &r->coarse, (Earlier){0}, NULL)
                                   : own;
        r->of_steps = (ErrorEstimate){.of_values = NEW(r->scope, double, own.count)};
        if (other.is_solved && !failed(&work) && find_gaps(&work, &own, &other, &gaps)) {
            for (int k = 0; k < own.count; k++)
                r->of_steps.of_values[k] = cabs(gaps.of_values[k]) / 2;
            rate_for_accuracy(&work, &own, &gaps, 1.0 / 2, &r->of_steps, &(RelativeErrors){0});
        }
        scope_free(&work);
        const double excess = r->of_steps.relative / (steps.share * r->request.accuracy);
        is_settled = excess <= 1 || *tolerance <= LEAST_STEP_TOLERANCE;
        if (!is_settled)
            *tolerance =
                fmax(*tolerance / fmin(2 * pow(excess, steps.power), steps.most_tightening),
                     LEAST_STEP_TOLERANCE);
    }
    return !failed(r->scope);
}
