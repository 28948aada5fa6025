#include "adapt/nearby.h"

#include "expr/expr.h"
#include "run/reductions.h"

#include <string.h>

/* The neighbours of all points together, and of one. */
enum { MOST_POINTS = 128, MOST_NEIGHBOURS = 8 };

static int count_reductions(const Problem *problem, ReductionKind kind) {
    int count = 0;
    for (int k = 0; problem->measures && k < problem->measures->reduction_count; k++)
        count += problem->measures->reduction[k].kind == kind;
    return count;
}

int count_neighbours(const Solution *s) {
    const int points =
        s->result ? s->request->probe_count + count_reductions(s->task->problem, REDUCE_AT) : 0;
    return points ? min_int(MOST_POINTS / points, MOST_NEIGHBOURS) : 0;
}

/* By up to two spacings along each axis; the other way, if that leaves the domain. The end of an
 * interval stays, as it is a node of every rung. */
static void move_point(Scope *scope, const Discrete *d, int neighbour, double point[3]) {
    const Problem *problem = d->model.problem;
    Point spacing = {0}, moved = {0};
    if (problem->dim == 1 && (point[0] == problem->low[0] || point[0] == problem->high[0]))
        return;
    spacing_at(scope, d, point, spacing);
    for (int signs = 0; signs < 1 << problem->dim; signs++) {
        bool is_inside = true;
        for (int a = 0; a < problem->dim; a++) {
            moved[a] = point[a] + (signs >> a & 1 ? -2 : 2) * spacing[a] *
                                      random_at((uint64_t)a, (uint64_t)neighbour);
            is_inside &= moved[a] >= problem->low[a] && moved[a] <= problem->high[a];
        }
        if (is_inside && (!problem->mesh || read_at(scope, d, NULL, ONE, moved) == 1)) {
            memcpy(point, moved, sizeof moved);
            return;
        }
    }
}

/* Along each axis, a parabola through f- , f and f+ rises by (f+ - f-)^2 / 8 (2f - f+ - f-). */
static double gain_between_nodes(Scope *scope, const Discrete *d, const double *u, Expr e,
                                 const double point[3], double value) {
    Point spacing = {0};
    double gain = 0;
    spacing_at(scope, d, point, spacing);
    for (int a = 0; a < d->model.problem->dim; a++) {
        double drop[2];
        for (int side = 0; side < 2; side++) {
            Point beside = {point[0], point[1], point[2]};
            beside[a] += side ? spacing[a] : -spacing[a];
            drop[side] = value - read_at(scope, d, u, e, beside);
        }
        /* A quarter of the way, a parabola has dropped by a quarter at most; more is a jump. */
        const int steeper = fabs(drop[1]) > fabs(drop[0]);
        Point near = {point[0], point[1], point[2]};
        near[a] += (steeper ? spacing[a] : -spacing[a]) / 4;
        if (fabs(value - read_at(scope, d, u, e, near)) > fabs(drop[steeper]) / 2)
            gain += isnan(drop[!steeper]) ? 0 : drop[!steeper] / 4;
        else if (drop[0] * drop[1] >= 0 && drop[0] + drop[1] != 0)
            gain += square(drop[1] - drop[0]) / (8 * (drop[0] + drop[1]));
    }
    return gain;
}

typedef struct {
    const Discrete *cells;
    int neighbour; /* from 1; or 0 for the points themselves */
    int extra_order;
    bool climbs, doubles_peaks;
} Way;

static bool is_flux(const Pool *pool, const Reduction *r) {
    return r->kind == REDUCE_BOUNDARY && expr_uses(pool, r->e, VARS_SLOPE);
}

/* An extreme that is found at a node may lie anywhere within half a spacing of it. Returns the
 * value there that differs the most. */
static double farthest_beside(Scope *scope, const Reducing *reducing, Expr e, double value) {
    const Discrete *d = reducing->discrete;
    const double *at = reducing->extreme;
    Point spacing = {0};
    double farthest = value;
    spacing_at(scope, d, at, spacing);
    for (int k = 0; k < 27; k++) {
        const int way[] = {k % 3 - 1, k / 3 % 3 - 1, k / 9 - 1};
        const Point beside = {at[0] + way[0] * spacing[0] / 2, at[1] + way[1] * spacing[1] / 2,
                              at[2] + way[2] * spacing[2] / 2};
        const double other = read_at(scope, d, reducing->u, e, beside);
        farthest = fabs(other - value) > fabs(farthest - value) ? other : farthest;
    }
    return farthest;
}

static double take_again(Scope *scope, Reducing *reducing, const Reduction *r, Way way) {
    const Discrete *d = reducing->discrete;
    const Problem *problem = d->model.problem;
    WORK_SCOPE(work, scope);
    Point point;
    point_of_reduction(&work, reducing, r, point);
    if (way.neighbour)
        move_point(&work, way.cells, way.neighbour, point);
    const double value = take_reduction(&work, reducing, r, point);
    if (way.climbs && is_extreme(r->kind) &&
        !expr_uses(problem->pool, r->e, VARS_GRADIENT | VARS_NORMAL))
        return value + gain_between_nodes(&work, d, reducing->u, r->e, point, value);
    if (way.climbs && r->is_at_extreme && reducing->is_at_node)
        return farthest_beside(&work, reducing, r->e, value);
    if (!way.doubles_peaks || !is_flux(problem->pool, r))
        return value;
    Reduction largest = *r;
    largest.takes_peak = true;
    return value + take_reduction(&work, reducing, &largest, point);
}

/* For a neighbour, the reductions that have no point of the user's keep the values that the pool
 * holds. */
static void reduce_again(Scope *scope, const Solution *s, Way way, double *measures) {
    const Answer *answer = s->result->answer;
    const Measures *m = s->task->problem->measures;
    Reducing reducing = {s->task->discrete, answer->u,
                         .time.remembered = answer->readings.reductions};
    Pool *pool = s->task->problem->pool;
    if (s->request->is_in_time) /* the rungs share the pool, and may end at different times */
        pool_set_parameter(pool, TIME_PARAMETER, s->result->clock.t);
    for (int k = 0; k < m->reduction_count && !failed(scope); k++) {
        const Reduction *r = &m->reduction[k];
        if (!way.neighbour || (r->kind == REDUCE_AT && !r->is_at_extreme))
            pool_set_parameter(pool, FIRST_REDUCTION + k,
                               is_remembered(&reducing, r) ? remembered_value(&reducing, k)
                                                           : take_again(scope, &reducing, r, way));
    }
    for (int k = 0; k < m->count; k++)
        measures[k] = constant_of(scope, pool, m->value[k]);
}

static void read_again(Scope *scope, const Solution *s, Way way, bool with_measures,
                       double complex *values) {
    const Discrete *d = s->task->discrete;
    const int fields = d->model.problem->unknown_count;
    WORK_SCOPE(work, scope);
    Readings r = {.probes = NEW(&work, double, s->request->probe_count *fields),
                  .measures = s->result->answer->readings.measures};
    double measures[MAX_MEASURES];
    for (int p = 0; p < s->request->probe_count && !failed(scope); p++) {
        WORK_SCOPE(of_probe, scope);
        Probe probe = s->request->probes[p];
        if (way.neighbour)
            move_point(&of_probe, way.cells, way.neighbour, probe.point);
        d->readings->probe(&of_probe, d, s->result->answer->u, probe.point,
                           way.extra_order + added_order(s->request->improvement),
                           r.probes + (ptrdiff_t)p * fields);
    }
    if (with_measures)
        reduce_again(&work, s, way, r.measures = measures);
    if (!failed(scope))
        pack_values(s->request, d->model.problem, &r, values);
}

const double complex *values_around(Scope *scope, const Solution *s, const Discrete *cells,
                                    int extra_order) {
    const int neighbours = count_neighbours(s);
    if (!neighbours)
        return s->values;
    double complex *values = NEW(scope, double complex, (1 + neighbours) * s->count);
    for (int j = 0; values && j <= neighbours; j++)
        read_again(scope, s, (Way){cells, j, extra_order, false, false},
                   count_reductions(s->task->problem, REDUCE_AT), values + (ptrdiff_t)j * s->count);
    return failed(scope) ? NULL : values;
}

const double complex *values_between_nodes(Scope *scope, const Solution *s) {
    const Problem *problem = s->task->problem;
    if (!s->result ||
        !(count_reductions(problem, REDUCE_MAXIMUM) + count_reductions(problem, REDUCE_MINIMUM)))
        return s->values;
    double complex *values = NEW(scope, double complex, s->count);
    if (values)
        read_again(scope, s, (Way){.climbs = true}, true, values);
    return failed(scope) ? NULL : values;
}

const double *weigh_peaks(Scope *scope, const Solution *s) {
    const Measures *m = s->result ? s->task->problem->measures : NULL;
    double *weight = NEW(scope, double, s->count);
    double complex *values = NEW(scope, double complex, s->count);
    bool has_flux = false;
    for (int k = 0; m && k < m->reduction_count; k++)
        has_flux |= is_flux(s->task->problem->pool, &m->reduction[k]);
    if (has_flux && weight && values) {
        read_again(scope, s, (Way){.doubles_peaks = true}, true, values);
        for (int k = 0; k < s->count; k++)
            weight[k] = cabs(values[k] - s->values[k]);
    }
    return weight;
}

double gap_around(const double complex *a, const double complex *b, int k, int count,
                  int neighbours) {
    double sum = 0;
    int taken = 0;
    for (int j = 0; j <= neighbours; j++) {
        const double gap = cabs(a[j * count + k] - b[j * count + k]);
        sum = isfinite(gap) ? hypot(sum, gap) : sum;
        taken += isfinite(gap);
    }
    return neighbours && taken ? sum / sqrt(taken) : 0;
}
