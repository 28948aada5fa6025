#include "time/scales.h"

#include "expr/interval.h"

#include <float.h>

static const struct {
    double uniform;    /* a wave whose range at any one time is below this share only drifts */
    double peak_reach; /* the widths of a peak within which it sets the size */
    double roundings;  /* of u: the least error that a stage can be held to */
    /* The least share of the past that an error is measured against. One unknown of a system may
     * owe its last digits to the others. */
    double least_kept, least_kept_in_system;
    double beside_largest, least_size; /* floors: a share of the largest unknown, and a number */
    double leap; /* a step that covers this multiple of its distance from a peak has skipped it */
} limit = {.uniform = 1e-7,
           .peak_reach = 10,
           .roundings = 200,
           .least_kept = 1e-40,
           .least_kept_in_system = 1e-6,
           .beside_largest = 1e-12,
           .least_size = 1e-100,
           .leap = 1.9};

static const Interval nothing = {HUGE_VAL, -HUGE_VAL};

static const Problem *problem_of(const Scales *c) {
    return c->stages->discrete->model.problem;
}

static void find_ranges(const Stages *s, const double *y, Interval range[MAX_GROUPS]) {
    const unsigned char *group = s->discrete->group;

    for (int g = 0; g < MAX_GROUPS; g++)
        range[g] = nothing;
    for (size_t i = 0; group && i < s->size; i++)
        range[group[i]] = hull(range[group[i]], just(y[i]));
    for (int g = 0; group && g < s->discrete->model.problem->unknown_count; g++)
        range[g] = team_hull(s->scope, range[g]);
    if (!group) {
        const FieldRange own = discrete_range(s->discrete, y);
        range[0] = (Interval){own.min, own.max};
    }
}

/* The recent range forgets half of its excess at each step. */
static Variety with_range(Variety v, Interval now) {
    const Interval wide = hull(v.recent, now);
    return (Variety){.so_far = hull(v.so_far, now),
                     .recent = {(wide.low + now.low) / 2, (wide.high + now.high) / 2},
                     .widest = fmax(v.widest, interval_width(now))};
}

/* An unknown is its value over this. */
static double unit_of(const Scales *c, int field) {
    return unit_of_field(problem_of(c), field);
}

/* `kept` is the share of the past that an error may be measured against. */
static double size_of(const Scales *c, int g, Variety v, double kept) {
    const double whole = interval_width(v.so_far);
    double size = fmax(interval_width(v.recent), kept * whole);
    if (c->stages->order == 2 && v.widest > limit.uniform * whole)
        size = fmin(size, v.widest);
    for (const Peak *p = c->peaks.peak; p < c->peaks.peak + c->peaks.count; p++) {
        const double at = p->at / unit_of(c, g),
                     reach = limit.peak_reach * p->width / unit_of(c, g);
        if (p->field == g && at + reach > v.recent.low && at - reach < v.recent.high)
            size = fmin(size, reach);
    }
    const double rounding =
        DBL_EPSILON * fmax(interval_size(v.recent), kept * interval_size(v.so_far));
    return fmax(size, limit.roundings * rounding / c->stages->tolerance);
}

static void set_weights(const Scales *c, double t, const Variety v[MAX_GROUPS]) {
    const Stages *s = c->stages;
    const unsigned char *group = s->discrete->group;

    const double kept = fmax(exp(-c->growth * fmax(problem_of(c)->evolution.end - t, DBL_MIN)),
                             group ? limit.least_kept_in_system : limit.least_kept);
    double weight[MAX_GROUPS], largest = 0;
    for (int g = 0; g < MAX_GROUPS; g++)
        largest = fmax(largest, interval_size(v[g].so_far));
    for (int g = 0; g < MAX_GROUPS; g++)
        weight[g] = 1 / fmax(size_of(c, g, v[g], kept),
                             fmax(group ? limit.beside_largest * largest : 0, limit.least_size));
    c->stages->offset = 1;
    for (int g = 0; g < MAX_GROUPS; g++)
        c->stages->offset = fmax(s->offset, weight[g] * interval_size(v[g].recent));
    for (int g = 0; problem_of(c)->is_complex && g < MAX_GROUPS; g++)
        weight[g] = fmin(weight[g], weight[g ^ 1]);
    for (size_t i = 0; i < s->size; i++)
        if (s->weight[i] != 0)
            s->weight[i] = weight[group ? group[i] : 0];
}

static void weigh(const Scales *c, double t, const double *y, Variety *v) {
    Interval now[MAX_GROUPS];
    find_ranges(c->stages, y, now);
    for (int g = 0; g < MAX_GROUPS; g++)
        v[g] = now[g].low <= now[g].high ? with_range(c->of[g], now[g]) : c->of[g];
    set_weights(c, t, v);
}

void scales_try(Scales *c, double t, const double *y) {
    Variety tried[MAX_GROUPS];
    weigh(c, t, y, tried);
}

void scales_take(Scales *c, double t, const double *y) {
    weigh(c, t, y, c->of);
    if (!c->stages->is_fixed || t == problem_of(c)->evolution.start)
        c->growth = growth_bound(c->stages->scope, problem_of(c), t, c->of[0].so_far);
}

void scales_start(Scales *c, Stages *stages, double t, const double *y) {
    c->stages = stages;
    for (int g = 0; g < MAX_GROUPS; g++) {
        c->of[g] = (Variety){.so_far = nothing, .recent = nothing};
        c->searched[g] = nothing;
    }
    scales_take(c, t, y);
}

bool is_at_rest(const Scales *c) {
    for (int g = 0; g < MAX_GROUPS; g++)
        if (c->of[g].so_far.low == c->of[g].so_far.high)
            return true;
    return false;
}

static void search_further(Scales *c, const double *y) {
    Interval now[MAX_GROUPS];
    find_ranges(c->stages, y, now);
    for (int g = 0; g < MAX_GROUPS; g++) {
        const Interval all = hull(c->of[g].so_far, now[g]);
        const double room = interval_width(all) / 2, unit = unit_of(c, g);
        if (!(room > 0) || isinf(room) ||
            (all.low >= c->searched[g].low && all.high <= c->searched[g].high))
            continue;
        c->searched[g] = (Interval){all.low - room, all.high + room};
        add_peaks_in_value(c->stages->scope, problem_of(c), g,
                           (Interval){unit * c->searched[g].low, unit * c->searched[g].high},
                           &c->peaks);
    }
}

const Peak *skipped_peak(Scales *c, const double *from, const double *to) {
    const unsigned char *group = c->stages->discrete->group;
    if (problem_of(c)->nonlinear)
        search_further(c, to);
    for (const Peak *p = c->peaks.peak; p < c->peaks.peak + c->peaks.count; p++) {
        const double at = p->at / unit_of(c, p->field), width = p->width / unit_of(c, p->field);
        bool is_skipped = false;
        for (size_t i = 0; i < c->stages->size && !is_skipped; i++)
            is_skipped = fabs(to[i] - from[i]) >
                             fmax(width, limit.leap * fmin(fabs(from[i] - at), fabs(to[i] - at))) &&
                         (!group || group[i] == p->field);
        if (team_any(c->stages->scope, is_skipped))
            return p;
    }
    return NULL;
}
