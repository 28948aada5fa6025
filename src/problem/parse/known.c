#include "expr/calculus.h"
#include "expr/expr.h"
#include "expr/lexer.h"
#include "problem/parse/stages.h"

#include <string.h>

bool read_unknowns(Scope *scope, Source source, Problem *problem) {
    Source names[MAX_UNKNOWNS];
    problem->unknown[0] = "u";
    problem->unknown_count =
        source.text ? source_split(scope, source, ',', names, MAX_UNKNOWNS) : 1;
    if (problem->unknown_count > MAX_UNKNOWNS)
        return refuse_at(scope, source, NULL, "there are more than the limit of %d unknowns",
                         MAX_UNKNOWNS);
    for (int k = 0; source.text && k < problem->unknown_count; k++) {
        const Names earlier = {.unknowns = problem->unknown, .unknown_count = k};
        if (!is_name(names[k].text) || is_reserved_name(&earlier, names[k].text))
            return refuse_at(
                scope, names[k], names[k].text,
                "'%.60s' cannot name an unknown; give distinct names, with commas between them",
                names[k].text);
        problem->unknown[k] = names[k].text;
    }
    return !failed(scope);
}

bool make_complex(Names *names, Problem *problem) {
    Scope *scope = names->pool->scope;
    const int count = problem->unknown_count;
    const char **typed = NEW(scope, const char *, count);
    if (!typed || count > MAX_UNKNOWNS / 2)
        return refuse(scope, "there are more than the limit of %d complex unknowns",
                      MAX_UNKNOWNS / 2);
    for (int k = 0; k < count; k++)
        typed[k] = problem->unknown[k];
    for (int field = 0; field < 2 * count; field++)
        problem->unknown[field] =
            text_format(scope, "%s%s", typed[field / 2], field % 2 ? "_imag" : "");
    names->unknowns = typed;
    names->is_complex = problem->is_complex = true;
    problem->unknown_count = 2 * count;
    return !failed(scope);
}

bool is_assignment(const char *text) {
    for (const char *at = text; (at = strchr(at, '=')); at += 1 + (at[1] == '='))
        if (at[1] != '=' && (at == text || !strchr("<>!~", at[-1])))
            return true;
    return false;
}

static Expr checked(Names *names, Expr e, Source source) {
    e = expr_expand_fluxes(names->pool, e, source.file);
    if (expr_uses(names->pool, e, ~(VARS_KNOWN | VAR_BIT(VAR_LABEL))))
        refuse_at(names->pool->scope, source, NULL, "this may depend on x, y and z, but not on %s",
                  names->unknown_count > 1 ? "an unknown" : names->unknowns[0]);
    return e;
}

Expr read_known_function(Names *names, Source source) {
    return source.text ? checked(names, parse_expression(names, source), source) : NO_EXPR;
}

static bool take_assignment(Names *names, Expr e, Source source, Expr *values, Expr *rates) {
    Pool *pool = names->pool;
    const int fields = names->unknown_count * (1 + names->is_complex);
    for (int k = 0; k < (rates ? 2 : 1) * fields; k++) {
        const int field = k % fields,
                  variable = variable_of_field(k == field ? VAR_U : VAR_UT, field);
        if (expr_partial(pool, e, variable) != ONE)
            continue;
        (k == field ? values : rates)[field] =
            checked(names, expr_neg(pool, expr_with(pool, e, variable, ZERO)), source);
        return !failed(pool->scope);
    }
    return refuse_at(pool->scope, source, NULL,
                     "expected an unknown alone on the left, as in '%s = ...'", names->unknowns[0]);
}

bool read_known_functions(Names *names, Source source, Expr *values, Expr *rates) {
    Scope *scope = names->pool->scope;
    Equations list = {0};
    if (!source.text)
        return true;
    if (is_assignment(source.text)) {
        for (int k = parse_equations(names, source, &list) ? 0 : MAX_UNKNOWNS; k < list.count; k++)
            take_assignment(names, list.e[k], list.source[k], values, rates);
        return !failed(scope);
    }
    if (names->unknown_count == 1 && !names->is_complex) {
        values[0] = read_known_function(names, source);
        return !failed(scope);
    }
    Value v = parse_value(names, source),
          all = names->unknown_count > 1 ? zero_vector(names->unknown_count) : scalar_value(ZERO);
    if (!values_fit(&v, &all, false))
        return refuse_at(scope, source, NULL,
                         "give each unknown by name, as in '%s = ...; %s = ...'",
                         names->unknowns[0], names->unknowns[names->unknown_count > 1]);
    const int parts = 1 + names->is_complex;
    for (int field = 0; field < parts * names->unknown_count; field++)
        values[field] = checked(names, (field % parts ? v.im : v.e)[field / parts], source);
    return !failed(scope);
}
