#include <string.h>

#include "base/numeric.h"
#include "expr/definitions.h"
#include "expr/expr.h"
#include "expr/lexer.h"
#include "expr/parse.h"
#include "problem/parse/stages.h"

bool split_named(Scope *scope, Source source, const char *example, Source *name, Source *value) {
    const char *sign = strchr(source.text, '=');
    *name = source_part(scope, source, source.text, sign ? (size_t)(sign - source.text) : 0);
    if (!sign || !is_name(name->text))
        return refuse_at(scope, source, source.text, "expected NAME = EXPRESSION, as in '%s'",
                         example);
    *value = source_part(scope, source, sign + 1, strlen(sign + 1));
    return !failed(scope);
}

static bool split_field(Scope *scope, Source source, Source *name, Source *value) {
    return split_named(scope, source, "q = -k*grad(u)", name, value);
}

/* A name such as u_x keeps its meaning in expressions. */
bool declare_fields(Names *names, const ProblemText *text) {
    Scope *scope = names->pool->scope;
    Source name, value;
    if (text->field_count > MAX_DERIVED)
        return refuse(scope, "there are more than the limit of %d fields", MAX_DERIVED);
    for (int k = 0; k < text->field_count && split_field(scope, text->fields[k], &name, &value);
         k++)
        if (definition_named(names, name.text))
            definition_named(names, name.text)->is_field = true;
        else if (!is_reserved_name(names, name.text) && strcmp(name.text, value.text) != 0)
            names->definitions[names->definition_count++] =
                (Definition){name.text, .source = value, .is_field = true};
    return !failed(scope);
}

static const char *component_name(Scope *scope, const Problem *problem, const DerivedField *f,
                                  int k) {
    return f->rank ? text_format(scope, "%s_%s", f->name,
                                 component_suffix(scope, problem->coordinates, f->rank, f->rows,
                                                  f->columns, k))
                   : f->name;
}

/* Each column of a file needs a name of its own. */
static bool add_part(const Problem *problem, Source source, DerivedPart part, Derived *all) {
    Pool *pool = problem->pool;
    bool is_taken = false;
    for (int k = 0; k < all->part_count; k++)
        is_taken |= strcmp(all->part[k].name, part.name) == 0;
    for (int k = 0; k < problem->unknown_count; k++)
        is_taken |= strcmp(problem->unknown[k], part.name) == 0 ||
                    (problem->evolution.order == 2 &&
                     strcmp(text_format(pool->scope, "%s_t", problem->unknown[k]), part.name) == 0);
    for (int a = 0; a < problem->dim; a++)
        is_taken |= strcmp(axis_name(problem->coordinates, a), part.name) == 0 ||
                    strcmp(axis_name(CARTESIAN, a), part.name) == 0;
    if (is_taken)
        return refuse_at(pool->scope, source, NULL,
                         "'%s' is the name of another field, an unknown or a coordinate",
                         part.name);
    if (expr_uses(pool, part.e, ~VARS_READABLE))
        return refuse_at(pool->scope, source, NULL,
                         "a field takes the unknowns and their first derivatives, and no normal");
    all->needs_rates |= expr_uses(pool, part.e, VARS_RATE);
    all->part[all->part_count++] = part;
    return !failed(pool->scope);
}

static bool add_field(const Problem *problem, Source name, const Value *v, Derived *all) {
    Pool *pool = problem->pool;
    DerivedField f = {
        name.text, v->rank, v->rows, v->columns, value_is_complex(v), .first = all->part_count};
    Expr magnitude = ZERO;
    for (int k = 0; k < value_count(v); k++)
        for (int part = 0; part <= f.is_complex; part++) {
            const Expr e = readable(problem, (part ? v->im : v->e)[k], "a field");
            const char *own =
                text_format(pool->scope, "%s%s", component_name(pool->scope, problem, &f, k),
                            part ? "_imag" : "");
            if (!add_part(problem, name, (DerivedPart){own, e, .is_imaginary = part}, all))
                return false;
            magnitude = expr_call(pool, "hypot", magnitude, e);
        }
    if (f.rank &&
        !add_part(problem, name, (DerivedPart){f.name, magnitude, .is_magnitude = true}, all))
        return false;
    f.count = all->part_count - f.first;
    all->field[all->count++] = f;
    return true;
}

static bool are_equal(const Value *a, const Value *b) {
    return a->rank == b->rank && a->rows == b->rows && memcmp(a->e, b->e, sizeof a->e) == 0 &&
           memcmp(a->im, b->im, sizeof a->im) == 0;
}

bool read_fields(Names *names, const ProblemText *text, Problem *problem) {
    Scope *scope = names->pool->scope;
    Derived *all = text->field_count ? NEW(scope, Derived, 1) : NULL;
    Source name, source;
    for (int k = 0;
         all && k < text->field_count && split_field(scope, text->fields[k], &name, &source); k++) {
        Definition *named = definition_named(names, name.text);
        const bool is_own = named && named - names->definitions >= text->let_count &&
                            strcmp(named->source.text, source.text) == 0;
        const Value value = is_own ? definition_value(names, named) : parse_value(names, source);
        if (named && named - names->definitions < text->let_count && !named->argument_count &&
            !failed(scope) && !are_equal(&value, &named->value))
            return refuse_at(scope, name, name.text,
                             "'%s' is defined as something else; give the field another name",
                             name.text);
        if (failed(scope) || !add_field(problem, name, &value, all))
            return false;
    }
    problem->derived = all;
    return !failed(scope);
}
