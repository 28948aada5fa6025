#include "expr/slopes.h"

#include "base/numeric.h"
#include "expr/functions.h"
#include "expr/grammar.h"

#include <string.h>

/* In the formulas, x and y are the arguments of the call. */
typedef struct {
    Pool *pool;
    Expr x, y;
} Arguments;

static Expr argument_value(void *context, Mention mention) {
    const Arguments *arguments = context;
    if (strcmp(mention.name, "pi") == 0)
        return expr_number(arguments->pool, PI);
    return mention.name[0] == 'x' ? arguments->x : arguments->y;
}

static bool is_function(const char *name) {
    return strcmp(name, "if") == 0 || function_index(name) >= 0;
}

static Expr call_function(void *context, Mention mention, const Expr *args, int count) {
    Pool *pool = ((const Arguments *)context)->pool;
    if (strcmp(mention.name, "if") == 0)
        return expr_if(pool, args[0], args[1], args[2]);
    return expr_call(pool, mention.name, args[0], count > 1 ? args[1] : NO_EXPR);
}

Expr function_slope(Pool *pool, const Node *call, int argument) {
    const Function *function = &functions[call->index];
    if (!function->slope[argument]) {
        refuse(pool->scope, "the derivative of %s() is needed here, and is not available",
               function->name);
        return ZERO;
    }
    Arguments arguments = {pool, call->arg[0], call->arg[1]};
    int depth = 0;
    const Vocabulary words = {.pool = pool,
                              .context = &arguments,
                              .value = argument_value,
                              .is_function = is_function,
                              .call = call_function,
                              .depth = &depth};
    return grammar_expression(&words,
                              (Source){.text = function->slope[argument], .file = function->name});
}
