/* A measure is taken at the product of some stations along each axis. At a station, u and its slope
 * come from the polynomial through the nearest nodes. */
#include "base/team.h"
#include "expr/expr.h"
#include "fd/formulas.h"
#include "fd/readings.h"
#include "fd/seams.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_WIDTH = 16, RUN = 256, INPUTS = 11 };

typedef struct {
    double x, weight;
    int first, count;
    bool is_own; /* and not of another member of the team */
    double value[MOST_WIDTH], slope[MOST_WIDTH];
} Station;

typedef struct {
    int count;
    Station *station;
} Stations;

typedef struct {
    Scope *scope;
    const Problem *problem;
    const Reduction *reduction;
    Nodal nodal;
    Interval own[3]; /* the stations of this member of a team, without the high ends */
    Seams seams[3];
    int width;
    Evaluator *evaluator; /* of the expression, and of whether a point counts */
    double input[INPUTS][RUN], weight[RUN];
    bool is_own[RUN];
    int waiting;
    double sum, peak, least, most, where[3]; /* the extreme that is wanted is */
    size_t taken;
    double *out; /* gets the value at each point, unless it is NULL */
} Reducer;

static int nearest_nodes(const Nodal *nodal, int axis, double x, int width) {
    const double *node = nodal->node[axis];
    const int cell = find_interval(node, nodal->count[axis], x);
    const int first = cell - (width - 1) / 2 + (width % 2 && x - node[cell] > node[cell + 1] - x);
    return max_int(0, min_int(first, nodal->count[axis] - width));
}

static Station station_at(const Reducer *r, int axis, double x, double weight, int width) {
    Station s = {.x = x,
                 .weight = weight,
                 .count = min_int(width, r->nodal.count[axis]),
                 .is_own = x >= r->own[axis].low && x < r->own[axis].high,
                 .value = {1}};
    if (axis >= r->nodal.dim)
        return s;
    const Stretch own = stretch_around(&r->seams[axis], &r->nodal, axis, x);
    s.x = own.x;
    s.first = nearest_nodes(&r->nodal, axis, x, s.count);
    if (own.last > own.first) {
        s.count = min_int(s.count, own.last - own.first + 1);
        s.first = max_int(own.first, min_int(s.first, own.last + 1 - s.count));
    }
    difference_weights(r->nodal.node[axis] + s.first, s.count, x, 0, s.value);
    difference_weights(r->nodal.node[axis] + s.first, s.count, x, 1, s.slope);
    return s;
}

/* Away from the middle of a cell, a slope of second order needs three nodes. */
static Stations one_station(const Reducer *r, int axis, double x) {
    Station *one = NEW(r->scope, Station, 1);
    if (!one)
        return (Stations){0};
    *one = station_at(r, axis, x, 1, max_int(r->width, 3));
    return (Stations){1, one};
}

/* The middle of an interval, or for a higher order Gauss's three points. */
static void add_interval(const Reducer *r, int axis, double low, double high, Stations *all) {
    const double h = high - low;
    for (int side = -(r->width > 2); side <= (r->width > 2) && h > 0; side++) {
        const double share = r->width > 2 ? (8 - 3 * abs(side)) / 18.0 : 1;
        all->station[all->count++] =
            station_at(r, axis, low + h * (0.5 + side * sqrt(3.0 / 20)), share * h, r->width);
    }
}

/* The nodes; or the intervals between them and the seams. */
static Stations all_stations(const Reducer *r, int axis, bool at_nodes) {
    if (axis >= r->nodal.dim)
        return one_station(r, axis, 0);
    const double *node = r->nodal.node[axis];
    const Seams *seams = &r->seams[axis];
    const int nodes = r->nodal.count[axis];
    Stations all = {0, NEW(r->scope, Station,
                           (size_t)(nodes + seams->count) * (at_nodes || r->width == 2 ? 1 : 3))};
    for (; all.station && at_nodes && all.count < nodes; all.count++)
        all.station[all.count] = station_at(r, axis, node[all.count], 0, max_int(r->width, 3));
    for (int cell = 0, next = 0; all.station && !at_nodes && cell + 1 < nodes; cell++) {
        double low = node[cell];
        for (; next < seams->count && seams->at[next] < node[cell + 1]; low = seams->at[next++])
            add_interval(r, axis, low, seams->at[next], &all);
        add_interval(r, axis, low, node[cell + 1], &all);
    }
    return all;
}

/* A slope also jumps where a coefficient of the equation does. */
static bool find_all_seams(Reducer *r) {
    const Problem *typed = as_typed(r->problem);
    PlaceTests tests = {0};
    add_place_tests(typed->pool, r->reduction->e, &tests);
    add_place_tests(typed->pool, is_on_boundary(r->reduction) ? r->reduction->place.test : NO_EXPR,
                    &tests);
    for (int t = 0; t < typed->flux_count && expr_uses(typed->pool, r->reduction->e, VARS_SLOPE);
         t++)
        add_place_tests(typed->pool, typed->flux[t], &tests);
    for (int a = 0; a < min_int(r->nodal.dim, 3); a++)
        if (find_seams(r->scope, typed->pool, &tests, &r->nodal, a, &r->seams[a]) &&
            r->reduction->place.test != NO_EXPR && r->reduction->kind == REDUCE_BOUNDARY)
            drop_grazing_seams(&r->nodal, a, &r->seams[a]);
    return !failed(r->scope);
}

static void flush(Reducer *r) {
    const double *inputs[VAR_COUNT] = {NULL};
    for (int k = 0; k < 3; k++) {
        inputs[VAR_X + k] = r->input[k];
        inputs[VAR_NORMAL + k] = r->input[3 + k];
        inputs[VAR_UX + k] = r->input[7 + k];
    }
    inputs[VAR_U] = r->input[6];
    inputs[VAR_UN] = r->input[10];
    evaluator_run(r->evaluator, inputs);
    for (int q = 0; q < r->waiting; q++) {
        const double value = evaluator_output(r->evaluator, 0)[q];
        const bool is_lost_at_pole = r->problem->coordinates && r->input[0][q] == 0 &&
                                     !isfinite(value) && r->reduction->kind != REDUCE_AT;
        if (r->out)
            *r->out++ = evaluator_output(r->evaluator, 1)[q] == 0 ? MISSING : value;
        if (evaluator_output(r->evaluator, 1)[q] == 0 || is_lost_at_pole || !r->is_own[q] ||
            (isnan(value + r->input[6][q]) && r->problem->region != NO_EXPR))
            continue;
        r->sum += r->weight[q] * value;
        r->peak = fmax(r->peak, fabs(r->weight[q] * value));
        for (int a = 0;
             a < 3 && (r->reduction->kind == REDUCE_MAXIMUM ? value > r->most : value < r->least);
             a++)
            r->where[a] = r->input[a][q];
        r->least = value < r->least || isnan(value) ? value : r->least;
        r->most = value > r->most || isnan(value) ? value : r->most;
        r->taken++;
    }
    r->waiting = 0;
}

static void visit(Reducer *r, const Station *const s[3], int side) {
    const int *n = r->nodal.count, q = r->waiting;
    double sum[4] = {0};
    for (int k = 0; k < s[2]->count; k++)
        for (int j = 0; j < s[1]->count; j++) {
            const double *line = r->nodal.values + s[0]->first +
                                 (size_t)n[0] * ((size_t)(s[1]->first + j) +
                                                 (size_t)n[1] * (size_t)(s[2]->first + k));
            double value = 0, slope = 0;
            for (int i = 0; i < s[0]->count; i++) {
                value += s[0]->value[i] != 0 ? s[0]->value[i] * line[i] : 0;
                slope += s[0]->slope[i] * line[i];
            }
            const double across = s[1]->value[j] * s[2]->value[k];
            sum[0] += across != 0 ? across * value : 0;
            sum[1] += across * slope;
            sum[2] += s[1]->slope[j] * s[2]->value[k] * value;
            sum[3] += s[1]->value[j] * s[2]->slope[k] * value;
        }
    for (int a = 0; a < 3; a++) {
        r->input[a][q] = s[a]->x;
        r->input[3 + a][q] = side != NO_SIDE && a == side / 2 ? 2 * (side % 2) - 1 : 0;
        r->input[7 + a][q] = sum[1 + a];
    }
    r->input[6][q] = sum[0];
    r->input[10][q] = side == NO_SIDE ? 0 : r->input[3 + side / 2][q] * sum[1 + side / 2];
    r->weight[q] = s[0]->weight * s[1]->weight * s[2]->weight;
    r->is_own[q] = s[0]->is_own && s[1]->is_own && s[2]->is_own;
    if (++r->waiting == RUN)
        flush(r);
}

static void sweep(Reducer *r, int side, const double point[3]) {
    const ReductionKind kind = r->reduction->kind;
    Stations along[3];
    for (int a = 0; a < 3; a++)
        if (kind == REDUCE_AT)
            along[a] = one_station(r, a, point[a]);
        else if (side != NO_SIDE && a == side / 2)
            along[a] = one_station(r, a, side % 2 ? r->problem->high[a] : r->problem->low[a]);
        else
            along[a] = all_stations(r, a, kind == REDUCE_MAXIMUM || kind == REDUCE_MINIMUM);
    for (int k = 0; k < along[2].count && !failed(r->scope); k++)
        for (int j = 0; j < along[1].count; j++)
            for (int i = 0; i < along[0].count; i++)
                visit(r,
                      (const Station *[]){&along[0].station[i], &along[1].station[j],
                                          &along[2].station[k]},
                      side);
    flush(r);
}

static Reducer *reducer_create(Scope *scope, const Discrete *d, const double *u,
                               const Reduction *reduction) {
    const Problem *problem = d->model.problem;
    const Place *place = &reduction->place;
    const int order = d->model.discretization->order;
    const Expr inside = problem->region == NO_EXPR ? ONE : problem->region;
    const Expr outputs[] = {
        reduction->e,
        place->test == NO_EXPR ? inside : expr_binary(problem->pool, OP_AND, inside, place->test)};
    Reducer *r = NEW(scope, Reducer, 1);
    if (!r)
        return NULL;
    const int nodes_for_order = (order ? order : SPECTRAL_ORDER) + 1;
    *r = (Reducer){.scope = scope,
                   .problem = problem,
                   .reduction = reduction,
                   .width = order == 2 ? 2 : min_int(nodes_for_order, MOST_WIDTH),
                   .least = HUGE_VAL,
                   .most = -HUGE_VAL};
    for (int a = 0; a < 3; a++) {
        const Axis *axis = &d->grid->axis[a];
        const int low = d->own_nodes.low[a], high = d->own_nodes.high[a];
        r->own[a] = (Interval){low ? axis->node[low] : -HUGE_VAL,
                               high <= axis->cells ? axis->node[high] : HUGE_VAL};
    }
    if (d->functions->on_box(scope, d, u, &r->nodal) && find_all_seams(r))
        r->evaluator = evaluator_create(scope, problem->pool, outputs, 2, (Variation){0}, RUN);
    return r->evaluator ? r : NULL;
}

static void pool_totals(Reducer *r) {
    const bool wants_most = r->reduction->kind == REDUCE_MAXIMUM;
    team_extreme(r->scope, wants_most ? 1 : -1, wants_most ? &r->most : &r->least, r->where);
    team_sum(r->scope, &r->sum, 1);
    team_max(r->scope, &r->peak, 1);
    r->taken = (size_t)team_total(r->scope, (double)r->taken);
}

/* Through one, or all. */
static bool flux_through_sides(Scope *scope, const Discrete *d, const double *u, int wanted,
                               double *value) {
    const Problem *problem = d->model.problem;
    Fluxes fluxes = {0};
    *value = 0;
    if (!d->readings->fluxes(scope, d, u, &fluxes))
        return false;
    for (int side = 0; side < min_int(2 * problem->dim, SIDE_COUNT); side++)
        *value += side == wanted || (wanted == NO_SIDE && !problem->periodic[side / 2])
                      ? fluxes.side[side]
                      : 0;
    return true;
}

bool grid_reduce(Scope *scope, const Discrete *d, const double *u, const Reduction *reduction,
                 double point[3], double *value) {
    const Problem *problem = d->model.problem;
    const Place *place = &reduction->place;
    if (reduction->kind == REDUCE_FLUX)
        return flux_through_sides(scope, d, u, place->side, value);
    if (reduction->kind == REDUCE_AT && !check_probe(scope, problem, point))
        return false;
    if (is_on_boundary(reduction) && problem->region != NO_EXPR && place->side == NO_SIDE)
        return refuse(scope, "with a region, a measure on the boundary takes a side of the box; "
                             "for the cut edge, give the shape as a geometry");
    Reducer *r = reducer_create(scope, d, u, reduction);
    if (!r)
        return false;
    if (!is_on_boundary(reduction))
        sweep(r, NO_SIDE, point);
    for (int side = 0; is_on_boundary(reduction) && side < 2 * problem->dim; side++)
        if (place->side == NO_SIDE ? !problem->periodic[side / 2] : place->side == side)
            sweep(r, side, point);
    pool_totals(r);
    if (reduction->kind == REDUCE_INTEGRAL && problem->region != NO_EXPR)
        warn(scope, "an integral over a region leaves out the cut cells, so it is of first order; "
                    "a geometry is more exact");
    *value = reduction->takes_peak ? r->peak : r->sum;
    if (point && is_extreme(reduction->kind))
        memcpy(point, r->where, sizeof r->where);
    if (reduction->kind == REDUCE_MAXIMUM)
        *value = r->most;
    if (reduction->kind == REDUCE_MINIMUM)
        *value = r->least;
    if (!r->taken && reduction->kind != REDUCE_BOUNDARY)
        *value = MISSING;
    return !failed(scope) && (r->taken || !place->source.text || refuse_empty_place(scope, place));
}

bool grid_at_points(Scope *scope, const Discrete *d, const double *u, Expr e, const Point *points,
                    int count, double *values) {
    const Problem *problem = d->model.problem;
    const Reduction at = {.kind = REDUCE_AT, .e = e, .place = whole_boundary()};
    WORK_SCOPE(work, scope);
    Reducer *r = reducer_create(&work, d, u, &at);
    for (int p = 0; r && p < count; p++) {
        bool is_inside = true;
        for (int a = 0; a < problem->dim; a++) {
            const double slack = ROUNDING * fmax(fabs(problem->low[a]), fabs(problem->high[a]));
            is_inside &=
                points[p][a] >= problem->low[a] - slack && points[p][a] <= problem->high[a] + slack;
        }
        values[p] = MISSING;
        r->out = &values[p];
        if (is_inside)
            sweep(r, NO_SIDE, points[p]);
        team_take_best(scope, is_inside && r->is_own[0], &values[p], sizeof *values);
    }
    return !failed(scope);
}

bool grid_at_nodes(Scope *scope, const Discrete *d, const double *u, Expr e, double *values,
                   Interval *extremes) {
    const Reduction all = {.kind = REDUCE_MAXIMUM, .e = e, .place = whole_boundary()};
    WORK_SCOPE(work, scope);
    Reducer *r = reducer_create(&work, d, u, &all);
    if (!r)
        return false;
    r->out = values;
    sweep(r, NO_SIDE, (Point){0});
    *extremes = team_hull(scope, (Interval){r->least, r->most});
    return !failed(scope);
}
