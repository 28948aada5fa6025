#include "expr/interval.h"

#include "expr/functions.h"

static const Interval everything = {-HUGE_VAL, HUGE_VAL};

static double value_of(const Pool *pool, const Node *node, double a, double b, double c) {
    double value;
    switch (node->op) {
    case OP_ADD: return a + b;
    case OP_SUB: return a - b;
    case OP_MUL: return a * b;
    default: apply_operation(pool, node, &value, &a, &b, &c, 1); return value;
    }
}

/* For an operation that is monotone in each argument. A corner where it is not defined is left out.
 */
static Interval at_corners(const Pool *pool, const Node *node, Interval a, Interval b) {
    Interval all = {HUGE_VAL, -HUGE_VAL};
    for (int k = 0; k < (b.low < b.high ? 4 : 2); k++)
        all = hull(all,
                   just(value_of(pool, node, k % 2 ? a.high : a.low, k / 2 ? b.high : b.low, 0)));
    return all.low <= all.high ? all : everything;
}

static bool holds_zero(Interval a) {
    return a.low <= 0 && a.high >= 0;
}

static Interval magnitudes(Interval a) {
    return (Interval){holds_zero(a) ? 0 : smaller(fabs(a.low), fabs(a.high)), interval_size(a)};
}

static Behaviour sharp_if(bool holds) {
    return holds ? MAY_BE_SHARP : BEHAVES;
}

/* Powers and logarithms change their character over a factor of two. */
static Behaviour by_ratio(Interval a) {
    return sharp_if(interval_size(a) > 2 * magnitudes(a).low && a.low < a.high);
}

/* a^b is exp(b log a), and sharp if that argument changes by more than this. */
static const double power_swing = 4;

static bool is_steep_power(const Node *node, Interval values) {
    return functions[node->index].arguments == 2 &&
           interval_size(values) > exp(power_swing) * magnitudes(values).low;
}

static double roughness_of_power(const Node *node, const Interval arg[3], const double swing[3]) {
    const Interval base = magnitudes(arg[0]);
    const double of_log = swing[0] / base.low,
                 largest_log = fmax(fabs(log(base.low)), fabs(log(base.high)));
    if (functions[node->index].arguments < 2 || !isfinite(of_log))
        return of_log;
    return fmax(of_log, (interval_size(arg[1]) * of_log + swing[1] * largest_log) / power_swing);
}

static Interval wave_bounds(Interval ends, Interval a, double crest) {
    const double from = (a.low - crest) / (2 * PI), to = (a.high - crest) / (2 * PI);
    return (Interval){floor(to - 0.5) >= from - 0.5 ? -1 : ends.low,
                      floor(to) >= from ? 1 : ends.high};
}

/* With |f''| <= 1, f strays from a chord of length d by d^2/8 at most. */
static Interval ripple_bounds(Interval samples, Interval a) {
    const double stray = interval_width(a) * interval_width(a) / 32;
    return (Interval){fmax(samples.low - stray, -1), fmin(samples.high + stray, 1)};
}

/* It is smooth in pieces, and keeps within `limits`. */
static Bounds piecewise(bool is_one_piece, Interval ends, Interval limits) {
    return is_one_piece ? (Bounds){.values = ends} : (Bounds){limits, MAY_JUMP};
}

static Bounds call_bounds(const Pool *pool, const Node *node, Interval a, Interval b) {
    const double point_width = 1e-6; /* an argument this narrow counts as one point */
    const Interval ends = at_corners(pool, node, a, b);
    const Behaviour by_width = sharp_if(interval_width(a) > 2);
    const double middle = value_of(pool, node, interval_middle(a), b.low, 0);
    switch (functions[node->index].graph) {
    case GRAPH_MONOTONE: return (Bounds){ends, by_width};
    case GRAPH_POWER:
        return (Bounds){holds_zero(a) ? hull(ends, at_corners(pool, node, just(0), b)) : ends,
                        is_steep_power(node, ends) ? MAY_BE_SHARP : by_ratio(a)};
    case GRAPH_EVEN:
        return (Bounds){at_corners(pool, node, magnitudes(a), magnitudes(b)), by_width};
    case GRAPH_LENGTH:
        return (Bounds){.values = at_corners(pool, node, magnitudes(a), magnitudes(b))};
    case GRAPH_CHOICE: return (Bounds){ends, sharp_if(a.low < b.high && b.low < a.high)};
    case GRAPH_STEPS: return (Bounds){ends, ends.low < ends.high ? MAY_JUMP : BEHAVES};
    case GRAPH_SINE: return (Bounds){wave_bounds(ends, a, PI / 2), by_width};
    case GRAPH_COSINE: return (Bounds){wave_bounds(ends, a, 0), by_width};
    case GRAPH_RIPPLE: return (Bounds){ripple_bounds(hull(ends, just(middle)), a), by_width};
    case GRAPH_REMAINDER:
        return piecewise(
            trunc(a.low / b.high) == trunc(a.high / b.low), ends,
            (Interval){a.low < 0 ? -interval_size(b) : 0, a.high > 0 ? interval_size(b) : 0});
    case GRAPH_ANGLE:
        return piecewise(b.low >= 0 || a.low >= 0 || a.high < 0, ends, (Interval){-PI, PI});
    case GRAPH_SIGNED:
        return piecewise(!holds_zero(b), hull(ends, just(middle)),
                         (Interval){-interval_size(a), interval_size(a)});
    default:
        /* Values out of order show an extreme or a pole. */
        return interval_width(a) > (middle < ends.low || middle > ends.high ? point_width : 1)
                   ? (Bounds){everything, MAY_BE_SHARP}
                   : (Bounds){.values = hull(ends, just(middle))};
    }
}

static Bounds verdict(bool always, bool never) {
    return (Bounds){{always, !never}, always || never ? BEHAVES : MAY_JUMP};
}

/* Data is smooth over about one of its own cells. Beyond that, only its extremes are looked up. */
static Bounds data_bounds(const Nodal *data, const Interval box[3]) {
    int first[3] = {0}, count[3] = {1, 1, 1};
    Bounds all = {.values = {HUGE_VAL, -HUGE_VAL}};
    if (data->sample)
        return (Bounds){.values = everything};
    for (int a = 0; a < data->dim && a < 3; a++) {
        const double slack = HAIR * interval_width(box[a]);
        first[a] = find_interval(data->node[a], data->count[a], box[a].low + slack);
        count[a] = find_interval(data->node[a], data->count[a], box[a].high - slack) - first[a] + 2;
        all.behaviour = count[a] > 3 ? MAY_BE_SHARP : all.behaviour;
    }
    if ((double)count[0] * count[1] * count[2] > 1000)
        return (Bounds){everything, MAY_BE_SHARP};
    for (int p = 0; p < count[0] * count[1] * count[2]; p++) {
        const size_t row = (size_t)(first[1] + p / count[0] % count[1]) +
                           (size_t)data->count[1] * (size_t)(first[2] + p / count[0] / count[1]);
        all.values = hull(
            all.values,
            just(data->values[row * (size_t)data->count[0] + (size_t)(first[0] + p % count[0])]));
    }
    return all;
}

static Interval product_bounds(Interval a, Interval b) {
    const Interval all = hull(hull(just(a.low * b.low), just(a.low * b.high)),
                              hull(just(a.high * b.low), just(a.high * b.high)));
    return isnan(all.low) ? just(0) : all;
}

Bounds operation_bounds(const Pool *pool, const Node *node, const Interval arg[3]) {
    const Interval a = arg[0], b = arg[1], c = arg[2];
    if (!(a.low < a.high || b.low < b.high || c.low < c.high))
        return (Bounds){.values = just(value_of(pool, node, a.low, b.low, c.low))};
    const bool a_holds = !holds_zero(a), a_fails = interval_size(a) == 0, b_holds = !holds_zero(b),
               b_fails = interval_size(b) == 0;
    switch (node->op) {
    case OP_ADD: return (Bounds){.values = {a.low + b.low, a.high + b.high}};
    case OP_SUB: return (Bounds){.values = {a.low - b.high, a.high - b.low}};
    case OP_NEG: return (Bounds){.values = {-a.high, -a.low}};
    case OP_MUL:
        return (Bounds){.values = node->arg[0] == node->arg[1]
                                      ? product_bounds(magnitudes(a), magnitudes(a))
                                      : product_bounds(a, b)};
    case OP_DIV:
        return (Bounds){product_bounds(a, b_holds ? (Interval){1 / b.high, 1 / b.low} : everything),
                        by_ratio(b)};
    case OP_IF:
        if (a_holds || a_fails)
            return (Bounds){.values = a_holds ? b : c};
        return (Bounds){hull(b, c), MAY_JUMP};
    /* A test that differs only at an end of the bounds counts as decided. */
    case OP_LESS:
    case OP_LESS_EQUAL: return verdict(a.high <= b.low, a.low >= b.high);
    case OP_EQUAL: return verdict(false, a.high < b.low || a.low > b.high);
    case OP_AND: return verdict(a_holds && b_holds, a_fails || b_fails);
    case OP_OR: return verdict(a_holds || b_holds, a_fails && b_fails);
    case OP_DATA: return data_bounds(pool->data[node->index], arg);
    default: return call_bounds(pool, node, a, b);
    }
}

/* The pieces at either end, and the one nearest to 0. A smooth operation that is no wave is
 * steepest in one of them. */
static Interval piece_of(Interval a, double swing, int which) {
    const double starts[] = {a.low, a.high - swing, clamp(-swing / 2, a.low, a.high - swing)};
    return swing < interval_width(a) ? (Interval){starts[which], starts[which] + swing} : a;
}

LocalBounds local_bounds(const Pool *pool, const Node *node, const Interval arg[3],
                         const double swing[3]) {
    const Bounds whole = operation_bounds(pool, node, arg);
    const LocalBounds unknown = {interval_width(whole.values),
                                 whole.behaviour == BEHAVES ? 0 : HUGE_VAL};
    LocalBounds local = {0};
    if (!isfinite(unknown.swing + swing[0] + swing[1]) || whole.behaviour == MAY_JUMP)
        return unknown;
    if (node->op == OP_CALL)
        switch (functions[node->index].graph) {
        case GRAPH_SINE:
        case GRAPH_COSINE:
        case GRAPH_RIPPLE: return (LocalBounds){fmin(swing[0], unknown.swing), swing[0] / 2};
        case GRAPH_MONOTONE:
        case GRAPH_EVEN: local.roughness = swing[0] / 2; break;
        case GRAPH_POWER: local.roughness = roughness_of_power(node, arg, swing); break;
        case GRAPH_LENGTH: return (LocalBounds){.swing = hypot(swing[0], swing[1])};
        default: return unknown;
        }
    else if (node->op == OP_DIV)
        local.roughness = swing[1] / magnitudes(arg[1]).low;
    else if (node->op < OP_ADD || node->op > OP_NEG)
        return unknown;
    for (int k = 0; k < (swing[1] > 0 ? 9 : 3); k++) {
        const Interval piece[3] = {piece_of(arg[0], swing[0], k % 3),
                                   piece_of(arg[1], swing[1], k / 3)};
        local.swing = fmax(local.swing, interval_width(operation_bounds(pool, node, piece).values));
    }
    local.roughness = fmin(local.roughness, unknown.roughness);
    return local;
}
