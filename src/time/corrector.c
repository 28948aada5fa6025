#include "time/corrector.h"

#include "linalg/vector.h"

enum { MOST_ITERATIONS = 24, MOST_JACOBIANS = 6 };

/* The simplified Newton method of Hairer and Wanner, section IV.8. */
static const struct {
    double converges, keeps_jacobian; /* the largest ratios of two corrections for each */
    double fallen_capacity;           /* the share of its old value that calls for a new Jacobian */
    /* A linear solve ends when its error is this share of the correction, if no other one follows,
     * or this if one does; or within the tolerance of the stage. */
    double last_error, next_error;
    /* Its residual must fall too: a little under a cycle on a grid, whose error is well estimated,
     * and much under any other method. */
    double cycle_residual, other_residual;
    double mass_residual; /* of a solve with the mass alone, which nothing corrects */
    double spoils_matrix; /* the bound of rounding from which one solve is not enough */
    double of_step_error; /* the share of the error of the step itself that a solve may add */
    double most_easing;   /* of the tolerance by that, as what is conserved has no such error */
    double near_guess;    /* a correction of so many tolerances takes one cycle, with no FMG pass */
} control = {.converges = 0.5,
             .keeps_jacobian = 0.15,
             .fallen_capacity = 0.7,
             .last_error = 1e-9,
             .next_error = 1e-4,
             .cycle_residual = 0.1,
             .other_residual = 1e-6,
             .mass_residual = 1e-11,
             .spoils_matrix = 1e-3,
             .of_step_error = 1e-2,
             .most_easing = 100,
             .near_guess = 40};

/* Minus the residual of the stage. Leaves its u in s->y. */
static bool find_residual(Stages *s, double k, const double *base, double *slope) {
    if (s->order == 2)
        vector_mix(slope, 1, base + s->size, k, slope + s->size, s->size);
    vector_mix(s->y, 1, base, k, slope, s->size);
    if (s->is_fixed && !rounding_shows(s))
        operator_residual(&s->jacobian.a, s->residual, s->y, s->rhs);
    else if (discrete_residual(s->discrete, s->y, s->residual))
        vector_mix(s->residual, 1, s->residual, -1, s->wall_inertia, s->size);
    else
        return false;
    if (s->capacity && s->discrete->nodal_capacity(s->discrete, s->y, s->capacity)) {
        vector_multiply(s->spare, s->capacity, slope, s->size);
        operator_residual(&s->plain_mass, s->residual, s->spare, s->residual);
    }
    for (int order = s->capacity ? 2 : 1; order <= s->order; order++)
        if (s->mass[order].kind)
            operator_residual(&s->mass[order], s->residual, slope + (size_t)(order - 1) * s->size,
                              s->residual);
    return s->is_fixed || isfinite(vector_max(s->residual, s->size));
}

static Limits stage_limits(const Stages *s) {
    /* One unknown has one weight, which spares a pass over all. */
    const double middle = s->discrete->group || s->discrete->halo ? 0 : s->weight[s->size / 2];
    const double largest_weight = middle > 0 ? middle : vector_max(s->weight, s->size);
    return (Limits){.tolerance = s->discrete->has_geometric_cycle ? control.cycle_residual
                                                                  : control.other_residual,
                    .iterations = -1,
                    .error_share = s->has_fixed_matrix ? control.last_error : control.next_error,
                    .error_floor = s->tolerance / largest_weight};
}

/* One solve does, unless rounding has taken digits from the matrix. Then iterative refinement goes
 * on until a correction is small beside the variation of u, or has stalled at a size that does not
 * show. */
static bool solve_fixed_stage(Stages *s, double k, const double *base, double *slope) {
    const Limits limits = k > 0 ? stage_limits(s) : residual_limit(control.mass_residual);
    double *highest = slope + s->state_size - s->size, last = HUGE_VAL;
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        if (!find_residual(s, k, base, slope) ||
            !stages_solve(s, k, s->change, s->residual, limits))
            return false;
        vector_mix(highest, 1, highest, k > 0 ? pow(k, -s->order) : 1, s->change, s->size);
        if (k == 0 || rounding_bound(s) <= control.spoils_matrix ||
            weighted_max(s, s->change) <= s->tolerance)
            return true;
        const FieldRange range = discrete_range(s->discrete, s->y);
        const Accuracy of_u = {.variation = range.max - range.min,
                               .size = fmax(range.max, -range.min)};
        const double length = vector_max(s->change, s->size);
        if (length <= allowed_error((Limits){.error_share = VISIBLE_ROUNDING}, of_u))
            return true;
        if (iteration > 1 && length > control.converges * last)
            return length <= allowed_error((Limits){.error_share = control.next_error}, of_u);
        last = length;
    }
    return false;
}

/* With too large a capacity in the Jacobian, small corrections would pass for convergence. */
static bool capacity_has_fallen(const Stages *s) {
    bool has_fallen = false;
    for (size_t i = 0; s->capacity && i < s->size; i++)
        has_fallen |= s->capacity[i] < control.fallen_capacity * s->capacity_then[i];
    return s->capacity && team_any(s->scope, has_fallen);
}

/* Newton's method, with an old Jacobian for as long as that converges fast. */
static bool solve_changing_stage(Stages *s, double k, const double *base, double *slope) {
    double *highest = slope + s->state_size - s->size, last = MISSING;
    const Limits rough = stage_limits(s);
    bool wants_jacobian = k > 0 && !s->jacobian.a.kind;
    for (int iteration = 0, jacobians = 0;
         iteration < MOST_ITERATIONS && jacobians < MOST_JACOBIANS; iteration++) {
        if (!find_residual(s, k, base, slope) ||
            ((wants_jacobian || (k > 0 && capacity_has_fallen(s))) && !renew_jacobian(s)) ||
            !stages_solve(s, k, s->change, s->residual,
                          k > 0 ? rough : residual_limit(control.mass_residual)))
            break;
        jacobians += wants_jacobian;
        vector_mix(highest, 1, highest, k > 0 ? pow(k, -s->order) : 1, s->change, s->size);
        const double length = k > 0 ? weighted_max(s, s->change) : 0, theta = length / last;
        if (length <= s->tolerance ||
            (theta < control.converges && length * theta / (1 - theta) <= s->tolerance))
            return true;
        wants_jacobian = theta > control.keeps_jacobian;
        last = wants_jacobian ? MISSING : length;
        if (!(theta < 1) && !isnan(theta))
            vector_mix(highest, 1, highest, -pow(k, -s->order), s->change, s->size);
    }
    s->jacobian.a.kind = NULL;
    return false;
}

bool solve_stage(Stages *s, double t, double k, const double *base, double *slope) {
    if (!stages_at(s, t) ||
        !(s->has_fixed_matrix ? solve_fixed_stage : solve_changing_stage)(s, k, base, slope))
        return false;
    if (s->order == 2)
        vector_mix(slope, 1, base + s->size, k, slope + s->size, s->size);
    return true;
}

bool correct_stage(Stages *s, const StepGuess *guess, double residual, double step_error) {
    const double k = guess->k;
    double *y = guess->y, *slope = guess->slope;
    if (rounding_shows(s)) {
        vector_mix(s->spare, 1, y, -k, slope, s->size);
        const bool is_solved = solve_fixed_stage(s, k, s->spare, slope);
        vector_mix(y, 1, s->spare, k, slope, s->size);
        return is_solved && isfinite(vector_norm(y, s->size));
    }
    Limits limits = stage_limits(s);
    if (has_trusty_cycle(s)) {
        limits.error_floor = clamp(control.of_step_error * step_error, limits.error_floor,
                                   control.most_easing * limits.error_floor);
        limits.is_near = s->last_correction <= control.near_guess * limits.error_floor;
    }
    limits.rhs_norm = residual;
    if (!stages_solve(s, k, s->change, s->residual, limits))
        return false;
    return isfinite(vector_accumulate(y, (double[]){1}, &s->change, 1, s->size)) ||
           isfinite(vector_norm(y, s->size));
}

void filter_error(Stages *s, double *error) {
    const double tolerance = 0.1; /* an estimate needs one digit */
    const double k = s->matrix[1].k;
    operator_apply(&s->mass[1], s->residual, error);
    if (stages_solve(s, k, s->change, s->residual, residual_limit(tolerance)))
        vector_scale(error, 1 / k, s->change, s->size);
}
