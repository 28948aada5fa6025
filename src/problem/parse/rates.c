#include "expr/calculus.h"
#include "problem/inspect/inspect.h"
#include "problem/model/equation.h"
#include "problem/parse/stages.h"

#include <string.h>

#define VARS_CHANGING (VARS_UNKNOWN | VAR_BIT(VAR_T))

bool read_time(Names *names, const ProblemText *text, Problem *problem) {
    const Source source = text->time;
    Scope *scope = names->pool->scope;
    Evolution *e = &problem->evolution;
    Source ends[2] = {{.text = "0"}, source};
    /* Modes need the rates, and no span of time. */
    e->order = text->is_for_stability || (text->is_for_modes && !source.text);
    if (!source.text || text_equal_nocase(source.text, "steady"))
        return true;
    const size_t length = strlen(source.text);
    if (*source.text == '[' &&
        (source.text[length - 1] != ']' ||
         source_split(scope, source_part(scope, source, source.text + 1, length - 2), ',', ends,
                      2) != 2))
        return refuse_at(scope, source, NULL, "expected an end T, an interval [t0,T], or steady");
    if (!parse_constant(names, ends[0], &e->start) || !parse_constant(names, ends[1], &e->end))
        return false;
    e->order = 1;
    pool_set_parameter(names->pool, TIME_PARAMETER, e->start);
    return e->end > e->start || refuse_at(scope, source, NULL, "the time must end after it starts");
}

static Expr coefficient(Pool *pool, Expr equation, int order, int field) {
    return expr_partial(pool, equation, variable_of_field(order == 2 ? VAR_UTT : VAR_UT, field));
}

static bool can_be_nodal(const Problem *problem, Expr equation, Expr c, int rate) {
    Pool *pool = problem->pool;
    return problem->is_on_mesh && variable_kind(rate) == VAR_UT &&
           expr_uses(pool, c, VAR_BIT(VAR_U)) &&
           !expr_uses(pool, c, ~(VARS_KNOWN | VAR_BIT(VAR_U) | VAR_BIT(VAR_LABEL))) &&
           !expr_uses(pool, expr_with(pool, equation, rate, ZERO), VARS_RATE);
}

/* Ahead of a front, or at rest, a stage leaves the range of a root by rounding or by the error of
 * its step. So the root is continued by 0, and the run watches how far that goes. */
Expr continue_roots(Problem *problem, Expr e) {
    Pool *pool = problem->pool;
    Evolution *evolution = &problem->evolution;
    WORK_SCOPE(work, pool->scope);
    const Expr last = e;
    const bool *is_used =
        evolution->order ? expr_reachable(&work, pool, &e, 1, VAR_BIT(VAR_U)) : NULL;
    for (Expr part = last; is_used && part >= 0; part--) {
        const Node root = pool->nodes[part];
        if (!is_used[part] || !is_root(pool, &root) ||
            expr_uses(pool, root.arg[0], ~(VARS_KNOWN | VAR_BIT(VAR_U))))
            continue;
        int k = 0;
        while (k < evolution->radicand_count && evolution->radicand[k] != root.arg[0])
            k++;
        if (k == MAX_RADICANDS)
            continue;
        evolution->radicand[k] = root.arg[0];
        evolution->radicand_count = max_int(evolution->radicand_count, k + 1);
        e = expr_replace(pool, e, part,
                         expr_node(pool, OP_CALL, root.index,
                                   expr_call(pool, "max", root.arg[0], ZERO), root.arg[1],
                                   NO_EXPR));
    }
    return e;
}

Expr prepare_rates(Problem *problem, Expr equation) {
    Pool *pool = problem->pool;
    if (!problem->evolution.order)
        return expr_without(pool, equation, VARS_RATE);
    equation = continue_roots(problem, equation);
    for (int order = 2; order; order--)
        for (int field = 0; field < problem->unknown_count; field++) {
            const Expr c = coefficient(pool, equation, order, field);
            if (c == ZERO)
                continue;
            if (!expr_uses(pool, c, VARS_CHANGING) || expr_uses(pool, c, VARS_RATE))
                return equation;
            const int rate = variable_of_field(order == 2 ? VAR_UTT : VAR_UT, field);
            if (can_be_nodal(problem, equation, c, rate)) {
                problem->evolution.nodal_capacity[field] =
                    expr_scale(pool, copysign(1, typical_value(problem, c)), c);
                return equation;
            }
            return expr_add(pool, expr_variable(pool, rate),
                            expr_div(pool, expr_with(pool, equation, rate, ZERO), c));
        }
    return equation;
}

Expr take_out_rates(Problem *problem, int index, Expr equation) {
    problem->evolution.whole[index] = equation;
    return expr_without(problem->pool, equation, VARS_RATE);
}

/* The terms in the rates of one order, with u in the place of each rate. */
static Expr rate_term(const Problem *problem, Expr whole, Expr factor, int order, Source source) {
    Pool *pool = problem->pool;
    Expr term = ZERO;
    for (int field = 0; field < problem->unknown_count; field++) {
        Expr c = coefficient(pool, whole, order, field);
        if (order == 1 && problem->evolution.nodal_capacity[field] != ZERO &&
            expr_uses(pool, c, VAR_BIT(VAR_U)))
            c = expr_scale(pool, copysign(1, typical_value(problem, c)),
                           volume_metric(pool, problem->coordinates));
        if (expr_uses(pool, expr_mul(pool, factor, c), VARS_CHANGING))
            refuse_at(pool->scope, source, NULL,
                      "the equation must be linear in its rates, and only the highest of them may "
                      "have a coefficient that depends on t or, smoothly, on an unknown");
        term = expr_add(pool, term,
                        expr_mul(pool, c, expr_variable(pool, variable_of_field(VAR_U, field))));
    }
    return term;
}

/* The coefficient of the highest rate must go with that of the diffusion: for complex ones, their
 * ratio needs a real part that is not negative. */
static bool runs_backwards(const Problem *problem, int field, Expr term) {
    Pool *pool = problem->pool;
    Expr own = expr_partial(pool, term, variable_of_field(VAR_U, field));
    if (problem->is_complex)
        own = expr_add(pool, expr_mul(pool, own, form_coefficient(problem, field, 1, field, 1)),
                       expr_mul(pool, expr_partial(pool, term, variable_of_field(VAR_U, field ^ 1)),
                                form_coefficient(problem, field, 1, field ^ 1, 1)));
    return (problem->form.row[field].diffuses || !problem->is_on_mesh) &&
           typical_value(problem, own) < 0;
}

/* A function of t is a coefficient if it meets an unknown in anything but a sum. */
static bool has_coefficient_in_t(const Node *node, const void *pool) {
    if (!(node->uses & VARS_UNKNOWN) || node->op == OP_ADD || node->op == OP_SUB)
        return false;
    for (int k = 0; k < COUNT_OF(node->arg) && node->arg[k] != NO_EXPR; k++)
        if (expr_uses(pool, node->arg[k], VAR_BIT(VAR_T)) &&
            !expr_uses(pool, node->arg[k], VARS_UNKNOWN))
            return true;
    return false;
}

static void note_changes(Problem *problem, Expr e) {
    const Pool *pool = problem->pool;
    problem->evolution.changes |= expr_uses(pool, e, VAR_BIT(VAR_T));
    problem->evolution.coefficients_change |=
        expr_has_node(pool, e, VAR_BIT(VAR_T), has_coefficient_in_t, pool);
}

static bool settle_field(Problem *problem, int field) {
    Pool *pool = problem->pool;
    Evolution *e = &problem->evolution;
    const FormRow *row = &problem->form.row[field];
    const double sign = problem->negated ? -1 : 1;
    const Expr whole = e->whole[problem->is_on_mesh ? row->equation : 0],
               factor = problem->is_on_mesh ? row->factor : expr_number(pool, sign);
    const Source source = problem->is_on_mesh ? row->text : problem->source;
    const Expr capacity = rate_term(problem, whole, factor, 1, source),
               inertia = rate_term(problem, whole, factor, 2, source);
    if (runs_backwards(problem, field,
                       expr_mul(pool, factor, inertia == ZERO ? capacity : inertia)))
        return refuse_at(pool->scope, source, NULL,
                         "%s, which has no stable solution; check the signs",
                         inertia == ZERO ? "this is a diffusion that runs backwards in time"
                                         : "this is elliptic in space and time together");
    e->capacity[field] = expr_scale(pool, sign, capacity);
    e->inertia[field] = expr_scale(pool, sign, inertia);
    e->order = inertia != ZERO ? 2 : e->order;
    note_changes(problem, whole);
    return !failed(pool->scope);
}

/* The unknowns must be the same at all times. */
static bool check_condition(Problem *problem, Expr b, Source source) {
    Pool *pool = problem->pool;
    const bool has_slope = expr_uses(pool, b, VARS_SLOPE);
    note_changes(problem, b);
    for (int field = 0; field < problem->unknown_count; field++)
        for (int kind = has_slope ? VAR_UX : VAR_U; kind <= (has_slope ? VAR_UN : VAR_U); kind++) {
            const Expr c = expr_partial(pool, b, variable_of_field(kind, field));
            if (expr_uses(pool, c, VAR_BIT(VAR_T)) &&
                (has_slope ? !expr_is_continuous(pool, c) : problem_is_system(problem)))
                return refuse_at(pool->scope, source, NULL,
                                 "the kind of a condition cannot change with t; use a transfer "
                                 "coefficient that does, or restart from a saved state");
        }
    return true;
}

bool settle_rates(Problem *problem, bool may_have_none) {
    Pool *pool = problem->pool;
    Evolution *e = &problem->evolution;
    bool has_rate = false;
    for (int field = 0; e->order && field < problem->unknown_count && settle_field(problem, field);
         field++)
        has_rate |= e->capacity[field] != ZERO || e->inertia[field] != ZERO;
    e->order = may_have_none && !has_rate ? 0 : e->order;
    if (!e->order || failed(pool->scope))
        return !failed(pool->scope);
    for (int side = 0; !problem->is_on_mesh && side < 2 * problem->dim; side++)
        check_condition(problem, problem->side[side].value, problem->side[side].source);
    check_condition(problem, problem->edge.value, problem->edge.source);
    for (const BoundaryPart *part = problem->parts;
         part && part < problem->parts + problem->part_count; part++)
        for (int k = 0; k < part->conditions.count; k++)
            check_condition(problem, part->conditions.e[k], part->conditions.source[k]);
    if (problem->region != NO_EXPR && expr_uses(pool, problem->region, VAR_BIT(VAR_T)))
        refuse(pool->scope, "a region cannot move with t");
    for (size_t k = 0; k < pool->count; k++)
        if (pool->nodes[k].op == OP_FLUX && expr_uses(pool, (Expr)k, VARS_RATE))
            return refuse_at(pool->scope, problem->source, NULL,
                             "a rate cannot stand inside a derivative in space");
    return !failed(pool->scope) &&
           (has_rate ||
            refuse_at(pool->scope, problem->source, NULL,
                      "there is a time, but no term such as %s_t", problem->unknown[0]));
}
