#include "expr/parse.h"

#include "expr/evaluate.h"

#include <math.h>

static Expr scalar(Names *names, Source source, Value value) {
    if (value.rank)
        refuse_at(names->pool->scope, source, NULL,
                  "this is %s, where a scalar is needed; grad() and [...] are vectors, which "
                  "belong inside div() or dot()",
                  shape_text(names->pool->scope, &value));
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
        if (list->count + value_count(&v) > MAX_UNKNOWNS)
            return refuse_at(scope, parts[p], NULL, "there are more than the limit of %d equations",
                             MAX_UNKNOWNS);
        for (int i = 0; i < value_count(&v); i++) {
            list->source[list->count] = parts[p];
            list->e[list->count++] = v.e[i];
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
    Scope work = scope_beside(scope);
    Names names = {pool_create(&work), .dim = 3};
    double value = 0;
    if (!names.pool || !parse_constant(&names, source, &value))
        value = 0;
    scope_free(&work);
    return value;
}
