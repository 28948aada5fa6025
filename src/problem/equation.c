#include "problem/equation.h"

#include "base/numeric.h"
#include "expr/calculus.h"
#include "expr/parse.h"

const char *const side_names[SIDE_COUNT] = {"left", "right", "bottom", "top", "front", "back"};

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
    Pool *pool = problem->pool;
    Expr sum = expr_partial(pool, problem->equation, second_derivative_variable(a, b));
    for (int t = 0; t < problem->flux_count; t++) {
        const int axis = flux_axis(problem, t);
        if (axis != a && axis != b)
            continue;
        const Expr slope = expr_partial(pool, flux_quantity(problem, t), VAR_UX + a + b - axis);
        sum = expr_add(pool, sum, expr_mul(pool, flux_multiplier(problem, t), slope));
    }
    return expr_neg(pool, sum);
}

bool side_is_dirichlet(const Problem *problem, int side) {
    return !problem->periodic[side / 2] &&
           !expr_uses(problem->pool, problem->side[side].value, VAR_BIT(VAR_UN));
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
    Pool *pool = problem->pool;
    problem->flux_count = 0;
    const bool *used = expr_reachable(pool->scope, pool, &problem->equation, 1, VAR_BIT(VAR_FLUX));
    for (Expr e = 0; used && e <= problem->equation; e++) {
        if (!used[e] || pool->nodes[e].op != OP_FLUX)
            continue;
        if (problem->flux_count == MAX_FLUXES)
            return refuse_at(pool->scope, problem->source, NULL,
                             "the equation has more than the limit of %d flux terms", MAX_FLUXES);
        problem->flux[problem->flux_count++] = e;
    }
    return used;
}

/* dx(u) is a flux form if it stands alone, so that dx(v*u) conserves at v = 1 as at any other v.
 * In a product such as u*dx(u) it is just u_x. */
static bool keep_true_fluxes(Problem *problem) {
    Pool *pool = problem->pool;
    for (int t = 0; t < problem->flux_count; t++) {
        const Expr q = flux_quantity(problem, t);
        if (pool->nodes[q].op == OP_VARIABLE &&
            expr_uses(pool, flux_multiplier(problem, t), ~(VarSet)0))
            problem->equation =
                expr_replace_flux(pool, problem->equation, problem->flux[t],
                                  expr_total_derivative(pool, q, flux_axis(problem, t)));
    }
    return list_fluxes(problem);
}

static bool check_equation(const Problem *problem) {
    const Pool *pool = problem->pool;
    Scope *scope = pool->scope;
    if (pool->nodes[problem->equation].degree == DEGREE_NONE)
        return refuse_at(scope, problem->source, NULL, "the equation has no u in it");
    if (expr_uses(pool, problem->equation, VAR_BIT(VAR_UN)))
        return refuse_at(scope, problem->source, NULL, "u_n belongs in boundary conditions only");
    for (int a = 0; a < problem->dim; a++)
        if (diffusion_coefficient(problem, a, a) == ZERO)
            return refuse_at(
                scope, problem->source, NULL,
                "the equation is not elliptic in %d dimension%s: it has no u_%c%c term",
                problem->dim, problem->dim > 1 ? "s" : "", 'x' + a, 'x' + a);
    return !failed(scope);
}

static Expr manufactured(Pool *pool, Expr e, Expr solution) {
    return solution == NO_EXPR ? e : expr_sub(pool, e, expr_at_solution(pool, e, solution));
}

static bool is_periodic(Source source) {
    return source.text && text_equal_nocase(source.text, "periodic");
}

/* The condition of a side, or of the region's edge if side < 0. */
static Condition read_condition(Names *names, const Problem *problem, Source source, int side,
                                Expr solution) {
    Pool *pool = problem->pool;
    const Expr u = expr_variable(pool, VAR_U);
    if (!source.text)
        return (Condition){expr_sub(pool, u, problem->exact == NO_EXPR ? ZERO : problem->exact),
                           {.file = "the default boundary condition"}};
    Expr b = expr_expand_fluxes(pool, parse_equation(names, source), "a boundary condition");
    if (!expr_uses(pool, b, VARS_UNKNOWN))
        refuse_at(pool->scope, source, NULL, "the condition has no u in it");
    if (expr_uses(pool, b, VARS_SECOND_ORDER))
        refuse_at(pool->scope, source, NULL, "a condition cannot hold a second derivative");
    if (side < 0) {
        if (expr_uses(pool, b, VARS_UNKNOWN & ~VAR_BIT(VAR_U)))
            refuse_at(pool->scope, source, NULL,
                      "the edge of a region takes Dirichlet values only");
        return (Condition){manufactured(pool, b, solution), source};
    }
    const int across = VAR_UX + side / 2;
    const double outward = side % 2 ? 1 : -1;
    b = expr_with(pool, b, VAR_UN, expr_scale(pool, outward, expr_variable(pool, across)));
    b = manufactured(pool, b, solution);
    b = expr_with(pool, b, across, expr_scale(pool, outward, expr_variable(pool, VAR_UN)));
    if (!expr_uses(pool, b, VAR_BIT(VAR_UN)) && expr_uses(pool, b, VARS_GRADIENT))
        refuse_at(
            pool->scope, source, NULL,
            "on the %s side this holds only a derivative along the side; the one across it is u_n",
            side_names[side]);
    return (Condition){b, source};
}

static bool read_sides(Names *names, const ProblemText *text, Problem *problem, Expr solution) {
    Scope *scope = problem->pool->scope;
    for (int side = 0; side < 2 * problem->dim; side++) {
        const Source own = text->side[side].text ? text->side[side] : text->boundary;
        const Source facing = text->side[side ^ 1].text ? text->side[side ^ 1] : text->boundary;
        if (is_periodic(own) && !is_periodic(facing))
            return refuse_at(scope, own, NULL,
                             "the %s side is periodic, so the %s side must be too",
                             side_names[side], side_names[side ^ 1]);
        problem->periodic[side / 2] = is_periodic(own);
        if (!is_periodic(own))
            problem->side[side] = read_condition(names, problem, own, side, solution);
    }
    if (problem->region != NO_EXPR && is_periodic(text->boundary))
        return refuse_at(
            scope, text->boundary, NULL,
            "with a region, boundary gives the values on its edge; name the periodic sides");
    if (problem->region != NO_EXPR)
        problem->edge = read_condition(names, problem, text->boundary, -1, solution);
    return !failed(scope);
}

bool read_equation(Names *names, const ProblemText *text, Problem *problem) {
    Pool *pool = problem->pool;
    const Expr solution =
        text->manufacture.text ? parse_expression(names, text->manufacture) : NO_EXPR;
    problem->source = text->equation;
    problem->equation = parse_equation(names, text->equation);
    if (failed(pool->scope) || !list_fluxes(problem) || !keep_true_fluxes(problem) ||
        !check_equation(problem))
        return false;
    problem->equation = manufactured(pool, problem->equation, solution);
    if (!list_fluxes(problem) || !read_sides(names, text, problem, solution))
        return false;
    problem->nonlinear = pool->nodes[problem->equation].degree == DEGREE_NONLINEAR;
    for (int side = 0; side < 2 * problem->dim; side++)
        problem->nonlinear |= !side_is_dirichlet(problem, side) &&
                              pool->nodes[problem->side[side].value].degree == DEGREE_NONLINEAR;
    return true;
}
