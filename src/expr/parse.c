#include "expr/parse.h"

#include "expr/evaluate.h"
#include "expr/expr.h"
#include "expr/lexer.h"

#include <math.h>
#include <string.h>

static Expr scalar(Names *names, Source source, Value value) {
    if (value.rank)
        refuse_at(names->pool->scope, source, NULL,
                  "this is %s, where a scalar is needed; grad() and [...] are vectors, which "
                  "belong inside div() or dot()",
                  shape_text(names->pool->scope, &value));
    if (value_is_complex(&value))
        refuse_at(names->pool->scope, source, NULL,
                  "this is complex, where a real value is needed");
    return value.e[0];
}

Value parse_value(Names *names, Source source) {
    const Vocabulary words = names_vocabulary(names);
    return grammar_expression(&words, source);
}

Expr parse_expression(Names *names, Source source) {
    return scalar(names, source, parse_value(names, source));
}

Expr parse_equation(Names *names, Source source) {
    const Vocabulary words = names_vocabulary(names);
    return scalar(names, source, grammar_equation(&words, source));
}

bool parse_equations(Names *names, Source source, Equations *list) {
    Scope *scope = names->pool->scope;
    const Vocabulary words = names_vocabulary(names);
    Source parts[MAX_UNKNOWNS + 1];
    const int count = source_split(scope, source, ';', parts, COUNT_OF(parts));
    for (int p = 0; p < count && p < COUNT_OF(parts) && !failed(scope); p++) {
        const Value v =
            *parts[p].text || count == 1 ? grammar_equation(&words, parts[p]) : (Value){0};
        /* A part that says 0 = 0, as the imaginary one of real(u) = 1 does, is left out. */
        for (int k = 0; k < 2 * value_count(&v); k++) {
            const Expr e = (k % 2 ? v.im : v.e)[k / 2];
            if (e == ZERO && (k % 2 || v.im[k / 2] != ZERO || (v.rank && names->coordinates)))
                continue;
            if (list->count == MAX_UNKNOWNS)
                return refuse_at(scope, parts[p], NULL,
                                 "there are more than the limit of %d equations", MAX_UNKNOWNS);
            list->source[list->count] = parts[p];
            list->e[list->count++] = e;
        }
    }
    return !failed(scope);
}

bool parse_constant(Names *names, Source source, double *value) {
    Pool *pool = names->pool;
    const Expr e = parse_expression(names, source);
    *value = expr_is_number(pool, e) ? pool->nodes[e].value : (double)NAN;
    if (!expr_is_number(pool, e) && !expr_uses(pool, e, ~(VarSet)0)) {
        Evaluator *evaluator = point_evaluator(pool->scope, pool, &e, 1);
        *value = evaluator ? evaluate_point(evaluator, NULL) : 0;
        names->has_frozen_parameter = true;
    }
    if (!isfinite(*value))
        refuse_at(pool->scope, source, NULL, "'%.60s' is not a finite number", source.text);
    return !failed(pool->scope);
}

double number_of(Scope *scope, Source source) {
    WORK_SCOPE(work, scope);
    Names names = {pool_create(&work), .dim = 3};
    double value = 0;
    if (!names.pool || !parse_constant(&names, source, &value))
        value = 0;
    return value;
}

double complex complex_number_of(Scope *scope, Source source) {
    WORK_SCOPE(work, scope);
    Names names = {pool_create(&work), .dim = 3};
    const Value v = names.pool ? parse_value(&names, source) : scalar_value(ZERO);
    double part[2] = {0};
    for (int k = 0; k < 2 && names.pool && !failed(scope); k++) {
        const Node *node = &names.pool->nodes[(k ? v.im : v.e)[0]];
        part[k] = node->value;
        if (v.rank || node->op != OP_NUMBER || !isfinite(part[k]))
            refuse_at(scope, source, NULL, "'%.60s' is not a finite number", source.text);
    }
    return failed(scope) ? 0 : part[0] + part[1] * (double complex)I;
}

bool mentions_i(const Names *names, Source source) {
    bool is_hidden = false;
    for (int k = 0; k < names->definition_count; k++)
        is_hidden |= strcmp(names->definitions[k].name, "i") == 0;
    if (!source.text || source.text[0] == '@')
        return false;
    for (Token token = next_token(source.text); token.kind != TOKEN_END;
         token = next_token(token.end))
        if (token.kind == TOKEN_IMAGINARY ||
            (token.kind == TOKEN_NAME && strcmp(token.name, "i") == 0 && !is_hidden &&
             !is_reserved_name(names, "i")))
            return true;
    return false;
}
