#include "problem/equation.h"

#include "base/numeric.h"
#include "expr/calculus.h"
#include "expr/parse.h"
#include "problem/axes.h"
#include "problem/ellipticity.h"
#include "problem/rates.h"
#include "problem/spikes.h"
#include "problem/terms.h"

#include <string.h>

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
    EquationTerms terms = {
        .problem = problem, .equation = problem->equation, .flux_count = problem->flux_count};
    memcpy(terms.flux, problem->flux, sizeof terms.flux);
    return expr_neg(problem->pool, second_order_coefficient(&terms, 0, a, b));
}

bool side_is_dirichlet(const Problem *problem, int side) {
    return !problem->periodic[side / 2] &&
           !expr_uses(problem->pool, problem->side[side].value, VAR_BIT(VAR_UN));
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
    for (int a = 0; a < problem->dim; a++)
        if (diffusion_coefficient(problem, a, a) == ZERO)
            return refuse_at(
                scope, problem->source, NULL,
                "the equation is not elliptic in %d dimension%s: it has no u_%s%s term",
                problem->dim, problem->dim > 1 ? "s" : "", axis_name(problem->coordinates, a),
                axis_name(problem->coordinates, a));
    return !failed(scope);
}

Expr with_source_for(Pool *pool, Expr e, const Expr *solution) {
    return solution ? expr_sub(pool, e, expr_at_solution(pool, e, solution)) : e;
}

/* Q . normal, for `free` on a grid. */
static Expr outward_flux(const Problem *problem) {
    Problem plain = *problem;
    Equations list = {.count = 1, .e = {problem->equation}, .source = {problem->source}};
    return derive_form(&plain, &list) ? normal_flux(&plain, 0) : ZERO;
}

static Expr with_normal_of(Pool *pool, Expr e, int side) {
    Bindings normal = {0};
    for (int a = 0; a < 3; a++)
        bind_variable(&normal, VAR_NORMAL + a,
                      expr_number(pool, a == side / 2 ? 2 * (side % 2) - 1 : 0));
    return expr_substitute(pool, e, &normal);
}

static bool is_periodic(Source source) {
    return source.text && text_equal_nocase(source.text, "periodic");
}

/* The condition of a side, or of the region's edge if side < 0. */
static Condition read_condition(Names *names, const Problem *problem, Source source, int side) {
    Pool *pool = problem->pool;
    const Expr *solution = problem->manufactured;
    const Expr u = expr_variable(pool, VAR_U);
    if (!source.text)
        return (Condition){
            expr_sub(pool, u, problem->exacts[0] == NO_EXPR ? ZERO : problem->exacts[0]),
            {.file = "the default boundary condition"}};
    Expr b = text_equal_nocase(source.text, "free") ? outward_flux(problem)
                                                    : parse_equation(names, source);
    b = expr_expand_fluxes(pool, side < 0 ? b : with_normal_of(pool, b, side),
                           "a boundary condition");
    if (!expr_uses(pool, b, VARS_UNKNOWN))
        refuse_at(pool->scope, source, NULL, "the condition has no u in it");
    if (expr_uses(pool, b, VARS_SECOND_ORDER | VARS_RATE))
        refuse_at(pool->scope, source, NULL,
                  "a condition cannot hold a second derivative, or one by t");
    if (side < 0) {
        if (expr_uses(pool, b, (VARS_UNKNOWN & ~VAR_BIT(VAR_U)) | VARS_NORMAL))
            refuse_at(pool->scope, source, NULL,
                      "the edge of a region takes Dirichlet values only");
        return (Condition){with_source_for(pool, b, solution), source};
    }
    const int across = VAR_UX + side / 2;
    const double outward = side % 2 ? 1 : -1;
    b = expr_with(pool, b, VAR_UN, expr_scale(pool, outward, expr_variable(pool, across)));
    b = with_source_for(pool, b, solution);
    b = expr_with(pool, b, across, expr_scale(pool, outward, expr_variable(pool, VAR_UN)));
    if (!expr_uses(pool, b, VAR_BIT(VAR_UN)) && expr_uses(pool, b, VARS_GRADIENT))
        refuse_at(
            pool->scope, source, NULL,
            "on the %s side this holds only a derivative along the side; the one across it is u_n",
            side_names[side]);
    return (Condition){b, source};
}

static Source side_source(const ProblemText *text, int side) {
    return text->side[side].text ? text->side[side] : text->boundary;
}

bool read_periodic(const ProblemText *text, Problem *problem) {
    for (int side = 0; side < 2 * problem->dim; side++) {
        const Source own = side_source(text, side);
        if (problem->coordinates && side < 2 && is_periodic(own) && text->side[side].text)
            return refuse_at(problem->pool->scope, own, NULL, "r cannot be periodic");
        if (problem->coordinates && side < 2)
            continue;
        if (is_periodic(own) && problem->mesh)
            return refuse_at(
                problem->pool->scope, own, NULL,
                "only the sides of a box can be periodic; give a domain, with --discretization p2");
        if (is_periodic(own) && !is_periodic(side_source(text, side ^ 1)))
            return refuse_at(problem->pool->scope, own, NULL,
                             "the %s side is periodic, so the %s side must be too",
                             side_names[side], side_names[side ^ 1]);
        problem->periodic[side / 2] |= is_periodic(own);
    }
    return true;
}

/* Where the solution is known, a form that was typed by hand keeps the values that it is given. */
static Condition read_axis_condition(Names *names, const ProblemText *text, Problem *problem,
                                     int side) {
    AxisSide *axis = &problem->axis[side];
    if (!text->side[side].text && (problem->coordinates || !problem_has_exact(problem))) {
        axis->is_axis = !axis->vanishes[0];
        return (Condition){
            expr_variable(problem->pool, axis->is_axis ? VAR_UN : VAR_U),
            {.text = axis->is_axis ? "an axis" : "an axis, where u = 0", .file = "the axis"}};
    }
    const Condition typed = read_condition(names, problem, side_source(text, side), side);
    axis->is_axis = suits_axis(problem, side, typed.value, typed.source);
    return typed;
}

static bool read_sides(Names *names, const ProblemText *text, Problem *problem) {
    const Pool *pool = problem->pool;
    if (!read_periodic(text, problem) || !find_axes(problem, &problem->equation))
        return false;
    for (int side = 0; side < 2 * problem->dim; side++) {
        const bool is_left_open =
            problem->coordinates && side < 2 && is_periodic(side_source(text, side));
        if (problem->axis[side].is_axis)
            problem->side[side] = read_axis_condition(names, text, problem, side);
        else if (is_left_open)
            problem->side[side] = read_condition(names, problem, (Source){0}, side);
        else if (!problem->periodic[side / 2])
            problem->side[side] = read_condition(names, problem, side_source(text, side), side);
        problem->nonlinear |= !side_is_dirichlet(problem, side) &&
                              pool->nodes[problem->side[side].value].degree == DEGREE_NONLINEAR;
    }
    if (problem->region != NO_EXPR && is_periodic(text->boundary))
        return refuse_at(
            pool->scope, text->boundary, NULL,
            "with a region, boundary gives the values on its edge; name the periodic sides");
    if (problem->region != NO_EXPR)
        problem->edge = read_condition(names, problem, text->boundary, -1);
    return !failed(pool->scope);
}

static bool parse_system(Names *names, const ProblemText *text, Problem *problem, Equations *list) {
    Scope *scope = problem->pool->scope;
    for (int e = 0; e < text->equation_count; e++)
        parse_equations(names, text->equations[e], list);
    if (!failed(scope) && problem->is_complex && list->count != problem->unknown_count)
        return refuse_at(
            scope, text->equation, NULL,
            "the real and imaginary parts make %d equations, and those of the unknowns need %d",
            list->count, problem->unknown_count);
    if (!failed(scope) && list->count != problem->unknown_count)
        return refuse_at(scope, text->equation, NULL, "there %s %d equation%s for %d unknown%s%s",
                         list->count == 1 ? "is" : "are", list->count, list->count == 1 ? "" : "s",
                         problem->unknown_count, problem_is_system(problem) ? "s" : "",
                         text->unknowns.text ? ""
                                             : "; name more with --unknowns, or put grad() and "
                                               "[...], which are vectors, inside div() or dot()");
    for (int e = 0; e < list->count; e++)
        list->e[e] = with_metric(
            problem,
            take_out_sources(problem, e, prepare_rates(problem, list->e[e]), list->source[e]),
            list->source[e]);
    for (int e = 0; e < list->count; e++)
        if (expr_uses(problem->pool, list->e[e], VAR_BIT(VAR_UN) | VARS_NORMAL))
            return refuse_at(scope, list->source[e], NULL,
                             "u_n belongs in boundary conditions only, and so does the normal");
    return !failed(scope);
}

static bool read_scalar(Problem *problem, Expr equation) {
    problem->equation = equation;
    if (!list_fluxes(problem) || !keep_true_fluxes(problem) || !check_equation(problem))
        return false;
    problem->equation = take_out_rates(
        problem, 0, with_source_for(problem->pool, problem->equation, problem->manufactured));
    return list_fluxes(problem);
}

static bool read_on_mesh(Names *names, const ProblemText *text, Equations *list, Problem *problem) {
    Pool *pool = problem->pool;
    for (int e = 0; e < list->count; e++)
        list->e[e] = problem_is_system(problem)
                         ? take_out_rates(problem, e,
                                          with_source_for(pool, list->e[e], problem->manufactured))
                         : problem->equation;
    Expr paired[MAX_UNKNOWNS];
    if (!derive_form(problem, list) || !read_periodic(text, problem))
        return false;
    for (int field = 0; field < problem->unknown_count; field++)
        paired[field] = list->e[problem->form.row[field].equation];
    if (!find_axes(problem, paired) || !read_parts(names, text, problem->manufactured, problem))
        return false;
    for (const BoundaryPart *part = problem->parts; part < problem->parts + problem->part_count;
         part++)
        for (int c = 0; c < part->conditions.count; c++)
            problem->nonlinear |= pool->nodes[part->conditions.e[c]].degree == DEGREE_NONLINEAR &&
                                  expr_uses(pool, part->conditions.e[c], VARS_GRADIENT);
    problem->negated = true;
    for (int field = 0; field < problem->unknown_count; field++)
        problem->negated &=
            problem->form.row[field].was_negated || !problem->form.row[field].diffuses;
    if (problem->negated && !problem_is_system(problem))
        problem->equation = expr_neg(pool, problem->equation);
    return true;
}

bool read_equation(Names *names, const ProblemText *text, Problem *problem) {
    Equations list = {0};
    problem->source = text->equation;
    if (!parse_system(names, text, problem, &list) ||
        (!problem_is_system(problem) && !read_scalar(problem, list.e[0])))
        return false;
    for (int e = 0; e < list.count; e++)
        problem->nonlinear |= problem->pool->nodes[list.e[e]].degree == DEGREE_NONLINEAR;
    if (problem->is_on_mesh)
        return read_on_mesh(names, text, &list, problem);
    return read_sides(names, text, problem) && normalise_sign(problem);
}
