#include "expr/functions.h"

#include "base/numeric.h"

#include <string.h>

static double sign(double x) {
    return isnan(x) ? x : (x > 0) - (x < 0);
}

/* Unlike fmin and fmax, these keep a NaN, so that bad data cannot vanish. */
static double least(double x, double y) {
    return x < y || isnan(x) ? x : y;
}

static double greatest(double x, double y) {
    return x > y || isnan(x) ? x : y;
}

/* coth(x) - 1/x, by its series where the difference would cancel. */
static double langevin(double x) {
    const double s = x * x;
    if (s > 400)
        return sign(x) - 1 / x;
    if (s > 0.01)
        return sign(x) * (1 + 2 / (exp(2 * fabs(x)) - 1)) - 1 / x;
    return x * (1.0 / 3 - s * (1.0 / 45 - s * (2.0 / 945 - s * (1.0 / 4725 - s * 2 / 93555))));
}

#define UNARY(name, function, derivative)                                                          \
    {                                                                                              \
        name, function, NULL, {                                                                    \
            derivative, NULL                                                                       \
        }                                                                                          \
    }
#define BINARY(name, function, by_x, by_y)                                                         \
    {                                                                                              \
        name, NULL, function, {                                                                    \
            by_x, by_y                                                                             \
        }                                                                                          \
    }

const Function functions[] = {
    [FUNCTION_POW] = BINARY("pow", pow, "y*x^(y-1)", "x^y*log(x)"),
    BINARY("atan2", atan2, "y/(x^2+y^2)", "-x/(x^2+y^2)"),
    BINARY("hypot", hypot, "x/hypot(x,y)", "y/hypot(x,y)"),
    BINARY("min", least, "x<y", "x>=y"),
    BINARY("max", greatest, "x>y", "x<=y"),
    BINARY("fmod", fmod, "1", "-trunc(x/y)"),
    BINARY("copysign", copysign, "sign(x)*sign(y)", "0"),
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
    UNARY("exp", exp, "exp(x)"),
    UNARY("exp2", exp2, "log(2)*exp2(x)"),
    UNARY("expm1", expm1, "exp(x)"),
    UNARY("log", log, "1/x"),
    UNARY("log2", log2, "1/(x*log(2))"),
    UNARY("log10", log10, "1/(x*log(10))"),
    UNARY("log1p", log1p, "1/(1+x)"),
    UNARY("sqrt", sqrt, "0.5/sqrt(x)"),
    UNARY("cbrt", cbrt, "1/(3*cbrt(x)^2)"),
    UNARY("abs", fabs, "sign(x)"),
    UNARY("sign", sign, "0"),
    UNARY("floor", floor, "0"),
    UNARY("ceil", ceil, "0"),
    UNARY("round", round, "0"),
    UNARY("trunc", trunc, "0"),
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

#define EACH(formula)                                                                              \
    for (int i = 0; i < n; i++)                                                                    \
        out[i] = (formula);                                                                        \
    return

/* A test of NaN is NaN, so that if() cannot hide bad data. */
#define TEST(condition) EACH(isunordered(a[i], b[i]) ? MISSING : (condition) ? 1.0 : 0.0)

void apply_operation(const Pool *pool, const Node *node, double *restrict out, const double *a,
                     const double *b, const double *c, int n) {
    switch (node->op) {
    case OP_ADD: EACH(a[i] + b[i]);
    case OP_SUB: EACH(a[i] - b[i]);
    case OP_MUL: EACH(a[i] * b[i]);
    case OP_DIV: EACH(a[i] / b[i]);
    case OP_NEG: EACH(-a[i]);
    case OP_LESS: TEST(a[i] < b[i]);
    case OP_LESS_EQUAL: TEST(a[i] <= b[i]);
    case OP_EQUAL: TEST(a[i] == b[i]);
    case OP_AND: EACH(a[i] == 0 ? 0 : isunordered(a[i], b[i]) ? MISSING : b[i] != 0 ? 1.0 : 0.0);
    case OP_OR: EACH(isnan(a[i]) ? MISSING : a[i] != 0 ? 1 : isnan(b[i]) ? MISSING : b[i] != 0);
    case OP_IF:
        for (int i = 0; i < n; i++) {
            const double then = b[i], otherwise = c[i];
            out[i] = isnan(a[i]) ? a[i] : a[i] != 0 ? then : otherwise;
        }
        return;
    case OP_DATA: EACH(nodal_at(pool->data[node->index], (double[]){a[i], b[i], c[i]}));
    case OP_CALL:
        if (functions[node->index].unary) {
            EACH(functions[node->index].unary(a[i]));
        }
        EACH(functions[node->index].binary(a[i], b[i]));
    default: EACH(MISSING);
    }
}
