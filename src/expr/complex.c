#include "expr/calculus.h"
#include "expr/expr.h"

#include <string.h>

/* Of x + i y. The root of a sum of squares, unlike hypot, gives |u| u a derivative at 0. */
static const struct {
    const char *name, *re, *im;
} formulas[] = {
    {"abs", "sqrt(x^2 + y^2)", "0"},
    {"exp", "exp(x)*cos(y)", "exp(x)*sin(y)"},
    {"log", "log(hypot(x, y))", "atan2(y, x)"},
    {"log10", "log10(hypot(x, y))", "atan2(y, x)/log(10)"},
    {"sqrt", "sqrt(hypot(x, y))*cos(atan2(y, x)/2)", "sqrt(hypot(x, y))*sin(atan2(y, x)/2)"},
    {"sin", "sin(x)*cosh(y)", "cos(x)*sinh(y)"},
    {"cos", "cos(x)*cosh(y)", "-sin(x)*sinh(y)"},
    {"sinh", "sinh(x)*cos(y)", "cosh(x)*sin(y)"},
    {"cosh", "cosh(x)*cos(y)", "sinh(x)*sin(y)"},
    {"tan", "sin(2*x)/(cos(2*x) + cosh(2*y))", "tanh(2*y)/(1 + cos(2*x)/cosh(2*y))"},
    {"tanh", "tanh(2*x)/(1 + cos(2*y)/cosh(2*x))", "sin(2*y)/(cosh(2*x) + cos(2*y))"},
};

bool complex_function(Pool *pool, const char *name, Value z, Value *result) {
    for (int k = 0; k < COUNT_OF(formulas); k++)
        if (strcmp(name, formulas[k].name) == 0) {
            *result = complex_scalar(formula_of(pool, formulas[k].re, z.e[0], z.im[0]),
                                     formula_of(pool, formulas[k].im, z.e[0], z.im[0]));
            return true;
        }
    return false;
}

Value complex_power(Pool *pool, Value base, Value exponent) {
    const double k = pool->nodes[exponent.e[0]].value;
    Value power = scalar_value(ONE);
    if (!value_is_complex(&base) && !value_is_complex(&exponent))
        return scalar_value(expr_call(pool, "pow", base.e[0], exponent.e[0]));
    if (!value_is_complex(&exponent) && expr_is_number(pool, exponent.e[0]) && k == floor(k) &&
        fabs(k) <= 1024) {
        for (int bits = (int)fabs(k); bits; bits >>= 1) {
            if (bits & 1)
                value_binary(pool, OP_MUL, power, base, false, &power);
            if (bits > 1)
                value_binary(pool, OP_MUL, base, base, false, &base);
        }
        if (k < 0)
            value_binary(pool, OP_DIV, scalar_value(ONE), power, false, &power);
        return power;
    }
    complex_function(pool, "log", base, &power);
    value_binary(pool, OP_MUL, exponent, power, false, &power);
    complex_function(pool, "exp", power, &power);
    return power;
}
