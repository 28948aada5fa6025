#include "expr/calculus.h"
#include "problem/model/equation.h"
#include "problem/parse/stages.h"

#include <string.h>

static bool is_word(const Names *names, Source source, const char *word) {
    for (int d = 0; d < names->definition_count; d++)
        if (strcmp(names->definitions[d].name, word) == 0)
            return false;
    return source.text && text_equal_nocase(source.text, word);
}

static bool check_condition(const Problem *problem, Expr b, Source source) {
    const Pool *pool = problem->pool;
    if (!expr_uses(pool, b, VARS_UNKNOWN))
        return refuse_at(pool->scope, source, NULL, "the condition has no %s in it",
                         problem->unknown_count > 1 ? "unknown" : problem->unknown[0]);
    if (expr_uses(pool, b, VARS_SECOND_ORDER | VARS_RATE))
        return refuse_at(pool->scope, source, NULL,
                         "a condition cannot hold a second derivative, or a time derivative");
    return true;
}

/* With u in the place of other(u). */
static Expr without_jumps(const Problem *problem, Expr e) {
    for (int field = 0;
         field < problem->unknown_count && expr_uses(problem->pool, e, VAR_BIT(VAR_OTHER)); field++)
        e = expr_with(problem->pool, e, variable_of_field(VAR_OTHER, field),
                      expr_variable(problem->pool, variable_of_field(VAR_U, field)));
    return e;
}

static bool read_conditions(Names *names, Problem *problem, const Expr *manufactured,
                            BoundaryPart *part) {
    Pool *pool = problem->pool;
    Source items[MAX_UNKNOWNS + 1];
    const int count = source_split(pool->scope, part->source, ';', items, COUNT_OF(items));
    Equations *list = &part->conditions;
    for (int k = 0; k < count && k < COUNT_OF(items) && !failed(pool->scope); k++) {
        if (is_word(names, items[k], "periodic"))
            return refuse_at(
                pool->scope, items[k], NULL,
                "only opposite sides of the domain can be periodic, and for all unknowns at once");
        if (is_word(names, items[k], "free"))
            part->frees_the_rest = true;
        else if (*items[k].text || count == 1)
            parse_equations(names, items[k], list);
    }
    for (int k = 0; k < list->count && !failed(pool->scope); k++) {
        list->e[k] = expr_expand_fluxes(pool, list->e[k], "a boundary condition");
        check_condition(problem, list->e[k], list->source[k]);
        const Expr joined = without_jumps(problem, list->e[k]);
        if (joined != list->e[k] && !(part->place.groups && expr_uses(pool, joined, VARS_GRADIENT)))
            return refuse_at(
                pool->scope, list->source[k], NULL,
                "other() belongs in a condition that gives the flux through inner faces, as "
                "in 'between(a, b): k*u_n = h*(other(u) - u)'");
        list->e[k] =
            joined == list->e[k]
                ? with_source_for(pool, joined, manufactured)
                : expr_add(pool, list->e[k],
                           expr_sub(pool, with_source_for(pool, joined, manufactured), joined));
        if (expr_uses(pool, list->e[k], VARS_GRADIENT))
            list->e[k] = continue_roots(problem, list->e[k]);
    }
    return !failed(pool->scope);
}

/* The mesh is cut open for all unknowns, which one who writes a contact for the heat may not
 * expect. */
static void warn_of_loose_unknown(const Problem *problem, const BoundaryPart *part) {
    const Equations *list = &part->conditions;
    bool is_contact = false;
    for (int c = 0; c < list->count; c++)
        is_contact |= expr_uses(problem->pool, list->e[c], VAR_BIT(VAR_OTHER));
    for (int field = 0; is_contact && !part->frees_the_rest && field < problem->unknown_count;
         field++) {
        bool is_loose = problem->form.row[field].diffuses;
        for (int c = 0; c < list->count; c++)
            is_loose &= !expr_uses_field(problem->pool, list->e[c], field, VARS_UNKNOWN);
        if (is_loose) {
            warn(problem->pool->scope,
                 "the contact at %s cuts %s too, which gets the condition of the outer boundary "
                 "there. To keep it joined, give it a contact with a large coefficient",
                 part->place.source.text, problem->unknown[field]);
            return;
        }
    }
}

static void set_default(const Problem *problem, BoundaryPart *part) {
    Pool *pool = problem->pool;
    part->source = (Source){.file = "the default boundary condition"};
    for (int field = 0; field < problem->unknown_count; field++) {
        if (!problem->form.row[field].diffuses)
            continue;
        const Expr exact = problem->exacts[field] == NO_EXPR ? ZERO : problem->exacts[field];
        part->conditions.source[part->conditions.count] = part->source;
        part->conditions.e[part->conditions.count++] =
            expr_sub(pool, expr_variable(pool, variable_of_field(VAR_U, field)), exact);
    }
}

static BoundaryPart axis_part(const Problem *problem, int side) {
    BoundaryPart part = {.place = {.source.text = side_names[side], .side = side, .test = NO_EXPR},
                         .source = {.text = "an axis", .file = "the axis"},
                         .frees_the_rest = true,
                         .is_axis = true};
    for (int field = 0; field < problem->unknown_count; field++)
        if (problem->axis[side].vanishes[field]) {
            part.conditions.source[part.conditions.count] = part.source;
            part.conditions.e[part.conditions.count++] =
                expr_variable(problem->pool, variable_of_field(VAR_U, field));
        }
    return part;
}

bool read_parts(Names *names, const ProblemText *text, const Expr *manufactured, Problem *problem) {
    Scope *scope = problem->pool->scope;
    BoundaryPart *part = problem->parts =
        NEW(scope, BoundaryPart, 1 + 2 * SIDE_COUNT + text->on_count);
    if (!part)
        return false;
    *part = (BoundaryPart){.place = whole_boundary(), .source = text->boundary};
    if (text->boundary.text && !text_equal_nocase(text->boundary.text, "periodic"))
        read_conditions(names, problem, manufactured, part);
    else
        set_default(problem, part);
    for (int k = 0; k < SIDE_COUNT + text->on_count && !failed(scope); k++) {
        if (k < SIDE_COUNT && (!text->side[k].text || problem->periodic[k / 2]))
            continue;
        Source where = k < SIDE_COUNT ? text->side[k] : text->on[k - SIDE_COUNT];
        (++part)->source = where;
        if (k < SIDE_COUNT)
            where.text = side_names[k];
        else if (!split_on(scope, where, &where, &part->source))
            return false;
        if (is_periodic_text(part->source) && problem->mesh) {
            *part-- = (BoundaryPart){0};
            continue;
        }
        if (parse_two_sided_place(names, problem, where, &part->place))
            read_conditions(names, problem, manufactured, part);
        if (!failed(scope))
            warn_of_loose_unknown(problem, part);
        for (int c = 0; k < SIDE_COUNT && problem->axis[k].is_axis && c < part->conditions.count;
             c++)
            suits_axis(problem, k, part->conditions.e[c], part->source);
    }
    for (int side = 0; side < 2 * problem->dim; side++)
        if (problem->axis[side].is_axis && (problem->coordinates || !text->side[side].text))
            *++part = axis_part(problem, side);
    problem->part_count = (int)(part - problem->parts) + 1;
    return !failed(scope);
}
