/* An expression as a polynomial in a parameter. */
#pragma once

#include "expr/node.h"

enum { MOST_POWERS = 3 };

typedef struct {
    int degree; /* MOST_POWERS or more if it is higher than 2, or no polynomial */
    Expr coefficient[MOST_POWERS];
} Polynomial;

Polynomial expr_as_polynomial(Pool *pool, Expr e, int parameter);
