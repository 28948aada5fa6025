/* Vectors, tensors and complex numbers exist only while a text is parsed, as small arrays of real
 * scalar expressions. */
#pragma once

#include "expr/node.h"

enum { MAX_COMPONENTS = MAX_UNKNOWNS };

typedef struct {
    int rank;                /* 0 for a scalar, 1 for a vector and 2 for a tensor */
    int rows, columns;       /* a vector has one column */
    Expr e[MAX_COMPONENTS];  /* row by row */
    Expr im[MAX_COMPONENTS]; /* the imaginary parts */
} Value;

static inline Value scalar_value(Expr e) {
    return (Value){.rows = 1, .columns = 1, .e = {e}};
}

static inline Value zero_vector(int rows) {
    return (Value){.rank = 1, .rows = rows, .columns = 1};
}

static inline Value zero_tensor(int rows, int columns) {
    return (Value){.rank = 2, .rows = rows, .columns = columns};
}

static inline int value_count(const Value *v) {
    return v->rows * v->columns;
}

static inline Value complex_scalar(Expr re, Expr im) {
    return (Value){.rows = 1, .columns = 1, .e = {re}, .im = {im}};
}

bool value_is_complex(const Value *v);
Value real_part(Value v);
Value imaginary_part(Value v);
/* re + i im, for two real values of one shape. */
Value value_of_parts(Value re, Value im);

/* The real part; 0 beyond its shape. */
static inline Expr value_at(const Value *v, int row, int column) {
    return row < v->rows && column < v->columns ? v->e[row * v->columns + column] : ZERO;
}

/* "a vector of 2" */
const char *shape_text(Scope *scope, const Value *v);

/* Gives both one shape; false if they do not fit. A scalar 0 fits any. If `pads`, so does a shorter
 * vector or a smaller tensor, with zeros added. */
bool values_fit(Value *a, Value *b, bool pads);

/* a op b, where * is the matrix product. False if the shapes do not fit, or if a test has a complex
 * side. */
bool value_binary(Pool *pool, Op op, Value a, Value b, bool pads, Value *result);
Value value_transpose(const Value *v);
/* The sum of the products of all components, which must fit. Neither is conjugated. */
Value value_dot(Pool *pool, const Value *a, const Value *b);
