#include "fd/average.h"

#include "expr/calculus.h"
#include "expr/ranges.h"
#include "fd/formulas.h"
#include "fd/tables.h"
#include "problem/model/equation.h"

enum { NO_FLUX = -1 };

typedef struct {
    Tabulator tabulator;
    Pool *pool;
    int axis; /* of the flux that is being averaged */
    bool has_changed;
} Averaging;

static Expr mean_of(Averaging *av, Expr e, bool conducts) {
    const MeanKind in_flux = conducts ? IN_SERIES : OVER_EDGES;
    const MeanKind kind = av->axis == NO_FLUX ? OVER_CELLS : in_flux;
    const Expr mean = mean_table(&av->tabulator, e, kind, av->axis);
    av->has_changed |= mean != e;
    return mean;
}

/* A flux K u_x + q is constant along an edge, so it is K_h (u_x + the mean of q / K). */
static Expr average_linear(Averaging *av, Expr e) {
    Pool *pool = av->pool;
    const Expr k = av->axis == NO_FLUX ? ZERO : expr_partial(pool, e, VAR_UX + av->axis),
               k_mean = mean_of(av, k, true);
    Expr sum = ZERO;
    for (int v = VAR_U - 1; v < VAR_UN; v++) {
        const Expr c = v < VAR_U ? expr_without(pool, e, VARS_UNKNOWN) : expr_partial(pool, e, v);
        Expr mean = c;
        if (av->axis != NO_FLUX && v == VAR_UX + av->axis)
            mean = k_mean;
        else if (k_mean != k)
            mean = expr_mul(pool, k_mean, mean_of(av, expr_div(pool, c, k), false));
        else if (v < VAR_UXX)
            mean = mean_of(av, c, false);
        sum = expr_add(pool, sum, v < VAR_U ? mean : expr_mul(pool, mean, expr_variable(pool, v)));
    }
    return sum;
}

/* Returns the factors that hold u, and multiplies or divides *known by the others. */
static Expr split_factors(Pool *pool, Expr e, Op op, Expr *known) {
    const Node node = pool->nodes[e];
    if (node.degree == DEGREE_NONE) {
        *known = expr_binary(pool, op, *known, e);
        return ONE;
    }
    if (node.op != OP_MUL && node.op != OP_DIV)
        return e;
    const Expr first = split_factors(pool, node.arg[0], op, known);
    return expr_binary(pool, node.op, first,
                       split_factors(pool, node.arg[1], node.op == op ? OP_MUL : OP_DIV, known));
}

/* Of a nonlinear term, only a factor that is free of u can be averaged. */
static Expr average_terms(Averaging *av, Expr e, int depth) {
    Pool *pool = av->pool;
    const Node node = pool->nodes[e];
    Expr known = ONE;
    if (!expr_uses(pool, e, VARS_SPACE) || depth > MAX_NESTING)
        return e;
    if (node.degree != DEGREE_NONLINEAR)
        return average_linear(av, e);
    if (node.op == OP_NEG)
        return expr_neg(pool, average_terms(av, node.arg[0], depth + 1));
    if (node.op == OP_ADD || node.op == OP_SUB)
        return expr_binary(pool, node.op, average_terms(av, node.arg[0], depth + 1),
                           average_terms(av, node.arg[1], depth + 1));
    const Expr rest = split_factors(pool, e, OP_MUL, &known);
    const bool conducts = av->axis != NO_FLUX && expr_uses(pool, rest, VAR_BIT(VAR_UX + av->axis));
    return expr_uses(pool, rest, VARS_SECOND_ORDER)
               ? e
               : expr_mul(pool, mean_of(av, known, conducts), rest);
}

/* The cross terms of a tensor are taken at the nodes, so its means would not go with them. */
static Expr average_flux(Averaging *av, const Problem *problem, int t) {
    const Expr q = flux_quantity(problem, t);
    av->axis = flux_axis(problem, t);
    const bool has_cross_terms =
        av->pool->nodes[q].degree == DEGREE_LINEAR &&
        expr_uses(av->pool, q, VARS_GRADIENT & ~VAR_BIT(VAR_UX + av->axis));
    const Expr flux = expr_node(av->pool, OP_FLUX, av->axis,
                                has_cross_terms ? q : average_terms(av, q, 0), NO_EXPR, NO_EXPR);
    return expr_mul(av->pool, flux_multiplier(problem, t), flux);
}

/* A flux on a patch of a side keeps its total: a node gets the mean over its part of the side. */
static Expr average_side(Tabulator tabulator, const Problem *problem, int side) {
    enum { MOST_PARTS = 16 };
    Pool *pool = problem->pool;
    Expr e = problem->side[side].value, parts[MOST_PARTS];
    PlaceTests tests = {0};
    add_place_tests(pool, e, &tests);
    if (!tests.count || !expr_uses(pool, e, VAR_BIT(VAR_UN)) ||
        !expr_is_continuous(pool, expr_partial(pool, e, VAR_UN)))
        return e;
    tabulator.way = AVERAGE_IF_ROUGH;
    const Expr across =
        expr_number(pool, side % 2 ? problem->high[side / 2] : problem->low[side / 2]);
    for (int k = largest_parts(pool, &e, 1, VARS_SPACE, VARS_SPACE, parts, MOST_PARTS); k--;) {
        const Expr along = expr_with(pool, parts[k], VAR_X + side / 2, across);
        const Expr mean = expr_is_continuous(pool, along)
                              ? along
                              : mean_table(&tabulator, along, OVER_CELLS, NO_FLUX);
        if (mean == along)
            continue;
        if (pool->nodes[parts[k]].op < OP_LESS) {
            e = expr_replace(pool, e, parts[k], mean);
            continue;
        }
        /* The mean of a test is the share of the place where it holds. */
        const Expr holds = expr_replace(pool, e, parts[k], ONE),
                   fails = expr_replace(pool, e, parts[k], ZERO);
        const Expr jump = expr_sub(pool, expr_without(pool, holds, VAR_BIT(VAR_UN)),
                                   expr_without(pool, fails, VAR_BIT(VAR_UN)));
        e = pool->nodes[expr_partial(pool, e, VAR_UN)].degree == DEGREE_NONE
                ? expr_add(pool, fails, expr_mul(pool, mean, jump))
                : e;
    }
    return e;
}

static bool average_coefficients(Averaging *av, const Problem *given, Problem *problem) {
    Pool *pool = given->pool;
    for (int t = 0; t < given->flux_count; t++)
        if (expr_uses(pool, flux_multiplier(given, t), VAR_BIT(VAR_FLUX)))
            return true;
    problem->equation = average_terms(av, without_fluxes(given, given->equation), 0);
    Expr *masses[] = {problem->evolution.capacity, problem->evolution.inertia, problem->weights};
    const int count = given->evolution.order ? 2 : 3 * given->homogeneous;
    for (int k = 0; k < count; k++)
        *masses[k] = average_terms(av, *masses[k], 0);
    for (int t = 0; t < given->flux_count; t++)
        problem->equation = expr_add(pool, problem->equation, average_flux(av, given, t));
    return list_fluxes(problem);
}

const Problem *averaged_problem(Scope *scope, const Model *model, const Grid *grid) {
    const Problem *given = as_typed(model->problem);
    Pool *pool = given->pool;
    Averaging av = {.tabulator = {scope, pool, grid, model->coefficients, .has_axis = false},
                    .pool = pool,
                    .axis = NO_FLUX};
    for (int side = 0; side < SIDE_COUNT; side++)
        av.tabulator.has_axis |= given->axis[side].is_axis && !given->coordinates;
    Problem *problem = model->discretization == &finite_differences ? NEW(scope, Problem, 1) : NULL;
    if (!problem)
        return failed(scope) ? NULL : given;
    *problem = *given;
    problem->unaveraged = given;
    if (model->coefficients != COEFFICIENTS_SAMPLE && !average_coefficients(&av, given, problem))
        return NULL;
    problem->has_mean_coefficients = av.has_changed;
    for (int side = 0; side < 2 * given->dim && given->dim > 1; side++) {
        problem->side[side].value = given->periodic[side / 2]
                                        ? given->side[side].value
                                        : average_side(av.tabulator, given, side);
        av.has_changed |= problem->side[side].value != given->side[side].value;
    }
    return av.has_changed ? problem : given;
}

bool takes_cell_means(const Model *model) {
    return !model->problem->is_on_mesh && model->discretization == &finite_differences &&
           model->coefficients != COEFFICIENTS_SAMPLE;
}

Expr cell_means(Scope *scope, const Model *model, const Grid *grid, Expr e) {
    const Tabulator tabulator = {scope, model->problem->pool, grid, model->coefficients,
                                 .has_axis = true};
    return mean_table(&tabulator, e, OVER_CELLS, NO_FLUX);
}
