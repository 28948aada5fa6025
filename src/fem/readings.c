#include "base/machine.h"
#include "base/numeric.h"
#include "expr/calculus.h"
#include "expr/expr.h"
#include "fem/batch.h"
#include "fem/support.h"
#include "fem/system.h"

#include <string.h>

enum { MOST_OUTPUTS = 2 }; /* of one tally */

typedef struct {
    double integral, peak, least, most;
    Point where[2]; /* the least and the most are */
} Tally;

static void tally_batch(Batch *b, int outputs, Tally *tally) {
    batch_run(b);
    for (int k = 0; k < outputs; k++) {
        const double *value = evaluator_output(b->evaluator, k);
        double sum = 0;
        for (int q = 0; q < b->count * b->points; q++) {
            sum += b->weight[q] * value[q];
            tally[k].peak = fabs(b->weight[q] * value[q]) > tally[k].peak
                                ? fabs(b->weight[q] * value[q])
                                : tally[k].peak;
            for (int a = 0; a < 3 && (value[q] < tally[k].least || value[q] > tally[k].most); a++) {
                tally[k].where[0][a] =
                    value[q] < tally[k].least ? b->input[a][q] : tally[k].where[0][a];
                tally[k].where[1][a] =
                    value[q] > tally[k].most ? b->input[a][q] : tally[k].where[1][a];
            }
            tally[k].least =
                value[q] < tally[k].least || isnan(value[q]) ? value[q] : tally[k].least;
            tally[k].most = value[q] > tally[k].most || isnan(value[q]) ? value[q] : tally[k].most;
        }
        tally[k].integral += sum;
    }
    b->count = 0;
}

static void tally_range(Batch *b, int outputs, Support over, int begin, int end, Tally *tally) {
    for (int k = 0; k < outputs; k++)
        tally[k] = (Tally){.least = HUGE_VAL, .most = -HUGE_VAL};
    for (int k = begin; k < end; k++)
        for (int p = first_piece(&over.cuts, k); p < first_piece(&over.cuts, k + 1); p++) {
            Patch patch;
            if (patch_of_support(b->space, &over, k, p, &patch) && batch_add(b, patch))
                tally_batch(b, outputs, tally);
        }
    tally_batch(b, outputs, tally);
}

static void add_tally(Tally *all, const Tally *part) {
    all->integral += part->integral;
    all->peak = fmax(all->peak, part->peak);
    if (part->least < all->least || isnan(part->least)) {
        all->least = part->least;
        memcpy(all->where[0], part->where[0], sizeof(Point));
    }
    if (part->most > all->most || isnan(part->most)) {
        all->most = part->most;
        memcpy(all->where[1], part->where[1], sizeof(Point));
    }
}

static void pool_tally(Scope *scope, Tally *tally) {
    team_sum(scope, &tally->integral, 1);
    team_max(scope, &tally->peak, 1);
    team_extreme(scope, -1, &tally->least, tally->where[0]);
    team_extreme(scope, 1, &tally->most, tally->where[1]);
}

/* The values are the system's. Threads take fixed ranges of the cells or facets. */
static bool take_tally(Scope *scope, const MeshSystem *s, BatchOrder order, Support over,
                       Tally *tally) {
    enum { GRAIN = 2000, MOST_RANGES = 64 };
    const MeshSpace *space = s->space;
    const int count = count_supports(space, &over);
    const int ranges = min_int(count / GRAIN + 1, MOST_RANGES),
              threads = min_int(thread_count(), ranges);
    WORK_SCOPE(work, scope);
    Tally(*of_range)[MOST_OUTPUTS] = scope_alloc(&work, (size_t)ranges, sizeof *of_range);
    Batch *batch[MOST_RANGES];
    for (int t = 0; t < threads; t++) {
        batch[t] = batch_create(&work, space, s->values, order);
        if (!batch[t])
            return false;
        if (order.rule == RULE_NODES) {
            leave_axis(batch[t]);
            batch[t]->uses |= VARS_SPACE;
        }
    }
    if (!of_range)
        return false;
#pragma omp parallel for schedule(static) if (threads > 1)
    for (int t = 0; t < threads; t++)
        for (int r = piece_begin(ranges, threads, t); r < piece_begin(ranges, threads, t + 1); r++)
            tally_range(batch[t], order.count, over, piece_begin(count, ranges, r),
                        piece_begin(count, ranges, r + 1), of_range[r]);
    for (int k = 0; k < order.count; k++) {
        tally[k] = of_range[0][k];
        for (int r = 1; r < ranges; r++)
            add_tally(&tally[k], &of_range[r][k]);
        pool_tally(scope, &tally[k]);
    }
    return !failed(scope);
}

bool mesh_reduce(Scope *scope, const Discrete *d, const double *u, const Reduction *r,
                 double point[3], double *value) {
    MeshSystem *s = d->own;
    const MeshSpace *space = s->space;

    expand_unknowns(space, u, 1, s->values);
    if (r->kind == REDUCE_FLUX)
        return flux_through(scope, d, u, r, value);
    if (r->kind == REDUCE_AT)
        return value_at_point(scope, s, r->e, point, value);
    const Expr e = is_extreme(r->kind) ? within_own_cell(space->problem->pool, r->e) : r->e;
    Support over = {0};
    Tally tally;
    if (((!is_extreme(r->kind) || is_on_boundary(r)) && !find_support(scope, space, r, e, &over)) ||
        !take_tally(scope, s,
                    (BatchOrder){&e, 1, is_extreme(r->kind) ? RULE_NODES : RULE_FOR_DATA,
                                 is_on_boundary(r)},
                    over, &tally))
        return false;
    double extreme = r->kind == REDUCE_MAXIMUM ? tally.most : tally.least,
           *where = tally.where[r->kind == REDUCE_MAXIMUM];
    if (is_extreme(r->kind) && space->numbering.nodes.element->degree > 2 &&
        !polish_extreme(scope, space, s->values, &(Reduction){r->kind, .e = e}, &over, &extreme,
                        where))
        return false;
    if (point && is_extreme(r->kind))
        memcpy(point, where, sizeof(Point));
    s->cut_error = fmax(s->cut_error, over.cuts.error);
    if (r->takes_peak) {
        *value = tally.peak;
        return true;
    }
    *value = is_extreme(r->kind) ? extreme : tally.integral;
    return r->kind != REDUCE_BOUNDARY || r->place.near ||
           add_reactions(scope, d, u, e, &over, value);
}

static bool range_of_field(MeshSystem *s, int field, FieldRange *range) {
    const double *volume = value_volumes(s);
    const int fields = s->space->fields;
    double sums[2] = {0, 0}; /* the integrals of the field, and of 1 */
    Interval values = {HUGE_VAL, -HUGE_VAL};
    for (int node = 0, i = field; volume && node < s->space->numbering.nodes.count;
         node++, i += fields) {
        if (!is_own_node(s->space, node))
            continue;
        values = (Interval){fmin(values.low, s->values[i]), fmax(values.high, s->values[i])};
        sums[0] += volume[i] * s->values[i];
        sums[1] += volume[i];
    }
    values = team_hull(s->scope, values);
    team_sum(s->scope, sums, 2);
    *range = (FieldRange){values.low, values.high, sums[0] / sums[1]};
    return volume;
}

/* To the extremes between the nodes. */
static bool widen_range(Scope *scope, const MeshSystem *s, int field, FieldRange *range) {
    const Expr e = expr_variable(s->space->problem->pool, variable_of_field(VAR_U, field));
    return s->space->numbering.nodes.element->degree <= 2 ||
           (polish_extreme(scope, s->space, s->values, &(Reduction){REDUCE_MINIMUM, .e = e},
                           &(Support){0}, &range->min, (Point){0}) &&
            polish_extreme(scope, s->space, s->values, &(Reduction){REDUCE_MAXIMUM, .e = e},
                           &(Support){0}, &range->max, (Point){0}));
}

bool mesh_range(Scope *scope, const Discrete *d, const double *u, int wanted, FieldRange *range) {
    MeshSystem *s = d->own;
    expand_unknowns(s->space, u, s->load, s->values);
    if (wanted != ALL_FIELDS)
        return range_of_field(s, wanted, range) && widen_range(scope, s, wanted, range);
    bool ok = range_of_field(s, 0, range);
    for (int field = 1; ok && field < s->space->fields; field++) {
        const double scale = s->space->problem->form.row[field].scale;
        FieldRange own;
        ok = range_of_field(s, field, &own);
        *range = (FieldRange){fmin(range->min, own.min / scale), fmax(range->max, own.max / scale),
                              MISSING};
    }
    return ok && !failed(scope);
}

static bool error_of_field(Scope *scope, MeshSystem *s, int field, bool with_slopes,
                           ErrorNorms *error) {
    const MeshSpace *space = s->space;
    const Problem *problem = space->problem;
    Pool *pool = problem->pool;
    const Expr exact = problem->exacts[field];
    const int rule = RULE_FOR_ERRORS;
    Expr e[2] = {ZERO, ONE};
    Tally tally[2];
    double shift = 0;
    *error = (ErrorNorms){MISSING, MISSING, MISSING, MISSING};
    if (exact == NO_EXPR || !sample_field(scope, space, exact, NULL, field, s->residual))
        return !failed(scope);
    e[0] = expr_sub(pool, expr_variable(pool, variable_of_field(VAR_U, field)), exact);
    if ((s->has_constant_nullspace[field] ||
         (problem->evolution.order && is_multiplier(space, field))) &&
        take_tally(scope, s, (BatchOrder){e, 2, rule, false}, (Support){0}, tally))
        shift = tally[0].integral / tally[1].integral;
    for (int node = 0, i = field; node < space->numbering.nodes.count; node++, i += space->fields)
        if (is_own_node(space, node))
            error->max = fmax(error->max, fabs(s->values[i] - s->residual[i] - shift));
    error->max = team_largest(scope, error->max);
    const double unit = safe_unit(error->max);
    const Expr per_unit = expr_number(pool, 1 / unit);
    e[0] = expr_mul(pool, per_unit, expr_sub(pool, e[0], expr_number(pool, shift)));
    e[0] = expr_mul(pool, e[0], e[0]);
    e[1] = ZERO;
    for (int a = 0; with_slopes && a < problem->dim; a++) {
        const Expr slope = expr_sub(pool, expr_variable(pool, variable_of_field(VAR_UX + a, field)),
                                    expr_total_derivative(pool, exact, a));
        const Expr scaled = expr_mul(pool, per_unit, slope);
        e[1] = expr_add(pool, e[1], expr_mul(pool, scaled, scaled));
    }
    if (!take_tally(scope, s, (BatchOrder){e, 2, rule, false}, (Support){0}, tally))
        return false;
    error->l2 = error->l2_integral = unit * sqrt(tally[0].integral);
    error->h1 = with_slopes ? unit * sqrt(tally[1].integral) : MISSING;

    return true;
}

bool mesh_probe(Scope *scope, const Discrete *d, const double *u, const double point[3],
                int extra_order, double *values) {
    MeshSystem *s = d->own;
    Pool *pool = s->space->problem->pool;
    (void)extra_order;
    expand_unknowns(s->space, u, 1, s->values);
    for (int field = 0; field < s->space->fields; field++)
        value_at_point(scope, s, expr_variable(pool, variable_of_field(VAR_U, field)), point,
                       &values[field]);
    return !failed(scope);
}

/* Of a system: over all the fields that are known. */
static ErrorNorms measure_fields(void *state, const double *u, int wanted, bool with_integrals) {
    MeshSystem *s = state;
    ErrorNorms total = {.max = MISSING}, own;
    expand_unknowns(s->space, u, 1, s->values);
    if (wanted != ALL_FIELDS) {
        error_of_field(s->scope, s, wanted, with_integrals, &own);
        return own;
    }
    for (int field = 0; field < s->space->fields; field++)
        if (s->space->problem->exacts[field] != NO_EXPR &&
            error_of_field(s->scope, s, field, with_integrals, &own))
            total = (ErrorNorms){.l2 = hypot(total.l2, own.l2),
                                 .max = fmax(total.max, own.max),
                                 .l2_integral = hypot(total.l2, own.l2),
                                 .h1 = hypot(total.h1, own.h1)};
    return total;
}

bool mesh_error_meter(Scope *scope, const Discrete *d, bool up_to_constant, ErrorMeter *meter) {
    (void)up_to_constant; /* The system knows which fields have a free constant. */
    *meter = (ErrorMeter){measure_fields, d->own};
    return !failed(scope);
}
