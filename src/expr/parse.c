#include "expr/parse.h"

#include "expr/evaluate.h"

#include <math.h>

static Expr scalar(Names *names, Source source, Expr value) {
    if (expr_uses(names->pool, value, VARS_UNIT))
        refuse_at(names->pool->scope, source, NULL,
                  "grad() and [...] are vectors, which belong inside div() or dot()");
    return value;
}

Expr parse_expression(Names *names, Source source) {
    const Vocabulary words = names_vocabulary(names);
    return scalar(names, source, grammar_expression(&words, source));
}

Expr parse_equation(Names *names, Source source) {
    const Vocabulary words = names_vocabulary(names);
    return scalar(names, source, grammar_equation(&words, source));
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
