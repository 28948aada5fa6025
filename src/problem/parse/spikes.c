#include "expr/calculus.h"
#include "expr/functions.h"
#include "problem/model/equation.h"
#include "problem/parse/stages.h"

enum { MAX_SOURCES = 400 };

/* NO_EXPR if it holds none. */
static Expr find_delta(const Pool *pool, const Expr *roots, int count) {
    WORK_SCOPE(work, pool->scope);
    const bool *used = expr_reachable(&work, pool, roots, count, 0);
    Expr found = NO_EXPR;
    for (Expr e = 0; used && e < (Expr)pool->count; e++)
        found = used[e] && pool->nodes[e].op == OP_CALL && pool->nodes[e].index == FUNCTION_DELTA
                    ? e
                    : found;
    return found;
}

/* delta(c x - a) = delta(x - a / c) / |c| */
static bool place_along_axis(const Problem *problem, Expr argument, PointSource *s, Source source) {
    Pool *pool = problem->pool;
    for (int a = 0; a < problem->dim; a++) {
        const Expr slope = expr_partial(pool, argument, VAR_X + a);
        if (slope == ZERO || s->axes >> a & 1 ||
            expr_uses(pool, argument, ~(VAR_BIT(a) | VAR_BIT(VAR_T))) ||
            expr_uses(pool, slope, VARS_SPACE) || !expr_is_continuous(pool, slope))
            continue;
        s->axes |= 1U << a;
        s->at[a] =
            expr_neg(pool, expr_div(pool, expr_with(pool, argument, VAR_X + a, ZERO), slope));
        s->strength = expr_div(pool, s->strength, expr_call(pool, "abs", slope, NO_EXPR));
        const double at =
            expr_is_number(pool, s->at[a]) ? pool->nodes[s->at[a]].value : problem->low[a];
        return (at >= problem->low[a] && at <= problem->high[a]) ||
               refuse_at(pool->scope, source, NULL,
                         "the point source at %s = %g is outside the domain",
                         axis_name(problem->coordinates, a), at);
    }
    return refuse_at(pool->scope, source, NULL,
                     "each argument of delta() must be like x - a, for an axis of its own");
}

/* Its strength is that of all that goes round an axis or a centre, so only a plane across z takes
 * the metric. */
static void add_source(Problem *problem, PointSource s, Source source) {
    Pool *pool = problem->pool;
    const bool is_point = s.axes + 1 == 1U << problem->dim;
    if (problem->coordinates == CYLINDRICAL && !(s.axes & 1))
        s.strength = expr_mul(pool, s.strength, volume_metric(pool, problem->coordinates));
    if (problem->coordinates == POLAR && s.axes == 1)
        s.strength = expr_scale(pool, 1 / (problem->high[1] - problem->low[1]), s.strength);
    for (int a = 0; a < problem->dim; a++)
        s.strength = s.axes >> a & 1 ? expr_with(pool, s.strength, VAR_X + a, s.at[a]) : s.strength;
    const char *fault = NULL;
    if (problem->source_count == MAX_SOURCES)
        fault = text_format(pool->scope, "there are more than the limit of %d point sources",
                            MAX_SOURCES);
    else if (expr_uses(pool, s.strength, VARS_UNKNOWN & ~VAR_BIT(VAR_U)))
        fault = "delta() cannot multiply a derivative";
    else if (problem->is_on_mesh && (!is_point || expr_uses(pool, s.strength, VARS_UNKNOWN)))
        fault = "for a mesh or a system, delta() takes all the coordinates, and cannot multiply an "
                "unknown";
    else if (problem->manufactured)
        fault = "a manufactured solution leaves no room for delta(); give it as exact";
    if (fault)
        refuse_at(pool->scope, source, NULL, "%s", fault);
    else if (problem->sources || (problem->sources = NEW(pool->scope, PointSource, MAX_SOURCES)))
        problem->sources[problem->source_count++] = s;
    problem->nonlinear |= pool->nodes[s.strength].degree == DEGREE_NONLINEAR;
    problem->evolution.changes |= expr_uses(
        pool, expr_add(pool, expr_add(pool, s.strength, s.at[0]), expr_add(pool, s.at[1], s.at[2])),
        VAR_BIT(VAR_T));
    problem->evolution.coefficients_change |= expr_uses(pool, s.strength, VARS_UNKNOWN);
}

/* Takes the deltas out of a strength one by one, and returns what is free of them. */
static Expr expand(Problem *problem, PointSource s, Source source) {
    Pool *pool = problem->pool;
    for (Expr delta;
         !failed(pool->scope) && (delta = find_delta(pool, &s.strength, 1)) != NO_EXPR;) {
        const Expr marked = expr_replace(pool, s.strength, delta, expr_variable(pool, VAR_S));
        PointSource inner = s;
        inner.strength = expr_partial(pool, marked, VAR_S);
        if (inner.strength == ZERO || expr_uses(pool, inner.strength, VAR_BIT(VAR_S)))
            return refuse_at(
                pool->scope, source, NULL,
                "delta() must be a factor of a term, outside all functions and derivatives");
        if (place_along_axis(problem, pool->nodes[delta].arg[0], &inner, source) &&
            (inner.strength = expand(problem, inner, source)) != ZERO)
            add_source(problem, inner, source);
        s.strength = expr_with(pool, marked, VAR_S, ZERO);
    }
    return s.strength;
}

Expr take_out_sources(Problem *problem, int index, Expr equation, Source source) {
    return expand(problem, (PointSource){.equation = index, .strength = equation}, source);
}

bool check_no_delta_is_left(const Problem *problem) {
    Pool *pool = problem->pool;
    WORK_SCOPE(work, pool->scope);
    int count = 0;
    const Expr *all = problem_expressions(&work, problem, &count);
    bool found = all && find_delta(pool, all, count) != NO_EXPR;
    scope_free(&work);
    for (int field = 0; field < problem->unknown_count; field++)
        found |= problem->initials[field] != NO_EXPR &&
                 find_delta(pool, &problem->initials[field], 1) != NO_EXPR;
    for (int k = 0; problem->measures && k < problem->measures->reduction_count; k++)
        found |= find_delta(pool, &problem->measures->reduction[k].e, 1) != NO_EXPR;
    return !found || refuse(pool->scope, "delta() belongs in the equation only; elsewhere use a "
                                         "narrow peak, or at() in a measure");
}
