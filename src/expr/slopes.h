/* The derivatives of the functions, from the formulas in their table. */
#pragma once

#include "expr/node.h"

/* The derivative of a call by its argument number `argument`. Refuses one that is not known. */
Expr function_slope(Pool *pool, const Node *call, int argument);
/* One of our own formulas in x and y, with two expressions in their places. */
Expr formula_of(Pool *pool, const char *text, Expr x, Expr y);
