/* Finds where an expression jumps. Its derivative there is a point source, which the rules of
 * calculus would lose. A test alone is no jump: if(x < 0, -x, x) is continuous. */
#pragma once

#include "expr/node.h"

/* Looks along many lines through the pool's extent, with arbitrary values for the unknowns. */
bool find_jump(Pool *pool, Expr e, int axis, double point[3]);

/* Does it hold a test of the unknown, so that it may jump wherever u crosses some value? */
bool tests_the_unknown(Pool *pool, Expr e);

/* Does it read data from a file? */
bool reads_data(const Pool *pool, Expr e);
