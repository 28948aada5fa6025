#include "expr/value.h"

#include "base/numeric.h"
#include "base/text.h"
#include "expr/expr.h"

#include <string.h>

const char *shape_text(Scope *scope, const Value *v) {
    if (v->rank == 2)
        return text_format(scope, "a %d by %d tensor", v->rows, v->columns);
    if (v->rank)
        return text_format(scope, "a vector of %d", v->rows);
    return value_is_complex(v) ? "a complex number" : "a scalar";
}

bool value_is_complex(const Value *v) {
    for (int i = 0; i < value_count(v); i++)
        if (v->im[i] != ZERO)
            return true;
    return false;
}

Value real_part(Value v) {
    memset(v.im, 0, sizeof v.im);
    return v;
}

Value imaginary_part(Value v) {
    memcpy(v.e, v.im, sizeof v.e);
    return real_part(v);
}

Value value_of_parts(Value re, Value im) {
    values_fit(&re, &im, true);
    memcpy(re.im, im.e, sizeof re.im);
    return re;
}

static Value reshaped(const Value *v, Value shape) {
    const Value im = imaginary_part(*v);
    for (int i = 0; v->rank == shape.rank && i < value_count(&shape); i++) {
        shape.e[i] = value_at(v, i / shape.columns, i % shape.columns);
        shape.im[i] = value_at(&im, i / shape.columns, i % shape.columns);
    }
    return shape;
}

static bool is_zero(const Value *v) {
    return !v->rank && v->e[0] == ZERO && v->im[0] == ZERO;
}

bool values_fit(Value *a, Value *b, bool pads) {
    if (a->rank == b->rank && a->rows == b->rows && a->columns == b->columns)
        return true;
    const Value shape = {.rank = max_int(a->rank, b->rank),
                         .rows = max_int(a->rows, b->rows),
                         .columns = max_int(a->columns, b->columns)};
    if (!(is_zero(a) || is_zero(b) || (pads && a->rank == b->rank)) ||
        value_count(&shape) > MAX_COMPONENTS)
        return false;
    *a = reshaped(a, shape);
    *b = reshaped(b, shape);
    return true;
}

Value value_transpose(const Value *v) {
    Value t = zero_tensor(v->columns, v->rows);
    for (int i = 0; i < value_count(&t); i++) {
        const int from = i % t.columns * v->columns + i / t.columns;
        t.e[i] = v->e[from];
        t.im[i] = v->im[from];
    }
    return t;
}

Value value_dot(Pool *pool, const Value *a, const Value *b) {
    Value sum = scalar_value(ZERO), term;
    for (int i = 0; i < value_count(a); i++) {
        value_binary(pool, OP_MUL, complex_scalar(a->e[i], a->im[i]),
                     complex_scalar(b->e[i], b->im[i]), false, &term);
        value_binary(pool, OP_ADD, sum, term, false, &sum);
    }
    return sum;
}

/* A vector on the left is a row. The product of two vectors is left to dot(). */
static bool matrix_product(Pool *pool, Value a, Value b, bool pads, Value *result) {
    const int rank = a.rank + b.rank - 2;
    if (a.rank == 1)
        a = value_transpose(&a);
    if (!rank || (a.columns != b.rows && !pads) || a.rows * b.columns > MAX_COMPONENTS)
        return false;
    *result = zero_tensor(a.rows, b.columns);
    for (int i = 0; i < value_count(result); i++)
        for (int k = 0; k < a.columns; k++)
            result->e[i] = expr_add(
                pool, result->e[i],
                expr_mul(pool, value_at(&a, i / b.columns, k), value_at(&b, k, i % b.columns)));
    if (rank == 1) {
        result->rows = value_count(result);
        result->rank = result->columns = 1;
    }
    return true;
}

static bool real_binary(Pool *pool, Op op, Value a, Value b, bool pads, Value *result) {
    if (op == OP_MUL && a.rank && b.rank)
        return matrix_product(pool, a, b, pads, result);
    const bool is_sum = op == OP_ADD || op == OP_SUB,
               scales = op == OP_MUL || (op == OP_DIV && !b.rank);
    if (is_sum ? !values_fit(&a, &b, pads) : !scales && (a.rank || b.rank))
        return false;
    *result = a.rank ? a : b;
    for (int i = 0; i < value_count(result); i++)
        result->e[i] = expr_binary(pool, op, a.e[a.rank ? i : 0], b.e[b.rank ? i : 0]);
    return true;
}

/* (a + i b)(c + i d) = (a c - b d) + i (a d + b c) */
static bool complex_product(Pool *pool, Value a, Value b, bool pads, Value *result) {
    Value part[4];
    for (int k = 0; k < 4; k++)
        if (!real_binary(pool, OP_MUL, k % 2 ? imaginary_part(a) : real_part(a),
                         k / 2 ? imaginary_part(b) : real_part(b), pads, &part[k]))
            return false;
    *result = part[0];
    for (int i = 0; i < value_count(result); i++) {
        result->e[i] = expr_sub(pool, part[0].e[i], part[3].e[i]);
        result->im[i] = expr_add(pool, part[1].e[i], part[2].e[i]);
    }
    return true;
}

static Value reciprocal(Pool *pool, Expr re, Expr im) {
    if (re == ZERO)
        return complex_scalar(ZERO, expr_neg(pool, expr_div(pool, ONE, im)));
    const Expr squared = expr_add(pool, expr_mul(pool, re, re), expr_mul(pool, im, im));
    return complex_scalar(expr_div(pool, re, squared), expr_neg(pool, expr_div(pool, im, squared)));
}

bool value_binary(Pool *pool, Op op, Value a, Value b, bool pads, Value *result) {
    Value re, im;
    if (!value_is_complex(&a) && !value_is_complex(&b))
        return real_binary(pool, op, a, b, pads, result);
    if (op == OP_MUL)
        return complex_product(pool, a, b, pads, result);
    if (op == OP_DIV && value_is_complex(&b))
        return !b.rank && complex_product(pool, a, reciprocal(pool, b.e[0], b.im[0]), pads, result);
    if (op != OP_DIV && ((op != OP_ADD && op != OP_SUB) || !values_fit(&a, &b, pads)))
        return false;
    if (!real_binary(pool, op, real_part(a), real_part(b), pads, &re) ||
        !real_binary(pool, op, imaginary_part(a), op == OP_DIV ? b : imaginary_part(b), pads, &im))
        return false;
    *result = value_of_parts(re, im);
    return true;
}
