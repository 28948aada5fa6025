#include "expr/calculus.h"
#include "expr/expr.h"
#include "expr/functions.h"
#include "time/peaks.h"

#include <string.h>

enum { SAMPLES = 32 };

/* NO_EXPR for a node that is smooth. */
static Expr indicator_of(Pool *pool, Expr e) {
    const Node node = pool->nodes[e];
    const char *name = node.op == OP_CALL ? functions[node.index].name : "";
    if (node.op == OP_LESS || node.op == OP_LESS_EQUAL)
        return e;
    if (strcmp(name, "abs") == 0)
        return expr_binary(pool, OP_LESS, node.arg[0], ZERO);
    if (strcmp(name, "min") == 0 || strcmp(name, "max") == 0)
        return expr_binary(pool, OP_LESS, node.arg[0], node.arg[1]);
    if (strcmp(name, "fmod") == 0)
        return expr_call(pool, "trunc", expr_div(pool, node.arg[0], node.arg[1]), NO_EXPR);
    static const char *const steps[] = {"sign", "floor", "ceil", "round", "trunc"};
    for (int k = 0; k < COUNT_OF(steps); k++)
        if (strcmp(name, steps[k]) == 0)
            return e;
    return NO_EXPR;
}

bool switches_create(Scope *scope, Pool *pool, Switches *s) {
    const Expr time = expr_parameter(pool, TIME_PARAMETER), nodes = (Expr)pool->count;
    Expr *indicators = NEW(scope, Expr, nodes);
    *s = (Switches){0};
    for (Expr e = 0; indicators && e < nodes; e++)
        if (pool->nodes[e].uses == VAR_BIT(VAR_T) &&
            (indicators[s->count] = indicator_of(pool, e)) != NO_EXPR) {
            indicators[s->count] =
                expr_replace(pool, indicators[s->count], time, expr_variable(pool, VAR_X));
            s->count++;
        }
    s->at_start = NEW(scope, double, s->count);
    s->evaluator = s->count ? point_evaluator(scope, pool, indicators, s->count) : NULL;
    return !failed(scope);
}

static bool has_switched(const Switches *s, double t) {
    evaluate_point(s->evaluator, &t);
    for (int k = 0; k < s->count; k++)
        if (fabs(*evaluator_output(s->evaluator, k) - s->at_start[k]) > 0)
            return true;
    return false;
}

double next_switch(const Switches *s, double from, double to) {
    if (!s->count)
        return HUGE_VAL;
    has_switched(s, from);
    for (int k = 0; k < s->count; k++)
        s->at_start[k] = *evaluator_output(s->evaluator, k);
    for (int k = 1; k <= SAMPLES; k++) {
        double low = from + (to - from) * (k - 1) / SAMPLES,
               high = k == SAMPLES ? to : from + (to - from) * k / SAMPLES;
        if (!has_switched(s, high))
            continue;
        for (int halving = 0; halving < 60; halving++) {
            const double middle = (low + high) / 2;
            *(has_switched(s, middle) ? &high : &low) = middle;
        }
        return high;
    }
    return HUGE_VAL;
}
