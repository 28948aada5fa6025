#include "expr/polynomial.h"

#include "base/numeric.h"
#include "expr/calculus.h"
#include "expr/expr.h"

/* Does the operation act on each coefficient of this argument by itself? */
static bool is_linear_in(Op op, int argument) {
    return op == OP_ADD || op == OP_SUB || op == OP_NEG || op == OP_FLUX ||
           (op == OP_DIV && argument == 0) || (op == OP_IF && argument > 0);
}

static Polynomial product(Pool *pool, const Polynomial *a, const Polynomial *b) {
    Polynomial p = {min_int(a->degree + b->degree, MOST_POWERS), {ZERO, ZERO, ZERO}};
    for (int k = 0; k < MOST_POWERS; k++)
        for (int j = 0; j <= k; j++)
            p.coefficient[k] = expr_add(pool, p.coefficient[k],
                                        expr_mul(pool, a->coefficient[j], b->coefficient[k - j]));
    return p;
}

static Polynomial of_node(Pool *pool, Expr e, const Polynomial *known) {
    const Node node = pool->nodes[e];
    Polynomial p = {0, {e, ZERO, ZERO}};
    for (int i = 0; i < 3 && node.arg[i] != NO_EXPR; i++)
        if (known[node.arg[i]].degree)
            p.degree = max_int(p.degree, is_linear_in(node.op, i) || node.op == OP_MUL
                                             ? known[node.arg[i]].degree
                                             : MOST_POWERS);
    if (p.degree && node.op == OP_MUL)
        return product(pool, &known[node.arg[0]], &known[node.arg[1]]);
    for (int k = 0; p.degree && p.degree < MOST_POWERS && k <= p.degree; k++) {
        Expr arg[3];
        for (int i = 0; i < 3; i++)
            arg[i] = node.arg[i] != NO_EXPR && is_linear_in(node.op, i)
                         ? known[node.arg[i]].coefficient[k]
                         : node.arg[i];
        p.coefficient[k] = node.op == OP_FLUX && arg[0] == ZERO
                               ? ZERO
                               : expr_node(pool, node.op, node.index, arg[0], arg[1], arg[2]);
    }
    return p;
}

Polynomial expr_as_polynomial(Pool *pool, Expr e, int parameter) {
    const Expr variable = expr_parameter(pool, parameter);
    WORK_SCOPE(work, pool->scope);
    const bool *is_used = expr_reachable(&work, pool, &e, 1, 0);
    Polynomial *known = NEW(&work, Polynomial, e + 1);
    if (!is_used || !known)
        return (Polynomial){0, {e, ZERO, ZERO}};
    for (Expr part = 0; part <= e; part++)
        if (is_used[part])
            known[part] =
                part == variable ? (Polynomial){1, {ZERO, ONE, ZERO}} : of_node(pool, part, known);
    return known[e];
}
