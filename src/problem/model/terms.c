#include "problem/model/terms.h"

#include "expr/calculus.h"
#include "expr/expr.h"

bool list_terms(const Problem *problem, Expr equation, Source source, EquationTerms *terms) {
    const Pool *pool = problem->pool;
    WORK_SCOPE(work, pool->scope);
    const bool *used = expr_reachable(&work, pool, &equation, 1, VAR_BIT(VAR_FLUX));
    *terms = (EquationTerms){.problem = problem, .equation = equation};
    for (Expr e = 0; used && e <= equation && !failed(&work); e++) {
        if (!used[e] || pool->nodes[e].op != OP_FLUX)
            continue;
        if (terms->flux_count == MAX_FLUXES)
            refuse_at(pool->scope, source, NULL,
                      "the equation has more than the limit of %d flux terms", MAX_FLUXES);
        else
            terms->flux[terms->flux_count++] = e;
    }
    return !failed(pool->scope);
}

Expr second_order_coefficient(const EquationTerms *terms, int field, int a, int b) {
    Pool *pool = terms->problem->pool;
    Expr sum = expr_partial(pool, terms->equation,
                            variable_of_field(second_derivative_variable(a, b), field));
    for (int t = 0; t < terms->flux_count; t++) {
        const Node flux = pool->nodes[terms->flux[t]];
        if (flux.index != a && flux.index != b)
            continue;
        const Expr slope =
            expr_partial(pool, flux.arg[0], variable_of_field(VAR_UX + a + b - flux.index, field));
        sum = expr_add(
            pool, sum,
            expr_mul(pool, expr_partial_by_flux(pool, terms->equation, terms->flux[t]), slope));
    }
    return sum;
}

bool has_first_derivative(const EquationTerms *terms, int field) {
    const Pool *pool = terms->problem->pool;
    bool found = expr_uses_field(pool, terms->equation, field, VARS_GRADIENT);
    for (int t = 0; t < terms->flux_count; t++)
        found |= expr_uses_field(pool, pool->nodes[terms->flux[t]].arg[0], field, VAR_BIT(VAR_U));
    return found;
}
