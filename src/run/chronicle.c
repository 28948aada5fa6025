/* Reductions in space are dear, so a step takes them at two or four times, on its dense output, and
 * interpolates. What is made of them is cheap, and is followed in many small parts. */
#include "run/chronicle.h"

#include <string.h>

#include "expr/evaluate.h"
#include "expr/expr.h"
#include "geometry/mesh/locate.h"
#include "linalg/vector.h"
#include "time/dense.h"

static const struct {
    double inset;    /* of a step: the readings at its ends keep off a switch */
    double nudge[2]; /* of a step: the differences in time that give u_t and u_tt of the walls */
    double bend;     /* of a measure's size: how far a part may be from a straight line */
    double event;    /* of a step: how closely the end of a run is found */
    double longest_part, longest_of_run; /* shares of a step, and of the whole time */
    double after_switch; /* the next step shrinks by this, as its first slope is not known */
    int most_parts;      /* of a step; after so many tries, none gets shorter than that share */
} limit = {.inset = 1e-9,
           .nudge = {1e-5, 3e-3},
           .bend = 1e-6,
           .event = 1e-8,
           .longest_part = 0.125,
           .longest_of_run = 1e-3,
           .after_switch = 1e-3,
           .most_parts = 20000};

enum { MOST_NODES = 4 };

/* The reductions in space at some shares of a step. */
typedef struct {
    int count;
    double share[MOST_NODES], value[MOST_NODES][MAX_REDUCTIONS];
} Samples;

struct Chronicle {
    Scope *scope;
    const Problem *problem;
    Stages *stages;
    Dense dense;
    const double *slope; /* of the present state; NULL if it is not known */
    double *y, *spare_slope;
    bool needs_rates, needs_inertia, follows_steps;
    int count;                      /* of the reductions */
    bool is_needed[MAX_REDUCTIONS]; /* between the steps */
    Evaluator *integrand[MAX_REDUCTIONS], *test;
    Totals totals;
};

/* A reduction uses only those before it, so one pass from the last finds all that are needed. */
static void find_needed(Chronicle *c, const Measures *m) {
    Pool *pool = c->problem->pool;
    Expr roots = m->until == NO_EXPR ? ZERO : m->until;
    for (int k = c->count - 1; k >= 0; k--) {
        WORK_SCOPE(work, c->scope);
        const Reduction *r = &m->reduction[k];
        const Expr own = expr_parameter(pool, FIRST_REDUCTION + k);
        const bool *is_used = expr_reachable(&work, pool, &roots, 1, 0);
        c->is_needed[k] |= is_over_time(r->kind) || (is_used && is_used[own]);
        if (c->is_needed[k] && r->is_at_extreme)
            c->is_needed[k - 1] = true;
        for (int a = -1; a < 3 && c->is_needed[k]; a++)
            roots = expr_call(pool, "hypot", roots, a < 0 ? r->e : r->at[a]);
        if (is_over_time(r->kind))
            c->integrand[k] = point_evaluator(c->scope, pool, &r->e, 1);
        c->needs_rates |= r->needs_rates;
        c->needs_inertia |= expr_uses(pool, r->e, VAR_BIT(VAR_UTT));
        c->follows_steps |= c->is_needed[k];
    }
    c->test = m->until == NO_EXPR ? NULL : point_evaluator(c->scope, pool, &m->until, 1);
    c->follows_steps |= !!c->test;
}

Chronicle *chronicle_create(Scope *scope, March *march) {
    Stages *s = march->stepping.stages;
    const Problem *problem = s->discrete->model.problem;
    Chronicle *c = problem->measures || problem->derived ? NEW(scope, Chronicle, 1) : NULL;
    if (!c)
        return NULL;
    *c = (Chronicle){.scope = scope,
                     .problem = problem,
                     .stages = s,
                     .dense.march = march,
                     .needs_rates = problem->derived && problem->derived->needs_rates,
                     .count = problem->measures ? problem->measures->reduction_count : 0};
    if (problem->measures)
        find_needed(c, problem->measures);
    if (!c->needs_rates && !c->follows_steps)
        return NULL;
    c->y = NEW(scope, double, s->state_size);
    c->spare_slope = NEW(scope, double, s->state_size);
    return failed(scope) ? NULL : c;
}

/* The values at all nodes, on a mesh or on a box. */
typedef struct {
    MeshFields cells;
    Nodal box;
    const double *values;
    size_t nodes;
} Snapshot;

/* Of factor times a vector, with the walls of the time t. */
static bool take_snapshot(Scope *scope, Stages *s, double t, double factor, const double *vector,
                          Snapshot *shot) {
    const Discrete *d = s->discrete;
    double *u = NEW(scope, double, s->size);
    *shot = (Snapshot){0};
    if (!u || !stages_at(s, t))
        return false;
    vector_scale(u, factor, vector, s->size);
    if (!(d->mesh ? d->functions->on_cells(scope, d, u, &shot->cells)
                  : d->functions->on_box(scope, d, u, &shot->box)))
        return false;
    shot->values = d->mesh ? shot->cells.values : shot->box.values;
    shot->nodes = d->mesh ? (size_t)shot->cells.nodes.count : nodal_size(&shot->box);
    return true;
}

/* A derivative by t of order 1 or 2, as a table for each field. The unknowns have it in `rate`, and
 * the walls get it by a difference over some nudges after t: so the unknowns are made to move as
 * rate (k nudge)^order / order! meanwhile. */
static bool tabulate_rate(Scope *scope, const Chronicle *c, double t, double nudge, int order,
                          const double *rate, Expr *tables) {
    static const double difference[][3] = {[1] = {-1, 1}, [2] = {1, -2, 1}};
    const int fields = c->problem->unknown_count;
    Snapshot shot;
    double *values = NULL;
    for (int k = 1; k <= order + 1; k++) {
        if (!take_snapshot(scope, c->stages, t + k * nudge, pow(k * nudge, order) / order, rate,
                           &shot) ||
            !(values || (values = NEW(scope, double, shot.nodes *(size_t)fields))))
            return false;
        vector_mix(values, 1, values, difference[order][k - 1], shot.values,
                   shot.nodes * (size_t)fields);
    }
    vector_scale(values, pow(nudge, -order), values, shot.nodes * (size_t)fields);
    Nodal *table = NEW(scope, Nodal, fields);
    for (int field = 0; table && field < fields; field++) {
        table[field] = shot.box;
        table[field].values = values + (size_t)field * shot.nodes;
        if (c->stages->discrete->mesh)
            nodal_on_mesh(scope, &shot.cells.nodes, table[field].values, NULL, &table[field]);
        tables[field] =
            expr_table(c->problem->pool, scope, &table[field], (1U << c->problem->dim) - 1);
    }
    return !failed(scope);
}

/* See TimeData. The differences stay within the step. It leaves the problem at the time t. */
static const Expr *rate_tables(Scope *scope, const Chronicle *c, double t, const double *y,
                               const double *slope) {
    Stages *s = c->stages;
    const March *m = c->dense.march;
    const double h = m->steps ? c->dense.t[1] - c->dense.t[0] : m->next_step;
    const double way = m->steps && t > c->dense.t[0] + h / 2 ? -1 : 1;
    const int fields = c->problem->unknown_count;
    const double *rate[] = {s->order == 2 ? y + s->size : slope, slope ? slope + s->size : NULL};
    Expr *tables = c->needs_rates && rate[0] ? NEW(scope, Expr, 2 * fields) : NULL;
    for (int k = 0; tables && k < s->order && k < COUNT_OF(rate); k++) {
        const double nudge = (t + way * fmax(limit.nudge[k] * h, ROUNDING * fabs(t))) - t;
        Expr *own = tables + (ptrdiff_t)k * fields;
        for (int field = 0; field < fields; field++)
            own[field] = expr_number(c->problem->pool, MISSING);
        if (rate[k] && (!k || c->needs_inertia) &&
            !tabulate_rate(scope, c, t, nudge, k + 1, rate[k], own))
            return NULL;
    }
    return tables && stages_at(s, t) ? tables : NULL;
}

TimeData chronicle_data(Scope *scope, Chronicle *c) {
    if (!c)
        return (TimeData){0};
    const Moment *now = &c->dense.march->now;
    return (TimeData){rate_tables(scope, c, now->t, now->y, c->slope), c->totals.value};
}

static void read_needed(Chronicle *c, double t, const double *y, const double *slope,
                        double *value) {
    WORK_SCOPE(work, c->scope);
    Reducing reducing = {c->stages->discrete, y, .time.rates = rate_tables(&work, c, t, y, slope)};
    for (int k = 0; k < c->count && stages_at(c->stages, t); k++)
        value[k] = c->is_needed[k] && !c->integrand[k] ? settle_reduction(&work, &reducing, k) : 0;
}

/* At Lobatto's points, (1 +- 1 / sqrt(5)) / 2 and the ends, between two shares of the step. */
static void sample(Chronicle *c, Interval part, Samples *s) {
    const double inner = (1 - 1 / sqrt(5)) / 2, place[] = {0, 1, inner, 1 - inner};
    s->count = dense_is_cubic(&c->dense) ? MOST_NODES : 2;
    for (int n = 0; n < s->count; n++) {
        s->share[n] = part.low + place[n] * (part.high - part.low);
        const double t = dense_at(&c->dense, clamp(s->share[n], limit.inset, 1 - limit.inset), c->y,
                                  c->spare_slope);
        read_needed(c, t, c->y, c->spare_slope, s->value[n]);
    }
}

/* Takes the totals on to time t, with the trapezoidal rule. The pool holds the other reductions. */
static void accumulate(const Chronicle *c, double t, Totals *totals) {
    Pool *pool = c->problem->pool;
    for (int k = 0; k < c->count; k++) {
        if (!c->integrand[k])
            continue;
        const ReductionKind kind = c->problem->measures->reduction[k].kind;
        const double now = evaluate_point(c->integrand[k], NULL), before = totals->integrand[k];
        if (kind == REDUCE_TIME_INTEGRAL && t > totals->t)
            totals->value[k] += (t - totals->t) * (isfinite(before) ? (before + now) / 2 : now);
        else if (kind != REDUCE_TIME_INTEGRAL)
            totals->value[k] = (kind == REDUCE_TIME_MAXIMUM ? fmax : fmin)(totals->value[k], now);
        totals->integrand[k] = now;
        totals->size[k] = fmax(totals->size[k], fabs(now));
        pool_set_parameter(pool, FIRST_REDUCTION + k, totals->value[k]);
    }
    totals->t = t;
    totals->test_holds |= c->test && evaluate_point(c->test, NULL) != 0;
}

/* By Lagrange's formula, on differences so that a constant stays one. */
static void go_to(const Chronicle *c, const Samples *s, double share, Totals *totals) {
    const double *t = c->dense.t;
    Pool *pool = c->problem->pool;
    double weight[MOST_NODES];
    for (int n = 0; n < s->count; n++)
        weight[n] = lagrange_weight(s->share, s->count, n, share);
    for (int k = 0; k < c->count; k++) {
        double value = s->value[0][k];
        for (int n = 1; n < s->count; n++)
            value += weight[n] * (s->value[n][k] - s->value[0][k]);
        pool_set_parameter(pool, FIRST_REDUCTION + k, value);
    }
    pool_set_parameter(pool, TIME_PARAMETER,
                       t[0] + clamp(share, limit.inset, 1 - limit.inset) * (t[1] - t[0]));
    accumulate(c, t[0] + share * (t[1] - t[0]), totals);
}

static bool is_straight(const Chronicle *c, const Totals *start, const double *middle,
                        const Totals *end) {
    for (int k = 0; k < c->count; k++)
        if (fabs(middle[k] - (start->integrand[k] + end->integrand[k]) / 2) >
            limit.bend * end->size[k])
            return false;
    return true;
}

/* Simpson's rule exceeds two trapezoids by h / 6 times the bend. */
static void raise_to_simpson(const Chronicle *c, const Totals *start, const double *middle,
                             Totals *end) {
    for (int k = 0; k < c->count; k++) {
        const double bend = middle[k] - (start->integrand[k] + end->integrand[k]) / 2;
        if (c->problem->measures->reduction[k].kind == REDUCE_TIME_INTEGRAL && isfinite(bend))
            end->value[k] += (end->t - start->t) / 6 * bend;
    }
}

/* Goes over a part of the step, in pieces that are halved until each integrand is straight. */
static Totals sweep(Chronicle *c, Interval part) {
    const double length = part.high - part.low;
    Totals totals = c->totals;
    Samples s;
    sample(c, part, &s);
    go_to(c, &s, part.low, &totals);
    const Evolution *run = &c->problem->evolution;
    const double duration = length * (c->dense.t[1] - c->dense.t[0]);
    const double widest =
        fmin(limit.longest_part, limit.longest_of_run * (run->end - run->start) / duration);
    double width = widest, middle[MAX_REDUCTIONS];
    int tries = 0;
    for (double done = 0; done < 1 && !totals.test_holds; tries++) {
        const double next = fmin(done + width, 1);
        Totals tried = totals;
        go_to(c, &s, part.low + length * (done + next) / 2, &tried);
        memcpy(middle, tried.integrand, (size_t)c->count * sizeof *middle);
        go_to(c, &s, part.low + length * next, &tried);
        if (!is_straight(c, &totals, middle, &tried) &&
            width > (tries < limit.most_parts ? limit.event : 1.0 / limit.most_parts)) {
            width /= 2;
            continue;
        }
        raise_to_simpson(c, &totals, middle, &tried);
        totals = tried;
        done = next;
        width = fmin(2 * width, widest);
    }
    pool_set_parameter(c->problem->pool, TIME_PARAMETER, c->stages->now);
    return totals;
}

/* A part in which the test seems to hold is halved and read again, so an end that the interpolation
 * alone made up goes away. Returns the share of the step at which it holds, or NaN. */
static double find_event(Chronicle *c, Interval part) {
    const Totals after = sweep(c, part);
    if (!after.test_holds || part.high - part.low < limit.event || failed(c->scope)) {
        c->totals = after;
        return after.test_holds ? part.high : MISSING;
    }
    const double middle = (part.low + part.high) / 2,
                 first = find_event(c, (Interval){part.low, middle});
    return isnan(first) ? find_event(c, (Interval){middle, part.high}) : first;
}

static bool end_if_test_holds(const Chronicle *c) {
    March *m = c->dense.march;
    if (c->totals.test_holds)
        march_end_at(m, m->now.t, m->now.y);
    return c->totals.test_holds;
}

static bool begin(Chronicle *c) {
    March *m = c->dense.march;
    double value[MAX_REDUCTIONS];
    c->totals.t = m->now.t;
    for (int k = 0; k < c->count; k++)
        c->totals.value[k] =
            c->problem->measures->reduction[k].kind > REDUCE_TIME_INTEGRAL ? MISSING : 0;
    read_needed(c, m->now.t, m->now.y, c->slope, value);
    accumulate(c, m->now.t, &c->totals);
    return end_if_test_holds(c);
}

bool chronicle_follow(Chronicle *c) {
    if (!dense_take(&c->dense))
        return false;
    c->slope = c->dense.slope[1];
    if (!c->follows_steps)
        return false;
    if (!c->dense.march->steps)
        return begin(c);
    if (c->dense.march->steps == c->dense.march->first_step)
        return end_if_test_holds(c);
    c->dense.march->next_step *= c->dense.march->now.last_step == 0 ? limit.after_switch : 1;
    const double share = find_event(c, (Interval){0, 1});
    if (isnan(share))
        return false;
    const double t = dense_at(&c->dense, share, c->y, c->spare_slope);
    march_end_at(c->dense.march, t, c->y);
    c->slope = c->spare_slope;
    return true;
}

Totals *chronicle_totals(Chronicle *c) {
    return c && c->follows_steps ? &c->totals : NULL;
}
