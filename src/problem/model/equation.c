#include "problem/model/equation.h"

#include "expr/calculus.h"
#include "problem/model/terms.h"

#include <string.h>

int flux_axis(const Problem *problem, int t) {
    return problem->pool->nodes[problem->flux[t]].index;
}

Expr flux_quantity(const Problem *problem, int t) {
    return problem->pool->nodes[problem->flux[t]].arg[0];
}

Expr flux_multiplier(const Problem *problem, int t) {
    return expr_partial_by_flux(problem->pool, problem->equation, problem->flux[t]);
}

Expr without_fluxes(const Problem *problem, Expr e) {
    for (int t = 0; t < problem->flux_count; t++)
        e = expr_replace_flux(problem->pool, e, problem->flux[t], ZERO);
    return e;
}

Expr diffusion_coefficient(const Problem *problem, int a, int b) {
    EquationTerms terms = {
        .problem = problem, .equation = problem->equation, .flux_count = problem->flux_count};
    memcpy(terms.flux, problem->flux, sizeof terms.flux);
    return expr_neg(problem->pool, second_order_coefficient(&terms, 0, a, b));
}

const Expr *problem_expressions(Scope *scope, const Problem *problem, int *count) {
    Expr *all =
        NEW(scope, Expr,
            MAX_UNKNOWNS * (1 + problem->part_count) + SIDE_COUNT + 1 + problem->source_count);
    *count = 0;
    if (!all)
        return NULL;
    for (int k = 0; k < problem->unknown_count; k++)
        all[(*count)++] = problem->evolution.whole[k];
    for (int side = 0; side < SIDE_COUNT; side++)
        all[(*count)++] = problem->side[side].value;
    all[(*count)++] = problem->edge.value;
    for (int k = 0; k < problem->source_count; k++)
        all[(*count)++] = problem->sources[k].strength;
    for (int p = 0; p < problem->part_count; p++)
        for (int k = 0; k < problem->parts[p].conditions.count; k++)
            all[(*count)++] = problem->parts[p].conditions.e[k];
    return all;
}

bool has_continuous_coefficients(const Problem *problem) {
    bool continuous =
        expr_is_continuous(problem->pool, expr_partial(problem->pool, problem->equation, VAR_U));
    for (int a = 0; a < problem->dim; a++)
        continuous &= expr_is_continuous(problem->pool, diffusion_coefficient(problem, a, a));
    return continuous;
}

bool is_self_adjoint(const Problem *problem) {
    Pool *pool = problem->pool;
    Expr rest = problem->equation;
    for (int t = 0; t < problem->flux_count; t++)
        if (pool->nodes[problem->flux[t]].degree != DEGREE_NONE)
            rest = expr_replace_flux(pool, rest, problem->flux[t], ZERO);
    if (expr_uses(pool, rest, VARS_GRADIENT | VAR_RANGE(VAR_UXY, 3)))
        return false;
    for (int a = 0; a < problem->dim; a++)
        if (expr_uses(pool, expr_partial(pool, problem->equation, VAR_UXX + a),
                      VAR_BIT(VAR_X + a) | VARS_UNKNOWN))
            return false;
    for (int t = 0; t < problem->flux_count; t++) {
        const int a = flux_axis(problem, t);
        if (pool->nodes[problem->flux[t]].degree == DEGREE_NONE)
            continue;
        if (expr_uses(pool, flux_multiplier(problem, t), VAR_BIT(VAR_X + a) | VARS_UNKNOWN) ||
            expr_uses(pool, flux_quantity(problem, t), VARS_UNKNOWN & ~VAR_BIT(VAR_UX + a)))
            return false;
    }
    for (int side = 0; side < 2 * problem->dim; side++)
        if (expr_uses(pool, problem->side[side].value, VARS_GRADIENT))
            return false;
    return true;
}

bool list_fluxes(Problem *problem) {
    EquationTerms terms;
    if (!list_terms(problem, problem->equation, problem->source, &terms))
        return false;
    problem->flux_count = terms.flux_count;
    memcpy(problem->flux, terms.flux, sizeof terms.flux);
    return true;
}

Expr with_source_for(Pool *pool, Expr e, const Expr *solution) {
    return solution ? expr_sub(pool, e, expr_at_solution(pool, e, solution)) : e;
}

Expr normal_flux(const Problem *problem, int field) {
    Pool *pool = problem->pool;
    Expr sum = ZERO;
    for (int a = 0; a < problem->dim; a++)
        sum = expr_add(
            pool, sum,
            expr_mul(pool, problem->form.row[field].flux[a], expr_variable(pool, VAR_NORMAL + a)));
    return sum;
}

Expr form_coefficient(const Problem *problem, int row, int row_part, int field, int field_part) {
    const FormRow *own = &problem->form.row[row];
    return expr_partial(problem->pool, row_part ? own->flux[row_part - 1] : own->source,
                        variable_of_field(VAR_U + field_part, field));
}

Expr as_in_form(const Problem *problem, int row, Expr term) {
    return expr_scale(problem->pool, problem->negated ? -1 : 1,
                      expr_mul(problem->pool, term, problem->form.row[row].factor));
}

/* c u + g = 0 gives u^(k) + (g / c)^(k) = 0. The coefficients of a system are free of t. */
Expr condition_on_rate(const Problem *problem, Expr condition, int order) {
    Pool *pool = problem->pool;
    const Expr c = expr_partial(pool, condition, VAR_U);
    const Expr factor = expr_uses(pool, c, VAR_BIT(VAR_T)) ? c : ONE;
    Expr rate = expr_div(pool, expr_without(pool, condition, VARS_UNKNOWN), factor);
    for (int k = 0; k < order; k++)
        rate = expr_partial(pool, rate, VAR_T);
    rate = expr_mul(pool, factor, rate);
    for (int field = 0; field < problem->unknown_count; field++) {
        const int u = variable_of_field(VAR_U, field);
        rate = expr_add(pool, rate,
                        expr_mul(pool, expr_partial(pool, condition, u), expr_variable(pool, u)));
    }
    return rate;
}
