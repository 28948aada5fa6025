/* Substitution and symbolic differentiation. */
#pragma once

#include "expr/value.h"

enum { ALL_FIELDS = -1 };

/* What some variables stand for: coordinates, and the variables of one unknown. Start from {0}. */
typedef struct {
    VarSet bound;
    int field;
    Expr value[VAR_COUNT];
} Bindings;

void bind_variable(Bindings *bindings, int variable, Expr value);

Expr expr_substitute(Pool *pool, Expr e, const Bindings *bindings);
/* e with one variable replaced. */
Expr expr_with(Pool *pool, Expr e, int variable, Expr value);
/* e with a set of variables replaced by 0, for all unknowns. */
Expr expr_without(Pool *pool, Expr e, VarSet variables);
/* e with one of its flux nodes replaced. */
Expr expr_replace_flux(Pool *pool, Expr e, Expr flux, Expr value);

/* e with any one of its nodes replaced. */
Expr expr_replace(Pool *pool, Expr e, Expr part, Expr value);

/* The partial derivative by a variable. Flux nodes count as independent of it. */
Expr expr_partial(Pool *pool, Expr e, int variable);
/* The partial derivative by one of its flux nodes. */
Expr expr_partial_by_flux(Pool *pool, Expr e, Expr flux);
/* The total derivative along an axis, in which u becomes u_x, and u_x becomes u_xx. */
Expr expr_total_derivative(Pool *pool, Expr e, int axis);
/* The same for a function of x, y and z alone. If that jumps, or is data, it stays in flux form. */
Expr expr_known_derivative(Pool *pool, Expr e, int axis);
/* Refuses, on behalf of `user`, an expression whose derivative along an axis would lose a jump. */
bool check_no_jump(Pool *pool, Expr e, int axis, const char *user);
/* e with its flux nodes worked out by the product rule, after that check. With no `user`, jumps
 * are dropped. */
Expr expr_expand_fluxes(Pool *pool, Expr e, const char *user);
/* e with a known function of x, y, z and t in place of each unknown. */
Expr expr_at_solution(Pool *pool, Expr e, const Expr *solutions);
/* e with the normal derivative of each unknown made less by an amount. */
Expr expr_lower_slopes(Pool *pool, Expr e, const Expr *amounts);

/* Is it sqrt(), or a positive fractional power, of something that holds an unknown? */
bool is_root(const Pool *pool, const Node *node);

/* Does it use a variable of these kinds that belongs to one unknown? */
bool expr_uses_field(const Pool *pool, Expr e, int field, VarSet kinds);

/* slopes.c: the derivatives of the functions, from the formulas in their table. */
/* The derivative of a call by its argument number `argument`. Refuses one that is not known. */
Expr function_slope(Pool *pool, const Node *call, int argument);
/* One of our own formulas in x and y, with two expressions in their places. */
Expr formula_of(Pool *pool, const char *text, Expr x, Expr y);

/* complex.c: functions of a complex scalar, as pairs of real expressions. Branch cuts are the usual
 * ones. */
/* False if the function of that name takes no complex argument. */
bool complex_function(Pool *pool, const char *name, Value z, Value *result);
Value complex_power(Pool *pool, Value base, Value exponent);
