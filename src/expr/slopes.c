#include "base/numeric.h"
#include "expr/calculus.h"
#include "expr/expr.h"
#include "expr/functions.h"
#include "expr/grammar.h"

#include <string.h>

/* In the formulas, x and y are the arguments of the call. */
typedef struct {
    Pool *pool;
    Expr x, y;
} CallArguments;

static Value argument_value(void *context, Mention mention) {
    const CallArguments *arguments = context;
    if (strcmp(mention.name, "pi") == 0)
        return scalar_value(expr_number(arguments->pool, PI));
    return scalar_value(mention.name[0] == 'x' ? arguments->x : arguments->y);
}

static bool is_function(void *context, const char *name) {
    (void)context;
    return strcmp(name, "if") == 0 || function_index(name) >= 0;
}

static Value call_function(void *context, Mention mention, const Arguments *args) {
    Pool *pool = ((const CallArguments *)context)->pool;
    const Value *v = args->value;
    if (strcmp(mention.name, "if") == 0)
        return scalar_value(expr_if(pool, v[0].e[0], v[1].e[0], v[2].e[0]));
    return scalar_value(
        expr_call(pool, mention.name, v[0].e[0], args->count > 1 ? v[1].e[0] : NO_EXPR));
}

static Value real_power(Pool *pool, Value base, Value exponent) {
    return scalar_value(expr_call(pool, "pow", base.e[0], exponent.e[0]));
}

Expr function_slope(Pool *pool, const Node *call, int argument) {
    const Function *function = &functions[call->index];
    if (!function->slope[argument]) {
        refuse(pool->scope, "the derivative of %s() is needed here, and is not available",
               function->name);
        return ZERO;
    }
    return formula_of(pool, function->slope[argument], call->arg[0], call->arg[1]);
}

Expr formula_of(Pool *pool, const char *text, Expr x, Expr y) {
    CallArguments arguments = {pool, x, y};
    int depth = 0;
    const Vocabulary words = {.pool = pool,
                              .context = &arguments,
                              .value = argument_value,
                              .is_function = is_function,
                              .call = call_function,
                              .power = real_power,
                              .depth = &depth};
    return grammar_expression(&words, (Source){.text = text, .file = "a formula"}).e[0];
}
