#include "expr/calculus.h"
#include "geometry/mesh/images.h"
#include "problem/inspect/inspect.h"
#include "problem/model/equation.h"
#include "problem/parse/stages.h"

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

bool is_periodic_text(Source source) {
    return source.text && text_equal_nocase(source.text, "periodic");
}

/* The condition of a side, or of the region's edge if side < 0. */
static Condition read_condition(Names *names, Problem *problem, Source source, int side) {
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
                  "a condition cannot hold a second derivative, or a time derivative");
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
    return (Condition){expr_uses(pool, b, VAR_BIT(VAR_UN)) ? continue_roots(problem, b) : b,
                       source};
}

static Source side_source(const ProblemText *text, int side) {
    return text->side[side].text ? text->side[side] : text->boundary;
}

bool is_typed_periodic(const ProblemText *text, int side) {
    return is_periodic_text(side_source(text, side));
}

bool read_periodic(const ProblemText *text, Problem *problem) {
    for (int side = 0; side < 2 * problem->dim; side++) {
        const Source own = side_source(text, side);
        if (problem->coordinates && side < 2 && is_periodic_text(own) && text->side[side].text)
            return refuse_at(problem->pool->scope, own, NULL, "r cannot be periodic");
        if ((problem->coordinates && side < 2) ||
            (has_periodic_groups(problem->mesh) && !text->side[side].text))
            continue;

        if (is_periodic_text(own) && !is_periodic_text(side_source(text, side ^ 1)))
            return refuse_at(problem->pool->scope, own, NULL,
                             "the %s side is periodic, so the %s side must be too",
                             side_names[side], side_names[side ^ 1]);
        problem->periodic[side / 2] |= is_periodic_text(own);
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

bool read_sides(Names *names, const ProblemText *text, Problem *problem) {
    const Pool *pool = problem->pool;
    if (!read_periodic(text, problem) || !find_axes(problem, &problem->equation))
        return false;
    for (int side = 0; side < 2 * problem->dim; side++) {
        const bool is_left_open =
            problem->coordinates && side < 2 && is_periodic_text(side_source(text, side));
        if (problem->axis[side].is_axis)
            problem->side[side] = read_axis_condition(names, text, problem, side);
        else if (is_left_open)
            problem->side[side] = read_condition(names, problem, (Source){0}, side);
        else if (!problem->periodic[side / 2])
            problem->side[side] = read_condition(names, problem, side_source(text, side), side);
        problem->nonlinear |= !side_is_dirichlet(problem, side) &&
                              pool->nodes[problem->side[side].value].degree == DEGREE_NONLINEAR;
    }
    if (problem->region != NO_EXPR && is_periodic_text(text->boundary))
        return refuse_at(
            pool->scope, text->boundary, NULL,
            "with a region, boundary gives the values on its edge; name the periodic sides");
    if (problem->region != NO_EXPR)
        problem->edge = read_condition(names, problem, text->boundary, -1);
    return !failed(pool->scope);
}
