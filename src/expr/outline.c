/* Most of a long formula is smooth, as the waves of a series are. One pass bounds how far each of
 * its steps can swing within any cell, which shows the factors that need no search. */
#include "expr/expr.h"
#include "expr/interval.h"
#include "expr/ranger.h"

/* Steps that take a microsecond; and the factors that a limited search keeps, besides jumps. */
enum { SHORT_FORMULA = 40, MOST_KEPT = 3 };

/* A limited search passes over features that are below so many times the tail of a peak. */
static const double faint_tails = 1000;

typedef struct {
    double swing, roughness; /* as in interval.h; the latter with that of the arguments */
    bool is_outer;           /* only sums and products stand between it and the root */
    Expr outline;
} Part;

static bool is_arithmetic(const Ranger *r, const Node *node) {
    return node->op == OP_ADD || node->op == OP_SUB || node->op == OP_MUL || node->op == OP_NEG ||
           (node->op == OP_DIV && r->steps[node->arg[1]].node.op == OP_NUMBER);
}

static void find_roughness(const Ranger *r, const double widest[3], Part *parts) {
    for (int k = 0; k < r->count; k++) {
        const Node *node = &r->steps[k].node;
        if (node->arg[0] == NO_EXPR) {
            const int slot = slot_of(node);
            parts[k].swing = fmin(interval_width(r->steps[k].result.values),
                                  slot >= 0 && slot < 3 ? widest[slot] : HUGE_VAL);
            continue;
        }
        Interval arg[3] = {{0}};
        double swing[3] = {0};
        for (int i = 0; i < 3 && node->arg[i] != NO_EXPR; i++) {
            arg[i] = r->steps[node->arg[i]].result.values;
            swing[i] = parts[node->arg[i]].swing;
            parts[k].roughness = fmax(parts[k].roughness, parts[node->arg[i]].roughness);
        }
        const LocalBounds local = local_bounds(r->pool, node, arg, swing);
        parts[k].swing = local.swing;
        parts[k].roughness = fmax(parts[k].roughness, local.roughness);
    }
}

static void mark_outer(const Ranger *r, Part *parts) {
    parts[r->count - 1].is_outer = true;
    for (int k = r->count - 1; k >= 0; k--) {
        const Node *node = &r->steps[k].node;
        for (int i = 0; i < 2 && parts[k].is_outer && is_arithmetic(r, node); i++)
            if (node->arg[i] != NO_EXPR)
                parts[node->arg[i]].is_outer = true;
    }
}

/* Of the factors that are neither smooth nor may jump, all but the roughest count as smooth. */
static void keep_roughest(const Ranger *r, Part *parts) {
    for (int kept = 0; kept <= MOST_KEPT; kept++) {
        Part *roughest = NULL;
        for (int k = 0; k < r->count; k++) {
            if (!parts[k].is_outer || is_arithmetic(r, &r->steps[k].node) ||
                isinf(parts[k].roughness))
                continue;
            if (kept == MOST_KEPT)
                parts[k].roughness = 0;
            if (parts[k].roughness > (roughest ? roughest->roughness : 1))
                roughest = &parts[k];
        }
        if (roughest)
            roughest->roughness = HUGE_VAL;
    }
}

/* The number for a smooth factor has its size, but differs from those of its like, so that no terms
 * cancel by chance. */
static Expr outline_of(Pool *pool, const Ranger *r, const Part *parts, int k, Expr own) {
    const Node *node = &r->steps[k].node;
    const double size = interval_size(r->steps[k].result.values);
    if (node->op == OP_NEG)
        return expr_neg(pool, parts[node->arg[0]].outline);
    if (is_arithmetic(r, node))
        return expr_binary(pool, node->op, parts[node->arg[0]].outline,
                           parts[node->arg[1]].outline);
    if (node->op == OP_NUMBER || parts[k].roughness > 1 || !isfinite(size))
        return own;
    return expr_number(pool, size * (2 + sin(k)) / 3);
}

Ranger *outline_create(Scope *scope, Pool *pool, Expr root, const Ranges *whole,
                       const double widest[3], const Ranger *ranger) {
    if (ranger->count <= SHORT_FORMULA)
        return NULL;
    WORK_SCOPE(work, scope);
    Ranger r = *ranger;
    Part *parts = NEW(&work, Part, r.count);
    const bool *is_step = expr_reachable(&work, pool, &root, 1, 0);
    if (!parts || !is_step)
        return NULL;
    enclose(&r, whole);
    find_roughness(&r, widest, parts);
    mark_outer(&r, parts);
    if (isfinite(r.budget))
        keep_roughest(&r, parts);
    for (int k = 0, e = 0; k < r.count; k += is_step[e++])
        if (is_step[e] && parts[k].is_outer)
            parts[k].outline = outline_of(pool, &r, parts, k, e);
    Ranger *outline = failed(scope) ? NULL : ranger_create(scope, pool, parts[r.count - 1].outline);
    if (!outline || 2 * outline->count > r.count)
        return NULL;
    /* An outline that is short is searched to the end, as any short formula is. */
    outline->budget = outline->count > SHORT_FORMULA ? r.budget : HUGE_VAL;
    ignore_tails(outline, whole);
    outline->negligible *= isfinite(r.budget) ? faint_tails : 1;
    return outline;
}
