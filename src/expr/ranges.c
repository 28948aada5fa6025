#include "expr/ranges.h"

#include "expr/expr.h"
#include "expr/interval.h"
#include "expr/ranger.h"

#include <limits.h>

/* Of the largest value. Less is the tail of a peak, and no feature of its own. */
static const double tail_share = 1e-6;
/* The same for a search that must be quick, as the last terms of a long series are no features. */
static const double faint_share = 1e-3;

enum { MOST_LOOKS = 300, DEEPEST = 90, LONG_FORMULA = 400 };

Ranger *ranger_create(Scope *scope, const Pool *pool, Expr root) {
    WORK_SCOPE(work, scope);
    const bool *used = expr_reachable(&work, pool, &root, 1, 0);
    int *step_of = NEW(&work, int, root + 1), count = 0;
    Ranger *r = NEW(scope, Ranger, 1);
    for (Expr e = 0; e <= root && !failed(scope); e++)
        step_of[e] = used[e] ? count++ : -1;
    RangeStep *steps = NEW(scope, RangeStep, count);
    for (Expr e = 0; e <= root && !failed(scope); e++) {
        if (!used[e])
            continue;
        Node *node = &steps[step_of[e]].node;
        *node = pool->nodes[e];
        for (int i = 0; i < 3 && node->arg[i] != NO_EXPR; i++)
            node->arg[i] = step_of[node->arg[i]];
    }
    if (failed(scope))
        return NULL;
    *r = (Ranger){.pool = pool, .steps = steps, .count = count, .budget = HUGE_VAL};
    return r;
}

bool is_long(const Ranger *r) {
    return r->count > LONG_FORMULA;
}

int affordable(const Ranger *r, int looks) {
    enum { FEWEST = 4 };
    return (int)fmin(looks, fmax((double)looks * LONG_FORMULA / r->count, FEWEST));
}

void limit_work(Ranger *r, double points) {
    /* A step on intervals costs about as much as 8 on single numbers. The floor is 25 ms. */
    const double dearer = 8, least = 1e6;
    if (!is_long(r))
        return;
    r->budget = fmax(points * r->count / (2 * dearer), least);
    r->negligible *= faint_share / tail_share;
}

bool is_spent(const Ranger *r) {
    return r->budget < 0;
}

int slot_of(const Node *node) {
    if (node->op == OP_PARAMETER)
        return node->index == TIME_PARAMETER ? SLOT_T : -1;
    if (node->op != OP_VARIABLE)
        return -1;
    if (node->index <= VAR_Z)
        return node->index;
    if (node->index == VAR_LABEL)
        return SLOT_LABEL;
    return variable_kind(node->index) == VAR_U ? SLOT_U : -1;
}

static void enclose_leaf(const Pool *pool, RangeStep *step, const Ranges *box) {
    const Node *node = &step->node;
    const int slot = slot_of(node);
    Interval values = {-HUGE_VAL, HUGE_VAL};
    if (slot >= 0)
        values = box->of[slot];
    else if (node->op != OP_VARIABLE)
        values = just(node->op == OP_NUMBER ? node->value : pool->parameter[node->index]);
    step->result = (Enclosure){.values = values};
    step->result.varies =
        slot >= 0 && slot != SLOT_LABEL && values.low < values.high ? 1U << slot : 0;
}

static void enclose_operation(const Ranger *r, RangeStep *step) {
    const Node *node = &step->node;
    Interval arg[3] = {{0}};
    for (int i = 0; i < 3 && node->arg[i] != NO_EXPR; i++)
        arg[i] = r->steps[node->arg[i]].result.values;
    const Bounds bounds = operation_bounds(r->pool, node, arg);
    Enclosure *own = &step->result;
    *own = (Enclosure){.values = bounds.values};
    if (!(bounds.values.low < bounds.values.high))
        return;
    const bool is_decided = node->op == OP_IF && bounds.behaviour == BEHAVES;
    const int taken = interval_size(arg[0]) == 0 ? 2 : 1;
    unsigned cause = 0;
    for (int i = 0; i < 3 && node->arg[i] != NO_EXPR; i++) {
        const RangeStep *from = &r->steps[node->arg[i]];
        if (is_decided && i != taken)
            continue;
        step->result.varies |= from->result.varies;
        own->jumps |= from->result.jumps;
        own->sharp |= from->result.sharp;
        own->spread = smaller(NEARLY_INFINITE, own->spread + from->result.spread);
        if (bounds.behaviour == BEHAVES || (node->op == OP_IF && i) || (node->op == OP_DIV && !i))
            continue;
        cause |= from->result.varies;
        own->spread += smaller(VAST, interval_width(arg[i]));
    }
    *(bounds.behaviour == MAY_JUMP ? &own->jumps : &own->sharp) |= cause;
}

Enclosure enclose(Ranger *r, const Ranges *box) {
    (r->payer ? r->payer : r)->budget -= r->count;
    for (RangeStep *step = r->steps; step < r->steps + r->count; step++)
        if (step->node.arg[0] == NO_EXPR)
            enclose_leaf(r->pool, step, box);
        else
            enclose_operation(r, step);
    return r->steps[r->count - 1].result;
}

double value_at_centre(Ranger *r, const Ranges *box) {
    Ranges centre = *box;
    for (int slot = 0; slot < SLOT_LABEL; slot++)
        centre.of[slot] = just(interval_middle(box->of[slot]));
    return interval_middle(enclose(r, &centre).values);
}

Ranges whole_extent(const Pool *pool) {
    Ranges box = {.of = {[SLOT_T] = just(pool->parameter[TIME_PARAMETER]),
                         [SLOT_U] = {-HUGE_VAL, HUGE_VAL},
                         [SLOT_LABEL] = {0, INT_MAX}}};
    for (int a = 0; a < pool->extent.dim; a++)
        box.of[a] = (Interval){pool->extent.low[a], pool->extent.high[a]};
    return box;
}

Halves halve(Ranger *r, const Ranges *box, unsigned slots) {
    Halves best = {.slot = -1};
    double least = HUGE_VAL;
    for (int slot = 0; slot < SLOT_COUNT; slot++) {
        if (!(slots >> slot & 1))
            continue;
        Halves own = {.slot = slot, .box = {*box, *box}};
        own.box[0].of[slot].high = own.box[1].of[slot].low = interval_middle(box->of[slot]);
        for (int k = 0; k < 2; k++)
            own.within[k] = enclose(r, &own.box[k]);
        const double spread = own.within[0].spread + own.within[1].spread;
        const bool is_longer =
            best.slot < 0 || interval_width(box->of[slot]) > interval_width(box->of[best.slot]);
        if (spread < least || (!(spread > least) && is_longer)) {
            best = own;
            least = spread;
        }
    }
    return best;
}

static double beyond(Interval values, Interval usual) {
    return fmax(values.high - usual.high, usual.low - values.low);
}

static bool search(Ranger *r, Ranges *box, Enclosure e, Interval usual, int depth, int *looks) {
    if (!(beyond(e.values, usual) > 0) || (*looks)++ > affordable(r, MOST_LOOKS))
        return false;
    const double value = value_at_centre(r, box);
    if (isfinite(value) && beyond(just(value), usual) > 0)
        return true;
    if (is_settled(e) || depth == DEEPEST)
        return false;
    Halves h = halve(r, box, e.jumps | e.sharp);
    const int first = beyond(h.within[1].values, usual) > beyond(h.within[0].values, usual);
    for (int k = first; k < first + 2; k++)
        if (search(r, &h.box[k % 2], h.within[k % 2], usual, depth + 1, looks)) {
            *box = h.box[k % 2];
            return true;
        }
    return false;
}

/* Bounds may be far too wide, as those of exp(-k x x) are. So this descends towards the largest
 * bound, until a value is found that comes near it. */
double attained_size(Ranger *r, const Ranges *whole) {
    const double near = 0.1;
    Ranges box = *whole;
    Enclosure e = enclose(r, &box);
    const double bound = interval_size(e.values);
    double found = 0;
    for (int depth = 0; depth < affordable(r, DEEPEST) && isfinite(bound); depth++) {
        const double value = fabs(value_at_centre(r, &box));
        found = isfinite(value) ? fmax(found, value) : found;
        if (found >= near * interval_size(e.values) || is_settled(e))
            return fmax(found, fmin(interval_size(e.values), bound));
        const Halves h = halve(r, &box, e.jumps | e.sharp);
        const int larger = interval_size(h.within[1].values) > interval_size(h.within[0].values);
        box = h.box[larger];
        e = h.within[larger];
    }
    return found;
}

double ignore_tails(Ranger *r, const Ranges *whole) {
    const double size = attained_size(r, whole);
    r->negligible = tail_share * size;
    return size;
}

static bool find_beyond(Ranger *r, Ranges *box, Enclosure e, Interval seen, double margin) {
    return search(r, box, e, (Interval){seen.low - margin, seen.high + margin}, 0, &(int){0});
}

bool find_unseen(Ranger *r, Ranges *box, Interval seen) {
    const Ranges whole = *box;
    const Enclosure e = enclose(r, &whole);
    const double reach = beyond(e.values, seen),
                 margin = fmax(interval_width(seen) / 2 + tail_share * interval_size(seen),
                               r->negligible);
    if (reach <= r->negligible || is_settled(e) || !find_beyond(r, box, e, seen, margin))
        return false;
    /* The flank of a peak is not its place. */
    Ranges peak = whole;
    if (isfinite(reach) && reach / 4 > margin && find_beyond(r, &peak, e, seen, reach / 4))
        *box = peak;
    return true;
}

int largest_parts(const Pool *pool, const Expr *roots, int count, VarSet allowed, VarSet wanted,
                  Expr *parts, int room) {
    WORK_SCOPE(work, pool->scope);
    bool *is_reached = NEW(&work, bool, pool->count);
    int found = 0;
    for (int k = 0; is_reached && k < count; k++)
        is_reached[roots[k]] = true;
    for (Expr e = (Expr)pool->count - 1; is_reached && e >= 0 && found < room; e--) {
        if (!is_reached[e] || !expr_uses(pool, e, wanted))
            continue;
        const bool is_whole = !expr_uses(pool, e, ~allowed);
        if (is_whole)
            parts[found++] = e;
        for (int i = 0; !is_whole && i < 3 && pool->nodes[e].arg[i] != NO_EXPR; i++)
            is_reached[pool->nodes[e].arg[i]] = true;
    }
    return found;
}
