#include "expr/functions.h"

#include "base/numeric.h"

#include <string.h>

/* coth(x) - 1/x, by its series where the difference would cancel. */
static double langevin(double x) {
    const double s = x * x;
    if (s > 400)
        return copysign(1, x) - 1 / x;
    if (s > 0.01)
        return copysign(1, x) * (1 + 2 / (exp(2 * fabs(x)) - 1)) - 1 / x;
    return x * (1.0 / 3 - s * (1.0 / 45 - s * (2.0 / 945 - s * (1.0 / 4725 - s * 2 / 93555))));
}

#define UNARY(name, function, derivative)                                                          \
    { name, 1, {derivative}, .unary = (function) }
#define BINARY(name, function, by_x, by_y, jumps)                                                  \
    { name, 2, {by_x, by_y}, jumps, .binary = (function) }
#define STEPS(name, function)                                                                      \
    { name, 1, {"0"}, true, .unary = (function) }

const Function functions[] = {
    [FUNCTION_POW] = BINARY("pow", pow, "y*x^(y-1)", "x^y*log(x)", false),
    BINARY("atan2", atan2, "y/(x^2+y^2)", "-x/(x^2+y^2)", true),
    BINARY("hypot", hypot, "x/hypot(x,y)", "y/hypot(x,y)", false),
    {"min", 2, {"x<y", "x>=y"}, .kernel = POINT_MIN},
    {"max", 2, {"x>y", "x<=y"}, .kernel = POINT_MAX},
    BINARY("fmod", fmod, "1", "-trunc(x/y)", true),
    BINARY("copysign", copysign, "sign(x)*sign(y)", "0", true),
    UNARY("sin", sin, "cos(x)"),
    UNARY("cos", cos, "-sin(x)"),
    UNARY("tan", tan, "1+tan(x)^2"),
    UNARY("asin", asin, "1/sqrt(1-x^2)"),
    UNARY("acos", acos, "-1/sqrt(1-x^2)"),
    UNARY("atan", atan, "1/(1+x^2)"),
    UNARY("sinh", sinh, "cosh(x)"),
    UNARY("cosh", cosh, "sinh(x)"),
    UNARY("tanh", tanh, "1-tanh(x)^2"),
    UNARY("asinh", asinh, "1/sqrt(x^2+1)"),
    UNARY("acosh", acosh, "1/sqrt(x^2-1)"),
    UNARY("atanh", atanh, "1/(1-x^2)"),
    {"exp", 1, {"exp(x)"}, .kernel = POINT_EXP},
    UNARY("exp2", exp2, "log(2)*exp2(x)"),
    UNARY("expm1", expm1, "exp(x)"),
    UNARY("log", log, "1/x"),
    UNARY("log2", log2, "1/(x*log(2))"),
    UNARY("log10", log10, "1/(x*log(10))"),
    UNARY("log1p", log1p, "1/(1+x)"),
    {"sqrt", 1, {"0.5/sqrt(x)"}, .kernel = POINT_SQRT},
    UNARY("cbrt", cbrt, "1/(3*cbrt(x)^2)"),
    {"abs", 1, {"sign(x)"}, .kernel = POINT_ABS},
    {"sign", 1, {"0"}, true, .kernel = POINT_SIGN},
    STEPS("floor", floor),
    STEPS("ceil", ceil),
    STEPS("round", round),
    STEPS("trunc", trunc),
    UNARY("erf", erf, "2/sqrt(pi)*exp(-x^2)"),
    UNARY("erfc", erfc, "-2/sqrt(pi)*exp(-x^2)"),
    UNARY("tgamma", tgamma, NULL),
    UNARY("lgamma", lgamma, NULL),
    UNARY("j0", j0, "-j1(x)"),
    UNARY("j1", j1, "if(x==0, 0.5, j0(x)-j1(x)/x)"),
    UNARY("y0", y0, "-y1(x)"),
    UNARY("y1", y1, "y0(x)-y1(x)/x"),
    UNARY("langevin", langevin, "if(abs(x)<1e-3, 1/3-x^2/15, 1/x^2-1/sinh(x)^2)"),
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
