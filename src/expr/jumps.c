#include "expr/calculus.h"
#include "expr/evaluate.h"
#include "expr/expr.h"
#include "expr/functions.h"
#include "expr/ranges.h"

#include <string.h>

enum { MOST_BISECTIONS = 400 };

/* An expression that is constant in pieces, and changes wherever this node may jump. */
static Expr switch_of(Pool *pool, Expr e) {
    const Node node = pool->nodes[e];
    if (node.op == OP_LESS || node.op == OP_LESS_EQUAL)
        return e;
    if (node.op != OP_CALL || !functions[node.index].jumps)
        return NO_EXPR;
    if (node.index == function_index("fmod"))
        return expr_call(pool, "trunc", expr_div(pool, node.arg[0], node.arg[1]), NO_EXPR);
    if (node.index == function_index("atan2"))
        return expr_call(pool, "sign", node.arg[0], NO_EXPR);
    if (node.index == function_index("copysign"))
        return expr_call(pool, "sign", node.arg[1], NO_EXPR);
    return e;
}

/* A sum of all the switches that use some variables, with weights that do not cancel. */
static Expr all_switches(Pool *pool, Expr root, VarSet variables) {
    WORK_SCOPE(work, pool->scope);
    const bool *used = expr_reachable(&work, pool, &root, 1, variables);
    Expr sum = ZERO;
    for (Expr e = 0; used && e <= root; e++) {
        const Expr own = used[e] ? switch_of(pool, e) : NO_EXPR;
        if (own != NO_EXPR)
            sum = expr_add(pool, sum, expr_scale(pool, 2 + random_at(1, (uint64_t)e), own));
    }
    return sum;
}

bool tests_the_unknown(Pool *pool, Expr e) {
    return all_switches(pool, e, VARS_UNKNOWN) != ZERO;
}

static bool is_data(const Node *node, const void *unused) {
    (void)unused;
    return node->op == OP_DATA;
}

bool reads_data(const Pool *pool, Expr root) {
    return pool->data_count && expr_has_node(pool, root, VARS_SPACE, is_data, NULL);
}

typedef struct {
    Evaluator *evaluator; /* of the switches, the expression, and whether the point counts */
    const Extent *extent;
    int axis, bisections;
    double at[MAX_UNKNOWNS * VAR_COUNT];
} JumpSearch;

typedef struct {
    double x, switches, value;
    bool counts;
} Sample;

static Sample sample_at(JumpSearch *s, double x) {
    s->at[s->axis] = x;
    const double switches = evaluate_point(s->evaluator, s->at);
    return (Sample){.x = x,
                    .switches = switches,
                    .value = *evaluator_output(s->evaluator, 1),
                    .counts = fabs(*evaluator_output(s->evaluator, 2)) > 0};
}

static bool differ(Sample a, Sample b) {
    return a.switches != b.switches && !(isnan(a.switches) && isnan(b.switches));
}

/* A little to one side of x, as a jump may run along the boundary. */
static bool is_in_shape(JumpSearch *s, double x, int side) {
    s->at[s->axis] = x + side * HAIR * (s->extent->high[s->axis] - s->extent->low[s->axis]);
    return !s->extent->holds || s->extent->holds(s->extent->shape, s->at);
}

/* Narrows down on a switch between two samples. Does the value jump there? */
static bool jumps_between(JumpSearch *s, Sample first, Sample last) {
    const double least_jump = 1e-7; /* a smooth function changes far less over the last gap */
    Sample low = first, high = last;
    s->bisections++;
    for (int halving = 0; halving < 36; halving++) {
        const Sample middle = sample_at(s, (low.x + high.x) / 2);
        *(differ(low, middle) ? &high : &low) = middle;
    }
    /* Step clear of the switch, where sign() has a value of its own. */
    const double gap = high.x - low.x;
    const Sample before = sample_at(s, low.x - gap), after = sample_at(s, high.x + gap);
    const double size =
        fabs(first.value) + fabs(last.value) + fabs(before.value) + fabs(after.value);
    return before.counts && after.counts && fabs(after.value - before.value) > least_jump * size &&
           is_in_shape(s, low.x, -1) && is_in_shape(s, high.x, 1);
}

static bool search_line(JumpSearch *s, int points) {
    const Extent *extent = s->extent;
    const double stagger = 0.37; /* keeps the samples off round coordinates */
    const double low = extent->low[s->axis], length = extent->high[s->axis] - low;
    Sample last = sample_at(s, low + HAIR * length);
    for (int i = 1; i <= points && s->bisections < MOST_BISECTIONS; i++) {
        const Sample next =
            sample_at(s, low + length * fmin((i - stagger) / (points - 1), 1 - HAIR));
        if (differ(last, next) && jumps_between(s, last, next))
            return true;
        last = next;
    }
    return false;
}

bool find_jump(Pool *pool, Expr e, int axis, double point[3]) {
    static const int lines[] = {0, 1, 128, 1024}, points[] = {0, 16384, 512, 128};
    const Extent *extent = &pool->extent;
    const Expr outputs[] = {extent->dim ? all_switches(pool, e, VAR_BIT(axis)) : ZERO, e,
                            extent->within};
    if (outputs[0] == ZERO)
        return false;
    WORK_SCOPE(work, pool->scope);
    JumpSearch s = {
        .evaluator = point_evaluator(&work, pool, outputs, 3), .extent = extent, .axis = axis};
    for (int v = 0; v < COUNT_OF(s.at); v++)
        s.at[v] = GENERIC_VALUE * (1 + random_at(2, (uint64_t)v) / 2);
    bool found = false;
    for (int line = 0; s.evaluator && line < lines[extent->dim] && !found; line++) {
        for (int a = 0; a < 3; a++)
            s.at[a] = extent->low[a] + (extent->high[a] - extent->low[a]) *
                                           (1 + random_at((uint64_t)a, (uint64_t)line)) / 2;
        found = search_line(&s, points[extent->dim]);
    }
    memcpy(point, s.at, 3 * sizeof *point);
    return found;
}
