/* Within a part of the domain, most of a long formula is smooth or negligible. One pass bounds how
 * far each step can swing within a cell, which shows the factors that need no search. Shortening
 * the formula as the boxes shrink (Keeter, 2020) makes the whole search cheap. */
#include "expr/interval.h"
#include "expr/ranger.h"

#include <string.h>

enum { SHORT_FORMULA = 24, MOST_STEPS_EACH = 9 };

/* offset + scale * (a step of the outline, unless that is NO_EXPR) */
typedef struct {
    double offset, scale;
    int step;
} Affine;

/* What is known of a step of the formula. */
typedef struct {
    double swing, roughness; /* as in interval.h; the latter with that of the arguments */
    bool is_outer;           /* only sums and products stand between it and the root */
    double weight;           /* and then a bound of the root's derivative by it */
    bool is_kept;            /* as it is */
    Affine outline;
} Part;

bool is_short(const Ranger *r) {
    return r->count <= SHORT_FORMULA;
}

static bool is_arithmetic(const Ranger *r, const Node *node) {
    return node->op == OP_ADD || node->op == OP_SUB || node->op == OP_MUL || node->op == OP_NEG ||
           (node->op == OP_DIV && r->steps[node->arg[1]].node.op == OP_NUMBER);
}

static Interval values_of(const Ranger *r, int step) {
    return r->steps[step].result.values;
}

/* Goes down from the root. A factor is kept for now if it is neither settled nor negligible. */
static void find_factors(const Ranger *r, Part *parts) {
    parts[r->count - 1] = (Part){.is_outer = true, .weight = 1};
    for (int k = r->count - 1; k >= 0; k--) {
        const Node *node = &r->steps[k].node;
        Part *own = &parts[k];
        const bool is_sum = own->is_outer && is_arithmetic(r, node);
        own->is_kept |= own->is_outer && !is_sum && !is_settled(r->steps[k].result) &&
                        !(own->weight * interval_width(values_of(r, k)) <= r->negligible);
        for (int i = 0; i < 3 && node->arg[i] != NO_EXPR; i++) {
            Part *arg = &parts[node->arg[i]];
            const double other =
                is_sum && node->op != OP_NEG ? interval_size(values_of(r, node->arg[!i])) : 1;
            arg->is_kept |= own->is_kept;
            arg->is_outer |= is_sum;
            if (is_sum && node->op == OP_MUL)
                arg->weight += own->weight * other;
            else if (is_sum)
                arg->weight += node->op == OP_DIV ? own->weight / other : own->weight;
        }
    }
}

static void find_roughness(const Ranger *r, const double widest[3], Part *parts) {
    for (int k = 0; k < r->count; k++) {
        const Node *node = &r->steps[k].node;
        Interval arg[3] = {{0}};
        double swing[3] = {0};
        if (!parts[k].is_kept)
            continue;
        if (node->arg[0] == NO_EXPR) {
            const int slot = slot_of(node);
            parts[k].swing = fmin(interval_width(values_of(r, k)),
                                  slot >= 0 && slot < 3 ? widest[slot] : HUGE_VAL);
            continue;
        }
        for (int i = 0; i < 3 && node->arg[i] != NO_EXPR; i++) {
            arg[i] = values_of(r, node->arg[i]);
            swing[i] = parts[node->arg[i]].swing;
            parts[k].roughness = fmax(parts[k].roughness, parts[node->arg[i]].roughness);
        }
        const LocalBounds local = local_bounds(r->pool, node, arg, swing);
        parts[k].swing = local.swing;
        parts[k].roughness = fmax(parts[k].roughness, local.roughness);
    }
}

/* The factors that are rough stay, and so do the steps that they are made from. */
static void drop_smooth(const Ranger *r, Part *parts) {
    for (int k = 0; k < r->count; k++)
        parts[k].is_kept &=
            parts[k].is_outer && !is_arithmetic(r, &r->steps[k].node) && parts[k].roughness > 1;
    for (int k = r->count - 1; k >= 0; k--)
        for (int i = 0; parts[k].is_kept && i < 3 && r->steps[k].node.arg[i] != NO_EXPR; i++)
            parts[r->steps[k].node.arg[i]].is_kept = true;
}

static int add_step(Ranger *outline, Op op, int a, int b, double value) {
    outline->steps[outline->count].node = (Node){op, .arg = {a, b, NO_EXPR}, .value = value};
    return outline->count++;
}

static int add_number(Ranger *outline, double value) {
    return add_step(outline, OP_NUMBER, NO_EXPR, NO_EXPR, value);
}

static int step_of(Ranger *outline, Affine a) {
    if (a.step == NO_EXPR)
        return add_number(outline, a.offset);
    if (a.scale != 1)
        a.step = add_step(outline, OP_MUL, add_number(outline, a.scale), a.step, 0);
    return a.offset == 0 ? a.step
                         : add_step(outline, OP_ADD, add_number(outline, a.offset), a.step, 0);
}

static Affine scaled(Affine a, double factor) {
    return (Affine){factor * a.offset, factor * a.scale, factor == 0 ? NO_EXPR : a.step};
}

static Affine sum_of(Ranger *outline, Affine a, Affine b) {
    const double offset = a.offset + b.offset;
    if (a.step == NO_EXPR || b.step == NO_EXPR)
        return a.step == NO_EXPR ? (Affine){offset, b.scale, b.step}
                                 : (Affine){offset, a.scale, a.step};
    const int first = step_of(outline, (Affine){0, a.scale, a.step}),
              second = step_of(outline, (Affine){0, b.scale, b.step});
    return (Affine){offset, 1, add_step(outline, OP_ADD, first, second, 0)};
}

static Affine product_of(Ranger *outline, Affine a, Affine b) {
    if (a.step == NO_EXPR || b.step == NO_EXPR)
        return a.step == NO_EXPR ? scaled(b, a.offset) : scaled(a, b.offset);
    const int first = step_of(outline, a), second = step_of(outline, b);
    return (Affine){0, 1, add_step(outline, OP_MUL, first, second, 0)};
}

static Affine outline_of(Ranger *outline, const Ranger *r, const Part *parts, int k) {
    Node node = r->steps[k].node;
    if (parts[k].is_kept) {
        for (int i = 0; i < 3 && node.arg[i] != NO_EXPR; i++)
            node.arg[i] = parts[node.arg[i]].outline.step;
        outline->steps[outline->count].node = node;
        return (Affine){0, 1, outline->count++};
    }
    if (!is_arithmetic(r, &node)) {
        /* Of its size, but unlike that of its like, so that no terms cancel by chance. */
        const Interval values = values_of(r, k);
        const double size = isfinite(interval_size(values)) ? interval_size(values) : 1;
        return (Affine){values.low == values.high ? values.low : size * (2 + sin(k)) / 3, 0,
                        NO_EXPR};
    }
    const Affine a = parts[node.arg[0]].outline, b = parts[max_int(node.arg[1], 0)].outline;
    switch (node.op) {
    case OP_NEG: return scaled(a, -1);
    case OP_DIV: return scaled(a, 1 / values_of(r, node.arg[1]).low);
    case OP_MUL: return product_of(outline, a, b);
    default: return sum_of(outline, a, scaled(b, node.op == OP_SUB ? -1 : 1));
    }
}

Ranger *outline_within(Scope *scope, Ranger *ranger, const Ranges *box, const double widest[3]) {
    if (is_short(ranger))
        return ranger;
    WORK_SCOPE(work, scope);
    Ranger r = *ranger, draft = {.steps = NEW(&work, RangeStep, MOST_STEPS_EACH * r.count)};
    Part *parts = NEW(&work, Part, r.count);
    if (!parts || !draft.steps)
        return ranger;
    enclose(&r, box);
    find_factors(&r, parts);
    if (widest)
        find_roughness(&r, widest, parts);
    for (int k = 0; !widest && k < r.count; k++) {
        parts[k].is_kept = interval_width(values_of(&r, k)) != 0;
        parts[k].roughness = HUGE_VAL;
    }
    drop_smooth(&r, parts);
    for (int k = 0; k < r.count; k++)
        if (parts[k].is_outer || parts[k].is_kept)
            parts[k].outline = outline_of(&draft, &r, parts, k);
    const int count = step_of(&draft, parts[r.count - 1].outline) + 1;
    Ranger *outline = count < r.count ? NEW(scope, Ranger, 1) : NULL;
    RangeStep *steps = outline ? NEW(scope, RangeStep, count) : NULL;
    if (!steps)
        return ranger;
    memcpy(steps, draft.steps, (size_t)count * sizeof *steps);
    *outline = (Ranger){r.pool, steps, count, r.negligible, .budget = HUGE_VAL};
    if (!widest)
        outline->payer = ranger->payer ? ranger->payer : ranger;
    return outline;
}

Ranger *shortened(Shortening *s) {
    if (!s->ranger)
        s->ranger = outline_within(s->scope, shortened(s->outer), &s->box, NULL);
    return s->ranger;
}
