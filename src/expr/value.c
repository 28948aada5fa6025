#include "expr/value.h"

#include "base/numeric.h"
#include "base/text.h"

const char *shape_text(Scope *scope, const Value *v) {
    if (v->rank == 2)
        return text_format(scope, "a %d by %d tensor", v->rows, v->columns);
    return v->rank ? text_format(scope, "a vector of %d", v->rows) : "a scalar";
}

static Value reshaped(const Value *v, Value shape) {
    for (int i = 0; i < value_count(&shape); i++)
        shape.e[i] =
            v->rank == shape.rank ? value_at(v, i / shape.columns, i % shape.columns) : ZERO;
    return shape;
}

static bool is_zero(const Value *v) {
    return !v->rank && v->e[0] == ZERO;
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
    for (int i = 0; i < value_count(&t); i++)
        t.e[i] = value_at(v, i % t.columns, i / t.columns);
    return t;
}

Expr value_dot(Pool *pool, const Value *a, const Value *b) {
    Expr sum = ZERO;
    for (int i = 0; i < value_count(a); i++)
        sum = expr_add(pool, sum, expr_mul(pool, a->e[i], b->e[i]));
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

bool value_binary(Pool *pool, Op op, Value a, Value b, bool pads, Value *result) {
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
