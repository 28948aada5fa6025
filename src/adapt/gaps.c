#include "adapt/gaps.h"

#include "expr/calculus.h"
#include "expr/expr.h"

static const struct {
    double constant; /* a field that varies by less than this share is judged by its size */
    double
        negligible;  /* a group of unknowns below this share of the largest is not held to itself */
    double of_swing; /* nor is one that has died away to this share of its range in time */
    double zero;     /* a value within so many errors of 0 may be 0, */
    double of_gross; /* and is then measured against this share of its parts */
    double all_error; /* a pressure with this share of error in it may be 0, or constant */
    double faint; /* a group below this share of the largest is 0, if finer cells shrink it fast */
    double range; /* of an unknown, over its root mean square variation */
    double peak;  /* a probe so many ranges above 0 is on an offset, not on a peak */
} scale = {.all_error = 0.6,
           .constant = 1e-7,
           .negligible = 1e-6,
           .of_swing = 0.03,
           .zero = 3,
           .of_gross = 0.01,
           .faint = 1e-3,
           .range = 4,
           .peak = 100};

/* Near a shift, or off the real axis, eigenvalues may change places. */
static double complex counterpart(const Solution *own, const Solution *other, int k) {
    int best = k;
    const bool may_move = own->modes && (!isnan(own->request->modes.shift) ||
                                         cimag(own->values[k]) != 0 || own->modes->pencil.inertia);
    for (int j = 0; may_move && j < other->count; j++)
        best = cabs(other->values[j] - own->values[k]) < cabs(other->values[best] - own->values[k])
                   ? j
                   : best;
    return other->values[best];
}

bool find_gaps(Scope *scope, const Solution *own, const Solution *other, Gaps *gaps) {
    const Discrete *d = own->task->discrete;
    *gaps = (Gaps){.of_u = own->result ? 0 : MISSING,
                   .of_values = NEW(scope, double complex, own->count)};
    if (!gaps->of_values ||
        (own->result &&
         !d->functions->distance(scope, d, own->result->answer->u, other->task->discrete,
                                 other->result->answer->u, gaps->field, NULL)))
        return false;
    for (int field = 0; own->result && field < own->task->problem->unknown_count; field++)
        gaps->of_u = hypot(gaps->of_u, gaps->field[field].gap);
    for (int k = 0; k < own->count; k++)
        gaps->of_values[k] = own->values[k] - counterpart(own, other, k);
    return true;
}

static double weigh(ErrorEstimate *estimate, double error, double size, const char *what) {
    const double relative = error > 0 ? error / size : error;
    if (relative > estimate->relative) {
        estimate->relative = relative;
        estimate->worst = what;
    }
    return relative;
}

Distance distance_of_group(const Problem *problem, const Gaps *gaps, int group) {
    Distance all = {.volume = gaps->field[0].volume};
    for (int field = 0; field < problem->unknown_count; field++)
        if (group_of(problem, field) == group) {
            all.gap = hypot(all.gap, gaps->field[field].gap);
            all.variation = hypot(all.variation, gaps->field[field].variation);
            all.size = hypot(all.size, gaps->field[field].size);
        }
    return all;
}

/* The size of the largest unknown, in the unit of a group. */
static double largest_beside(const Problem *problem, const Gaps *gaps, int group) {
    double largest = 0;
    for (int field = 0; field < problem->unknown_count; field++)
        largest = fmax(largest, gaps->field[field].size / unit_of_field(problem, field));
    return unit_of_field(problem, group) * largest;
}

/* As the velocity of still water does: all that it holds is error, which tends to 0. */
static bool vanishes(const Problem *problem, const Gaps *gaps, int group) {
    const Distance own = distance_of_group(problem, gaps, group);
    const double largest = largest_beside(problem, gaps, group);
    return own.size < ROUNDING * largest ||
           (own.size < scale.faint * largest && own.size < own.gap / 2);
}

/* The size of a group's variation, as a root mean square. What has died away is not held to its
 * own size, nor is a group that is next to nothing beside the others. A pressure that is constant
 * or 0 by symmetry varies only by its error. */
static double spread_of(const Solution *s, const Gaps *gaps, int group, double error) {
    const Problem *problem = s->task->problem;
    const Distance own = distance_of_group(problem, gaps, group);
    const double unit = unit_of_field(problem, group), root = sqrt(own.volume);
    const double noise = problem->form.row[group].is_multiplier ? error / scale.all_error : 0;
    const double largest = largest_beside(problem, gaps, group);
    double spread =
        own.variation > fmax(scale.constant * own.size, noise) ? own.variation : own.size;
    if (own.size < noise || vanishes(problem, gaps, group))
        spread = fmax(own.size, largest);
    if (own.size < scale.negligible * largest)
        spread = fmax(spread, scale.negligible * largest);
    return fmax(spread / root, scale.of_swing * unit * s->result->clock.swing[group]);
}

int measure_of_value(const Solution *s, int k) {
    const Measures *m = s->task->problem->measures;
    int index = 0;
    for (int named = s->probe_values; named < k || m->is_imaginary[index]; index++)
        named += !m->is_imaginary[index];
    return index;
}

const char *value_name(Scope *scope, const Solution *s, int k) {
    if (s->modes)
        return text_format(scope, "eigenvalue %d", k + 1);
    if (k < s->probe_values)
        return text_format(scope, "probe %d", k * s->request->probe_count / s->probe_values + 1);
    return s->task->problem->measures->name[measure_of_value(s, k)];
}

/* What a value that may be 0 is measured against. */
static double gross_value(Scope *scope, const Solution *s, int k) {
    const Measures *m = s->task->problem->measures;
    double largest = 0;
    for (int j = 0; s->modes && j < s->count; j++)
        largest = fmax(largest, cabs(s->values[j]));
    if (s->modes || !s->result)
        return s->count > 1
                   ? largest
                   : 1 / square(s->task->discrete->spacing * s->task->discrete->cells_across);
    const double *gross = gross_measures(scope, s->task->discrete, s->result->answer->u,
                                         s->result->answer->readings.reductions);
    for (int index = 0, named = s->probe_values - 1; gross && index < m->count; index++) {
        named += !m->is_imaginary[index];
        largest = named == k ? fmax(largest, fabs(gross[index])) : largest;
    }
    return largest;
}

/* A rigid motion, whose eigenvalue is lost in its residual; or a measure of what vanishes. */
static bool is_surely_zero(Scope *scope, const Solution *s, const Gaps *gaps, int k) {
    const Problem *problem = s->task->problem;
    if (s->modes || k < s->probe_values)
        return s->modes && cabs(s->values[k]) < scale.zero * s->modes->pairs.residual[k];
    WORK_SCOPE(work, scope);
    const Measures *m = problem->measures;
    bool reads_one = false, reads_others = false;
    for (int r = 0; r < m->reduction_count; r++) {
        const Expr own = expr_parameter(problem->pool, FIRST_REDUCTION + r);
        const bool *is_used =
            expr_reachable(&work, problem->pool, &m->value[measure_of_value(s, k)], 1, 0);
        for (int field = 0; is_used && is_used[own] && field < problem->unknown_count; field++)
            if (expr_uses_field(problem->pool, m->reduction[r].e, field, VARS_UNKNOWN)) {
                const bool is_zero = vanishes(problem, gaps, group_of(problem, field));
                reads_one |= is_zero;
                reads_others |= !is_zero;
            }
        reads_others |= is_used && is_used[own] && m->reduction[r].kind == REDUCE_FLUX;
    }
    return reads_one && !reads_others;
}

bool rate_estimate(Scope *scope, const Solution *s, const Gaps *gaps, const double *of_group,
                   bool for_accuracy, ErrorEstimate *estimate, RelativeErrors *relative) {
    *relative = (RelativeErrors){.of_values = NEW(scope, double, s->count),
                                 .against = NEW(scope, double, s->count)};
    const Problem *problem = s->task->problem;
    const Discrete *d = s->task->discrete;
    /* All resolutions may miss the same part of a patch, so no gap would show it. */
    const double shared = d->snap.share / 2 + (d->cut_error ? *d->cut_error : 0);
    double spread[MAX_UNKNOWNS] = {0};
    bool is_constant = s->result && !for_accuracy; /* so its slopes and fluxes are all rounding */
    for (int field = 0; s->result && field < problem->unknown_count; field++)
        is_constant &= gaps->field[field].variation < ROUNDING * gaps->field[field].size;
    estimate->is_known = true;
    estimate->relative = 0;
    for (int group = 0; s->result && group < problem->unknown_count; group++) {
        spread[group] = spread_of(s, gaps, group, of_group[group]);
        /* A pressure is singular at many a corner, and is judged by its probes and measures. */
        if (!(for_accuracy && s->count) && !problem->form.row[group].is_multiplier)
            relative->of_group[group] =
                weigh(estimate, of_group[group] / sqrt(gaps->field[0].volume), spread[group],
                      problem->unknown[group]);
    }
    for (int k = 0; !failed(scope) && k < s->count; k++) {
        const double error = estimate->of_values[k], size = cabs(s->values[k]);
        const bool is_probe = k < s->probe_values,
                   may_be_zero = size < scale.zero * error ||
                                 (s->modes && size < HAIR * gross_value(scope, s, k));
        const double range =
            is_probe ? scale.range * spread[group_of(problem, k * parts_of_unknown(problem) %
                                                                  problem->unknown_count)]
                     : 0;
        const double gross = may_be_zero && !is_probe ? gross_value(scope, s, k) : range;
        const double own = may_be_zero ? fmax(size, scale.of_gross * gross) : size;
        /* A peak, as at a point source, may stand far above the spread. An offset is no peak. */
        const double peak = size > scale.peak * range ? 0 : size;
        const double against = is_probe && !for_accuracy ? fmax(range, peak) : own;
        const double least = shared * (is_probe ? fmin(size, fmax(range, peak)) : size);
        estimate->of_values[k] = error < least ? least : error;
        relative->against[k] = against;
        relative->of_values[k] =
            may_be_zero && (is_constant || is_surely_zero(scope, s, gaps, k))
                ? 0
                : weigh(estimate, estimate->of_values[k], against, value_name(scope, s, k));
    }
    return !failed(scope);
}

bool rate_for_accuracy(Scope *scope, const Solution *s, const Gaps *gaps, double factor,
                       ErrorEstimate *estimate, RelativeErrors *relative) {
    double of_group[MAX_UNKNOWNS] = {0};

    for (int group = 0; group < s->task->problem->unknown_count; group++)
        of_group[group] = factor * distance_of_group(s->task->problem, gaps, group).gap;
    return rate_estimate(scope, s, gaps, of_group, true, estimate, relative);
}
