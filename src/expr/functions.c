#include "expr/functions.h"

#include <string.h>

/* coth(x) - 1/x, by its series where the difference would cancel. */
static double langevin(double x) {
    const double series_reach = 0.01; /* of x^2; below it the closed form cancels */
    const double s = x * x;
    if (s > 400)
        return copysign(1, x) - 1 / x;
    if (s > series_reach)
        return copysign(1, x) * (1 + 2 / (exp(2 * fabs(x)) - 1)) - 1 / x;
    return x * (1.0 / 3 - s * (1.0 / 45 - s * (2.0 / 945 - s * (1.0 / 4725 - s * 2 / 93555))));
}

/* A point source is taken out of the equation before anything is evaluated. */
static double no_value(double x) {
    (void)x;
    return NAN;
}

#define UNARY(name, function, derivative, shape)                                                   \
    { name, 1, {derivative}, .unary = (function), .graph = GRAPH_##shape }
#define BINARY(name, function, by_x, by_y, jumps, shape)                                           \
    { name, 2, {by_x, by_y}, jumps, .binary = (function), .graph = GRAPH_##shape }
#define STEPS(name, function)                                                                      \
    { name, 1, {"0"}, true, .unary = (function), .graph = GRAPH_STEPS }

const Function functions[] = {
    [FUNCTION_POW] = BINARY("pow", pow, "y*x^(y-1)", "x^y*log(x)", false, POWER),
    [FUNCTION_DELTA] = UNARY("delta", no_value, NULL, ANY),
    BINARY("atan2", atan2, "y/(x^2+y^2)", "-x/(x^2+y^2)", true, ANGLE),
    BINARY("hypot", hypot, "x/hypot(x,y)", "y/hypot(x,y)", false, LENGTH),
    {"min", 2, {"x<y", "x>=y"}, .kernel = POINT_MIN, .graph = GRAPH_CHOICE},
    {"max", 2, {"x>y", "x<=y"}, .kernel = POINT_MAX, .graph = GRAPH_CHOICE},
    BINARY("fmod", fmod, "1", "-trunc(x/y)", true, REMAINDER),
    BINARY("copysign", copysign, "sign(x)*sign(y)", "0", true, SIGNED),
    UNARY("sin", sin, "cos(x)", SINE),
    UNARY("cos", cos, "-sin(x)", COSINE),
    UNARY("tan", tan, "1+tan(x)^2", ANY),
    UNARY("asin", asin, "1/sqrt(1-x^2)", MONOTONE),
    UNARY("acos", acos, "-1/sqrt(1-x^2)", MONOTONE),
    UNARY("atan", atan, "1/(1+x^2)", MONOTONE),
    UNARY("sinh", sinh, "cosh(x)", MONOTONE),
    UNARY("cosh", cosh, "sinh(x)", EVEN),
    UNARY("tanh", tanh, "1-tanh(x)^2", MONOTONE),
    UNARY("asinh", asinh, "1/sqrt(x^2+1)", MONOTONE),
    UNARY("acosh", acosh, "1/sqrt(x^2-1)", MONOTONE),
    UNARY("atanh", atanh, "1/(1-x^2)", MONOTONE),
    {"exp", 1, {"exp(x)"}, .kernel = POINT_EXP, .graph = GRAPH_MONOTONE},
    UNARY("exp2", exp2, "log(2)*exp2(x)", MONOTONE),
    UNARY("expm1", expm1, "exp(x)", MONOTONE),
    UNARY("log", log, "1/x", POWER),
    UNARY("log2", log2, "1/(x*log(2))", POWER),
    UNARY("log10", log10, "1/(x*log(10))", POWER),
    UNARY("log1p", log1p, "1/(1+x)", MONOTONE),
    {"sqrt", 1, {"0.5/sqrt(x)"}, .kernel = POINT_SQRT, .graph = GRAPH_POWER},
    UNARY("cbrt", cbrt, "1/(3*cbrt(x)^2)", POWER),
    {"abs", 1, {"sign(x)"}, .kernel = POINT_ABS, .graph = GRAPH_LENGTH},
    {"sign", 1, {"0"}, true, .kernel = POINT_SIGN, .graph = GRAPH_STEPS},
    STEPS("floor", floor),
    STEPS("ceil", ceil),
    STEPS("round", round),
    STEPS("trunc", trunc),
    UNARY("erf", erf, "2/sqrt(pi)*exp(-x^2)", MONOTONE),
    UNARY("erfc", erfc, "-2/sqrt(pi)*exp(-x^2)", MONOTONE),
    UNARY("tgamma", tgamma, NULL, ANY),
    UNARY("lgamma", lgamma, NULL, ANY),
    UNARY("j0", j0, "-j1(x)", RIPPLE),
    UNARY("j1", j1, "if(x==0, 0.5, j0(x)-j1(x)/x)", RIPPLE),
    UNARY("y0", y0, "-y1(x)", ANY),
    UNARY("y1", y1, "y0(x)-y1(x)/x", ANY),
    UNARY("langevin", langevin, "if(abs(x)<1e-3, 1/3-x^2/15, 1/x^2-1/sinh(x)^2)", MONOTONE),
};
const int function_count = COUNT_OF(functions);

int function_index(const char *name) {
    static const char *const aliases[][2] = {
        {"ln", "log"},        {"fabs", "abs"},     {"fmin", "min"},      {"fmax", "max"},
        {"minimum", "min"},   {"maximum", "max"},  {"power", "pow"},     {"arcsin", "asin"},
        {"arccos", "acos"},   {"arctan", "atan"},  {"arctan2", "atan2"}, {"arcsinh", "asinh"},
        {"arccosh", "acosh"}, {"arctanh", "atanh"}};
    for (int i = 0; i < COUNT_OF(aliases); i++)
        if (strcmp(name, aliases[i][0]) == 0)
            name = aliases[i][1];
    for (int i = 0; i < function_count; i++)
        if (strcmp(name, functions[i].name) == 0)
            return i;
    return -1;
}

static double arithmetic(Pointwise op, double a, double b) {
    switch (op) {
    case POINT_ADD: return a + b;
    case POINT_SUB: return a - b;
    case POINT_MUL: return a * b;
    default: return a / b;
    }
}

void apply_operation(const Pool *pool, const Node *node, double *restrict out, const double *a,
                     const double *b, const double *c, int n) {
    static const Pointwise by_op[] = {[OP_ADD] = POINT_ADD,     [OP_SUB] = POINT_SUB,
                                      [OP_MUL] = POINT_MUL,     [OP_DIV] = POINT_DIV,
                                      [OP_NEG] = POINT_NEG,     [OP_IF] = POINT_IF,
                                      [OP_LESS] = POINT_LESS,   [OP_LESS_EQUAL] = POINT_LESS_EQUAL,
                                      [OP_EQUAL] = POINT_EQUAL, [OP_AND] = POINT_AND,
                                      [OP_OR] = POINT_OR};
    const Function *function = node->op == OP_CALL ? &functions[node->index] : NULL;
    const Pointwise kernel = function ? function->kernel : by_op[node->op];
    if (n == 1 && kernel >= POINT_ADD && kernel <= POINT_DIV) {
        *out = arithmetic(kernel, *a, *b);
        return;
    }
    if (kernel)
        kernels()->pointwise(kernel, out, a, b, c, n);
    for (int i = 0; !kernel && function && i < n; i++)
        out[i] = function->unary ? function->unary(a[i]) : function->binary(a[i], b[i]);
    if (node->op == OP_DATA)
        nodal_values(pool->data[node->index], (const double *[]){a, b, c}, out, n);
}
