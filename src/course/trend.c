#include "course/trend.h"

#include "analysis/order.h"
#include "linalg/vector.h"

#include <float.h>

static const struct {
    double rounding; /* of a measure or an eigenvalue */
    double of_bound; /* the share of the bound on rounding that u is likely to have */
    double roundings_of_u;
    double least_order; /* that points to a limit */
} limit = {.rounding = 1e-12, .of_bound = 0.02, .roundings_of_u = 30, .least_order = 0.2};

TrendPoint *trend_create(Scope *scope, int count, int tracks) {
    const size_t width = (size_t)tracks;
    TrendPoint *points = NEW(scope, TrendPoint, count);
    double *numbers = points ? NEW(scope, double, 3 * width * (size_t)count) : NULL;
    if (!numbers)
        return NULL;
    for (TrendPoint *p = points; p < points + count; p++, numbers += 3 * width) {
        *p = (TrendPoint){MISSING, tracks, numbers, numbers + width, .order = numbers + 2 * width};
        for (size_t k = 0; k < 3 * width; k++)
            numbers[k] = MISSING;
        for (int k = 0; k < MAX_MEASURES; k++)
            p->measure[k] = (MeasureTrend){MISSING, MISSING, MISSING};
    }
    return points;
}

/* Two errors give an order. Without an exact solution it takes two changes, so three grids. */
static void find_orders(TrendPoint *p, int coarser) {
    for (int t = 0; coarser >= 1 && t < p->tracks; t++) {
        const double errors[] = {p[-1].error[t], p->error[t]};
        if (p->error[t] <= p->noise || p[-1].error[t] <= p[-1].noise)
            continue;
        if (p->exact)
            p->order[t] = order_from_errors((double[]){p[-1].h, p->h}, errors);
        else if (coarser >= 2)
            p->order[t] = order_from_differences((double[]){p[-2].h, p[-1].h, p->h}, errors);
    }
}

/* The norms of the difference between two solutions, on the coarser grid. */
static void compare_solutions(Scope *scope, const Result *a, const Result *b, double *norms) {
    const bool first_is_coarser = a->task.discrete->unknowns < b->task.discrete->unknowns;
    const Result *coarse = first_is_coarser ? a : b, *fine = first_is_coarser ? b : a;
    const Discrete *d = coarse->task.discrete;
    double *difference = NEW(scope, double, d->size);
    if (!difference ||
        !d->functions->interpolate(scope, fine->task.discrete, fine->answer->u, d, difference))
        return;
    vector_mix(difference, 1, difference, -1, coarse->answer->u, d->size);
    norms[TRACK_L2] = d->value_scale * vector_norm(difference, d->size);
    norms[TRACK_MAX] = vector_max(difference, d->size);
}

/* Changes that alternate in sign, or do not shrink, point to no limit. */
static void follow_measure(TrendPoint *p, int k, int coarser, double value) {
    MeasureTrend *own = &p->measure[k];
    own->value = value;
    if (coarser < 2)
        return;
    const double before = p[-1].measure[k].value - p[-2].measure[k].value,
                 change = value - p[-1].measure[k].value;
    if (!(before / change > 0) || fabs(change) <= limit.rounding * fabs(value))
        return;
    own->order = order_from_differences((double[]){p[-2].h, p[-1].h, p->h},
                                        (double[]){fabs(before), fabs(change)});
    if (own->order > limit.least_order)
        own->limit = value + change / (pow(p[-1].h / p->h, own->order) - 1);
}

static bool succeeded(const Result *result) {
    return result && status_is_success(result->answer->outcome.status);
}

void trend_of_solve(Scope *scope, const Result *result, const Result *before, int coarser,
                    TrendPoint *point) {
    point->h = result ? task_spacing(&result->task) : MISSING;
    if (result && result->request->refines_time)
        point->h = (result->clock.t - result->task.problem->evolution.start) / result->clock.steps;
    point->exact = result && !isnan(result->answer->readings.error.l2);
    if (!succeeded(result))
        return;
    const ErrorNorms *error = &result->answer->readings.error;
    const Accuracy *accuracy = &result->answer->outcome.accuracy;

    point->noise = fmax(fmax(accuracy->error, limit.of_bound * accuracy->rounding),
                        limit.roundings_of_u * DBL_EPSILON * accuracy->size);
    for (int k = 0; result->answer->readings.measures && k < result->task.problem->measures->count;
         k++)
        follow_measure(point, k, coarser, result->answer->readings.measures[k]);
    /* With no data the solution is 0 on any grid, and the error is the solver's alone. */
    if (result->request->problem.homogeneous && !result->request->is_in_time)
        point->noise = HUGE_VAL;
    if (point->exact) {
        point->error[TRACK_L2] = error->l2;
        point->error[TRACK_MAX] = error->max;
        point->error[TRACK_H1] = error->h1;
    } else if (coarser && succeeded(before) && result->task.discrete) {
        compare_solutions(scope, before, result, point->error);
    }
    find_orders(point, coarser);
}

void trend_of_modes(const Modes *modes, int coarser, TrendPoint *point) {
    point->h = modes ? task_spacing(&modes->task) : MISSING;
    if (!modes || !status_is_success(modes->pairs.status))
        return;

    for (int t = 0; t < min_int(modes->count, point->tracks); t++) {
        point->value[t] = modes->pairs.re[t];
        point->noise = fmax(point->noise, limit.rounding * fabs(point->value[t]));
        if (coarser)
            point->error[t] = fabs(point->value[t] - point[-1].value[t]);
    }
    find_orders(point, coarser);
}
