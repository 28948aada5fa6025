/* Expressions. A pool holds each distinct subexpression once, after its arguments, so equal
 * expressions have equal handles and no walk needs recursion. Building never fails on the spot:
 * after an error the results are meaningless, and failed(pool->scope) says so. */
#pragma once

#include "expr/node.h"

#include <stdint.h>

Pool *pool_create(Scope *scope);

Expr expr_number(Pool *pool, double value);
Expr expr_variable(Pool *pool, int variable);
Expr expr_parameter(Pool *pool, int index);
void pool_set_parameter(Pool *pool, int index, double value);
/* Any node, simplified. Unused arguments are NO_EXPR. */
Expr expr_node(Pool *pool, Op op, int index, Expr a, Expr b, Expr c);
Expr expr_binary(Pool *pool, Op op, Expr a, Expr b);
Expr expr_add(Pool *pool, Expr a, Expr b);
Expr expr_sub(Pool *pool, Expr a, Expr b);
Expr expr_mul(Pool *pool, Expr a, Expr b);
Expr expr_div(Pool *pool, Expr a, Expr b);
Expr expr_neg(Pool *pool, Expr a);
Expr expr_scale(Pool *pool, double factor, Expr a);
Expr expr_mean(Pool *pool, Expr a, Expr b);
Expr expr_if(Pool *pool, Expr condition, Expr then, Expr otherwise);
/* A function of the table, by name. */
Expr expr_call(Pool *pool, const char *name, Expr a, Expr b);

/* A function of x, y and z that is looked up in a table, for as long as `scope` lasts. `axes` has a
 * bit for each that it depends on. */
Expr expr_table(Pool *pool, Scope *scope, const Nodal *table, unsigned axes);

/* How many times an unknown is differentiated along each axis. */
typedef struct {
    int order[3];
} MultiIndex;

/* From the variable for an unknown, or for a derivative of it in space, to that for one more
 * derivative; -1 if there is none of so high an order. */
int derivative_along(int variable, int axis);
static inline int second_derivative_variable(int a, int b) {
    return derivative_along(VAR_UX + a, b);
}

static inline bool expr_uses(const Pool *pool, Expr e, VarSet variables) {
    return (pool->nodes[e].uses & variables) != 0;
}

static inline bool expr_is_number(const Pool *pool, Expr e) {
    return pool->nodes[e].op == OP_NUMBER;
}

/* Is it free of tests, steps and data, which may make it jump? */
bool expr_is_continuous(const Pool *pool, Expr e);

/* Marks what the roots are made of, without entering nodes that use none of `wanted`
 * (0 enters all). The array has pool->count entries. */
bool *expr_reachable(Scope *scope, const Pool *pool, const Expr *roots, int count, VarSet wanted);

/* Does e have a node that passes a test? Only those that use one of `through` are looked at; or
 * all, if that is 0. */
typedef bool NodeTest(const Node *node, const void *context);
bool expr_has_node(const Pool *pool, Expr e, VarSet through, NodeTest *test, const void *context);
