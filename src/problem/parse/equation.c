#include "problem/model/equation.h"
#include "expr/calculus.h"
#include "problem/inspect/inspect.h"
#include "problem/parse/stages.h"

#include <string.h>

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

static bool has_free_side(const Problem *problem) {
    const int diffusing = count_diffusing(problem);

    for (const BoundaryPart *part = problem->parts; part < problem->parts + problem->part_count;
         part++)
        if (part->frees_the_rest && !part->is_axis && part->conditions.count < diffusing)
            return true;
    return false;
}

/* In div(S) - grad(f) = 0 with a smooth f, the second term is a source, and a free side has S n =
 * 0. Its author may have meant the flux S - f I, as in a thermal stress. Parsing has worked the
 * derivative out, so the text is read once more. */
static void warn_of_loose_gradient(const Names *names, const ProblemText *text,
                                   const Problem *problem) {
    Pool *pool = problem->pool;
    WORK_SCOPE(work, pool->scope);
    Names again = *names;
    Equations list = {0};
    again.keeps_derivatives_of_data = true;
    if (!(again.definitions = NEW(&work, Definition, names->definition_count)))
        return;
    for (int d = 0; d < names->definition_count; d++) {
        again.definitions[d] = names->definitions[d];
        if (again.definitions[d].state == DEFINITION_PARSED)
            again.definitions[d].state = DEFINITION_NEW;
    }
    Trial trial;
    trial_begin(&work, &trial);
    for (int e = 0; e < text->equation_count; e++)
        parse_equations(&again, text->equations[e], &list);
    const int count = trial_end(&trial, EXCUSE_INPUT) ? list.count : 0;
    for (int k = 0; k < count; k++) {
        const bool *is_used = expr_reachable(&work, pool, &list.e[k], 1, VAR_BIT(VAR_FLUX));
        for (Expr e = 0; is_used && e <= list.e[k]; e++) {
            const Node flux = pool->nodes[e];
            if (!is_used[e] || flux.op != OP_FLUX || flux.degree != DEGREE_NONE ||
                expr_known_derivative(pool, flux.arg[0], flux.index) == e)
                continue;
            const Expr factor = expr_partial_by_flux(pool, list.e[k], e);
            if (factor != ZERO && !expr_uses(pool, factor, VARS_UNKNOWN)) {
                warn(pool->scope,
                     "the derivative of a known function stands alone in the equation, so it is a "
                     "source, and no part of the flux that is 0 on a free side; if it belongs to "
                     "that flux, as a thermal stress does, put it inside the same div()");
                return;
            }
        }
    }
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
    if (names->has_derivative_of_data && has_free_side(problem) && !problem->manufactured)
        warn_of_loose_gradient(names, text, problem);
    problem->negated = true;
    for (int field = 0; field < problem->unknown_count; field++)
        problem->negated &=
            problem->form.row[field].was_negated || !problem->form.row[field].diffuses;
    if (problem->negated && !problem_is_system(problem))
        problem->equation = expr_neg(pool, problem->equation);
    return true;
}

/* Makes the diffusion positive at some sample points. Assembly checks the others. */
static bool normalise_sign(Problem *problem) {
    problem->negated = typical_diffusion(problem) < 0;
    if (problem->negated)
        problem->equation = expr_neg(problem->pool, problem->equation);
    return !failed(problem->pool->scope);
}

bool read_equation(Names *names, const ProblemText *text, Problem *problem) {
    Equations list = {0};
    problem->source = text->equation;
    if (!parse_system(names, text, problem, &list) ||
        (!problem_is_system(problem) && !read_scalar(problem, list.e[0])))
        return false;
    for (int e = 0; e < list.count; e++)
        problem->nonlinear |= problem->pool->nodes[list.e[e]].degree == DEGREE_NONLINEAR;
    for (int k = 0; k < list.count; k++)
        if (expr_uses(problem->pool, list.e[k], VAR_BIT(VAR_OTHER)))
            return refuse_at(problem->pool->scope, list.source[k], NULL,
                             "other() belongs in a condition on inner faces");
    if (problem->is_on_mesh)
        return read_on_mesh(names, text, &list, problem);
    return read_sides(names, text, problem) && normalise_sign(problem);
}
