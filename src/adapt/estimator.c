#include "adapt/estimator.h"

#include "problem/inspect/features.h"

static const struct {
    double guard;    /* the margin of a guarded estimate */
    double sine;     /* the error of quadratics on a sine, over the 3/2 power of that of lines */
    double constant; /* a field that varies by less than this share is judged by its size */
    double
        negligible;  /* a group of unknowns below this share of the largest is not held to itself */
    double of_swing; /* nor is one that has died away to this share of its range in time */
    double zero;     /* a value within so many errors of 0 may be 0, */
    double of_gross; /* and is then measured against this share of its parts */
    double range;    /* of an unknown, over its root mean square variation */
    double peak;     /* a probe so many ranges above 0 is on an offset, not on a peak */
} scale = {.guard = 2,
           .sine = 0.25,
           .constant = 1e-7,
           .negligible = 1e-6,
           .of_swing = 0.03,
           .zero = 3,
           .of_gross = 0.01,
           .range = 4,
           .peak = 100};

/* Near a shift, or off the real axis, eigenvalues may change places. */
static double complex counterpart(const Solution *own, const Solution *other, int k) {
    int best = k;
    const bool may_move =
        own->modes && (!isnan(own->request->modes.shift) || cimag(own->values[k]) != 0);
    for (int j = 0; may_move && j < other->count; j++)
        best = cabs(other->values[j] - own->values[k]) < cabs(other->values[best] - own->values[k])
                   ? j
                   : best;
    return other->values[best];
}

static int group_of(const Problem *problem, int field) {
    return problem->is_on_mesh ? problem->form.row[field].group : 0;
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

static void weigh(ErrorEstimate *estimate, double error, double size, const char *what) {
    if (error > estimate->relative * size) {
        estimate->relative = error / size;
        estimate->worst = what;
    }
}

/* The size of a group's variation, as a root mean square. What has died away is not held to its
 * own size, nor is a group that is next to nothing beside the others. */
static double spread_of(const Solution *s, const Gaps *gaps, int group, double *gap) {
    const Problem *problem = s->task->problem;
    const double unit = unit_of_field(problem, group), root = sqrt(gaps->field[0].volume);
    double variation = 0, size = 0, largest = 0;
    *gap = 0;
    for (int field = 0; field < problem->unknown_count; field++) {
        const Distance *own = &gaps->field[field];
        largest = fmax(largest, own->size / unit_of_field(problem, field));
        if (group_of(problem, field) != group)
            continue;
        *gap = hypot(*gap, own->gap / root);
        variation = hypot(variation, own->variation);
        size = hypot(size, own->size);
    }
    const double spread = variation > scale.constant * size ? variation : size;
    const double negligible = scale.negligible * largest * unit;
    return fmax((size < negligible ? negligible : spread) / root,
                scale.of_swing * unit * s->result->clock.swing[group]);
}

static const char *value_name(Scope *scope, const Solution *s, int k) {
    const Measures *m = s->task->problem->measures;
    if (s->modes || k < s->probe_values)
        return text_format(scope, s->modes ? "eigenvalue %d" : "probe %d",
                           s->modes ? k + 1 : k * s->request->probe_count / s->probe_values + 1);
    int index = 0;
    for (int named = s->probe_values; named < k || m->is_imaginary[index]; index++)
        named += !m->is_imaginary[index];
    return m->name[index];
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
    const double *gross = gross_measures(scope, s->task->discrete, s->result->answer->u);
    for (int index = 0, named = s->probe_values - 1; gross && index < m->count; index++) {
        named += !m->is_imaginary[index];
        largest = named == k ? fmax(largest, fabs(gross[index])) : largest;
    }
    return largest;
}

bool rate_estimate(Scope *scope, const Solution *s, const Gaps *gaps, double factor,
                   bool for_accuracy, ErrorEstimate *estimate) {
    const Problem *problem = s->task->problem;
    double spread[MAX_UNKNOWNS] = {0};
    estimate->is_known = true;
    estimate->relative = 0;
    for (int group = 0; s->result && group < problem->unknown_count; group++) {
        double gap;
        spread[group] = spread_of(s, gaps, group, &gap);
        /* A pressure is singular at many a corner, and is judged by its probes and measures. */
        if (!(for_accuracy && s->count) && !problem->form.row[group].is_multiplier)
            weigh(estimate, factor * gap, spread[group], problem->unknown[group]);
    }
    for (int k = 0; k < s->count; k++) {
        const double error = estimate->of_values[k], size = cabs(s->values[k]);
        const bool is_probe = k < s->probe_values, may_be_zero = size < scale.zero * error;
        const double range =
            is_probe ? scale.range * spread[group_of(problem, k * parts_of_unknown(problem) %
                                                                  problem->unknown_count)]
                     : 0;
        const double gross = may_be_zero && !is_probe ? gross_value(scope, s, k) : range;
        const double own = may_be_zero ? fmax(size, scale.of_gross * gross) : size;
        /* A peak, as at a point source, may stand far above the spread. An offset is no peak. */
        const double peak = size > scale.peak * range ? 0 : size;
        weigh(estimate, error, is_probe && !for_accuracy ? fmax(range, peak) : own,
              value_name(scope, s, k));
    }
    return !failed(scope);
}
/* Integrals and eigenvalues of elements have twice their degree. --improve does not raise the order
 * of a quadrature. */
static double order_of(const Solution *s, bool is_integral) {
    const Model *model = &s->task->discrete->model;
    const double peclet = s->task->linear.pde.peclet;
    if (is_first_order(model, peclet) || (peclet > 1 && model->discretization->takes_scheme) ||
        side_changes_kind(s->task->problem))
        return 1;
    if (!model->discretization->order)
        return SPECTRAL_ORDER;
    return model->discretization->order + (is_integral ? nodes_per_cell(model->discretization) == 2
                                                       : added_order(s->request->improvement));
}

/* What a probe on a grid loses to its interpolation, which is erratic and so is found apart. */
static double interpolation_error(Scope *work, const Solution *s, int k) {
    const Discrete *d = s->task->discrete;
    double better = MISSING;
    if (k < s->probe_values && !s->task->problem->is_on_mesh && d->model.discretization->order &&
        s->task->problem->region == NO_EXPR && !d->model.problem->unaveraged)
        d->readings->probe(work, d, s->result->answer->u, s->request->probes[k].point,
                           2 + added_order(s->request->improvement), &better);
    return isnan(better) ? 0 : creal(s->values[k]) - better;
}

/* From a gap to an error: 1 / (r^p - 1) for a partner that is r times as coarse. Three solutions
 * show how fast the gaps shrink; at worst they halve. */
static double factor_of(const Comparison *c, double order, double near, double far, double share) {
    const double nominal = pow(c->ratio, order);
    if (c->is_guarded)
        return scale.guard / (fmin(nominal, square(c->ratio)) - 1);
    if (c->relation == FINER)
        return nominal / (nominal - 1);
    if (c->relation == LOWER_DEGREE) /* the gap is this share of the size */
        return fmin(scale.sine * pow(share, (order - 2) / 2), 1);
    if (c->is_unlike)
        return 1;
    const double observed = c->has_far && near > 0 ? far / near : nominal;
    /* At first order the errors are erratic, and a gap may be small by chance. */
    const double chance = order < 2 ? fmax(observed / nominal, 1) : 1;
    return chance / (fmax(fmin(observed, nominal), 2) - 1);
}

static double order_in(const Comparison *c, bool is_integral) {
    const Problem *problem = c->own->task->problem;
    if (c->is_guarded)
        return side_changes_kind(problem) || has_oblique_jump(problem) ? 1 : 2;
    return order_of(c->own, is_integral);
}

bool estimate_from_gaps(Scope *scope, const Comparison *c, ErrorEstimate *estimate,
                        double *factor) {
    const Solution *s = c->own;
    const bool splits = c->relation == COARSER && !c->is_unlike && !c->is_guarded;
    double variation = 0;
    for (int field = 0; field < MAX_UNKNOWNS; field++)
        variation = hypot(variation, c->near.field[field].variation);
    const double share = c->near.of_u / variation, integral_order = order_in(c, true);
    *factor = factor_of(c, order_in(c, false), c->near.of_u, c->far.of_u, share);
    *estimate =
        (ErrorEstimate){.of_u = *factor * c->near.of_u, .of_values = NEW(scope, double, s->count)};
    for (int k = 0; estimate->of_values && k < s->count; k++) {
        const double own = splits ? interpolation_error(scope, s, k) : 0;
        const double complex gap =
            c->near.of_values[k] - own + (splits ? interpolation_error(scope, c->partner, k) : 0);
        const double far = c->has_far ? cabs(c->far.of_values[k]) : 0,
                     own_share = s->modes ? cabs(gap / s->values[k]) : share;
        const double by =
            k < s->probe_values ? *factor : factor_of(c, integral_order, cabs(gap), far, own_share);
        estimate->of_values[k] = fmax(cabs(own - by * gap), fmax(fabs(own), by * cabs(gap)) / 2);
    }
    return estimate->of_values;
}
