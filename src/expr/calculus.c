#include "expr/calculus.h"

#include "base/text.h"
#include "expr/expr.h"
#include "expr/functions.h"
#include "expr/ranges.h"

/* A walk gives each node an image, made from the images of its arguments. */
typedef struct Walk Walk;
struct Walk {
    Expr (*image_of)(Pool *pool, const Walk *walk, Expr e, const Expr arg_images[3]);
    bool differentiates; /* a node that the walk does not enter becomes 0, not itself */
    Bindings bindings;
    Expr flux, flux_value;
    int axis;         /* of a total derivative */
    const char *user; /* of expanded fluxes */
    const Expr *by_field;
};

static Expr run_walk(Pool *pool, const Walk *walk, Expr root) {
    const VarSet wanted = walk->bindings.bound;
    if (!expr_uses(pool, root, wanted))
        return walk->differentiates ? ZERO : root;
    WORK_SCOPE(work, pool->scope);
    const bool *marked = expr_reachable(&work, pool, &root, 1, wanted);
    Expr *image = NEW(&work, Expr, root + 1);
    for (Expr e = 0; e <= root && !failed(&work); e++) {
        if (!marked[e])
            continue;
        Expr args[3];
        for (int i = 0; i < 3; i++) {
            const Expr arg = pool->nodes[e].arg[i];
            if (arg != NO_EXPR && marked[arg])
                args[i] = image[arg];
            else
                args[i] = walk->differentiates ? ZERO : arg;
        }
        image[e] = walk->image_of(pool, walk, e, args);
    }
    return failed(&work) ? ZERO : image[root];
}

void bind_variable(Bindings *bindings, int variable, Expr value) {
    bindings->bound |= VAR_BIT(variable_kind(variable));
    bindings->value[variable_kind(variable)] = value;
    if (variable_kind(variable) >= VAR_U)
        bindings->field = variable_field(variable);
}

/* What a variable is bound to; `otherwise` if it belongs to another unknown. */
static Expr bound_value(const Bindings *bindings, int variable, Expr otherwise) {
    const bool is_bound = variable_kind(variable) < VAR_U || bindings->field == ALL_FIELDS ||
                          bindings->field == variable_field(variable);
    return is_bound ? bindings->value[variable_kind(variable)] : otherwise;
}

static Expr substituted(Pool *pool, const Walk *walk, Expr e, const Expr args[3]) {
    const Node node = pool->nodes[e];
    if (node.op == OP_VARIABLE)
        return bound_value(&walk->bindings, node.index, e);
    if (e == walk->flux)
        return walk->flux_value;
    return expr_node(pool, node.op, node.index, args[0], args[1], args[2]);
}

Expr expr_substitute(Pool *pool, Expr e, const Bindings *bindings) {
    return run_walk(pool, &(Walk){substituted, .bindings = *bindings}, e);
}

Expr expr_with(Pool *pool, Expr e, int variable, Expr value) {
    Bindings bindings = {0};
    bind_variable(&bindings, variable, value);
    return expr_substitute(pool, e, &bindings);
}

Expr expr_without(Pool *pool, Expr e, VarSet variables) {
    return expr_substitute(pool, e, &(Bindings){.bound = variables, .field = ALL_FIELDS});
}

Expr expr_replace_flux(Pool *pool, Expr e, Expr flux, Expr value) {
    const Walk walk = {.image_of = substituted,
                       .bindings.bound = VAR_BIT(VAR_FLUX),
                       .flux = flux,
                       .flux_value = value};
    return run_walk(pool, &walk, e);
}

static Expr replaced(Pool *pool, const Walk *walk, Expr e, const Expr args[3]) {
    const Node node = pool->nodes[e];
    if (e == walk->flux)
        return walk->flux_value;
    return node.arg[0] == NO_EXPR ? e
                                  : expr_node(pool, node.op, node.index, args[0], args[1], args[2]);
}

Expr expr_replace(Pool *pool, Expr e, Expr part, Expr value) {
    const Walk walk = {.image_of = replaced,
                       .bindings.bound = pool->nodes[part].uses,
                       .flux = part,
                       .flux_value = value};
    return run_walk(pool, &walk, e);
}

bool is_root(const Pool *pool, const Node *node) {
    if (node->op != OP_CALL || pool->nodes[node->arg[0]].degree == DEGREE_NONE)
        return false;
    if (node->index != FUNCTION_POW)
        return node->index == function_index("sqrt");
    const Node *exponent = &pool->nodes[node->arg[1]];
    return exponent->op == OP_NUMBER && exponent->value > 0 &&
           exponent->value != floor(exponent->value);
}

/* The chain rule, with the slopes of the function table. */
static Expr call_derivative(Pool *pool, const Walk *walk, const Node *node, const Expr d[3]) {
    Expr sum = ZERO;
    for (int i = 0; i < 2; i++) {
        if (d[i] == ZERO)
            continue;
        Expr term = expr_mul(pool, function_slope(pool, node, i), d[i]);
        /* Where the argument is stationary, an infinite slope must not give 0 * inf: the flux
         * |u_x|^p u_x is smooth at u_x = 0. */
        if (pool->nodes[d[i]].degree != DEGREE_NONE)
            term = expr_if(pool, d[i], term, ZERO);
        /* A root of an unknown has no slope at 0. A Jacobian takes 0 for it, which is the limit for
         * a product such as u^0.25 u, and lets Newton's method leave that state. */
        if (!i && is_root(pool, node) && walk->bindings.bound & VARS_UNKNOWN &&
            !(walk->bindings.bound & VARS_SPACE))
            term = expr_if(pool, node->arg[0], term, ZERO);
        sum = expr_add(pool, sum, term);
    }
    return sum;
}

static Expr differentiated(Pool *pool, const Walk *walk, Expr e, const Expr d[3]) {
    const Node node = pool->nodes[e];
    const Expr a = node.arg[0], b = node.arg[1];
    switch (node.op) {
    case OP_VARIABLE: return bound_value(&walk->bindings, node.index, ZERO);
    case OP_PARAMETER: return ONE; /* the time, as the walk enters no other */
    case OP_FLUX: return e == walk->flux ? ONE : ZERO;
    case OP_ADD:
    case OP_SUB: return expr_binary(pool, node.op, d[0], d[1]);
    case OP_NEG: return expr_neg(pool, d[0]);
    case OP_MUL: return expr_add(pool, expr_mul(pool, d[0], b), expr_mul(pool, a, d[1]));
    case OP_DIV: return expr_div(pool, expr_sub(pool, d[0], expr_mul(pool, e, d[1])), b);
    case OP_IF: return expr_if(pool, a, d[1], d[2]);
    case OP_CALL: return call_derivative(pool, walk, &node, d);
    case OP_DATA:
        refuse(pool->scope, "this needs the derivative of data from a file, which is not known; "
                            "keep the data inside div() or dx() and use the fd discretization");
        return ZERO;
    default: return ZERO;
    }
}

Expr expr_partial(Pool *pool, Expr e, int variable) {
    Walk walk = {differentiated, .differentiates = true};
    bind_variable(&walk.bindings, variable, ONE);
    return run_walk(pool, &walk, e);
}

Expr expr_partial_by_flux(Pool *pool, Expr e, Expr flux) {
    const Walk walk = {.image_of = differentiated,
                       .differentiates = true,
                       .bindings.bound = VAR_BIT(VAR_FLUX),
                       .flux = flux};
    return run_walk(pool, &walk, e);
}

static Expr differentiated_along(Pool *pool, const Walk *walk, Expr e, const Expr d[3]) {
    const Node node = pool->nodes[e];
    if (node.op != OP_VARIABLE)
        return differentiated(pool, walk, e, d);
    if (variable_kind(node.index) < VAR_U)
        return ONE;
    return expr_variable(pool, derivative_along(node.index, walk->axis));
}

Expr expr_total_derivative(Pool *pool, Expr e, int axis) {
    const Walk walk = {.image_of = differentiated_along,
                       .differentiates = true,
                       .bindings.bound = VAR_BIT(VAR_X + axis) | VAR_BIT(VAR_U) | VARS_GRADIENT,
                       .axis = axis};
    return run_walk(pool, &walk, e);
}

bool check_no_jump(Pool *pool, Expr e, int axis, const char *user) {
    static const char advice[] = "; fd and the finite elements take a jump inside div() or dx()";
    double point[3];
    if (find_jump(pool, e, axis, point))
        return refuse(pool->scope, "%s needs the derivative of a term that jumps at %s%s", user,
                      point_text(pool->scope, pool->extent.dim, pool->extent.axes, point), advice);
    if (tests_the_unknown(pool, e))
        return refuse(pool->scope,
                      "%s needs the derivative of a term that may jump, as it tests u%s", user,
                      advice);
    return !failed(pool->scope);
}

static Expr expanded(Pool *pool, const Walk *walk, Expr e, const Expr args[3]) {
    const Node node = pool->nodes[e];
    if (node.op != OP_FLUX)
        return substituted(pool, walk, e, args);
    if (walk->user && !check_no_jump(pool, args[0], node.index, walk->user))
        return ZERO;
    return expr_total_derivative(pool, args[0], node.index);
}

Expr expr_expand_fluxes(Pool *pool, Expr e, const char *user) {
    return run_walk(pool, &(Walk){expanded, .bindings.bound = VAR_BIT(VAR_FLUX), .user = user}, e);
}

Expr expr_known_derivative(Pool *pool, Expr e, int axis) {
    double point[3];
    if (reads_data(pool, e) || expr_uses(pool, e, VAR_BIT(VAR_LABEL)) ||
        find_jump(pool, e, axis, point))
        return expr_node(pool, OP_FLUX, axis, e, NO_EXPR, NO_EXPR);
    return expr_total_derivative(pool, e, axis);
}

static Expr at_solution(Pool *pool, const Walk *walk, Expr e, const Expr args[3]) {
    const Node node = pool->nodes[e];
    if (node.op == OP_FLUX)
        return expr_known_derivative(pool, args[0], node.index);
    if (node.op != OP_VARIABLE)
        return substituted(pool, walk, e, args);
    const int kind = variable_kind(node.index);
    const Expr solution = walk->by_field[variable_field(node.index)];
    if (kind == VAR_U)
        return solution;
    if (kind == VAR_UT || kind == VAR_UTT) {
        const Expr rate = expr_partial(pool, solution, VAR_T);
        return kind == VAR_UT ? rate : expr_partial(pool, rate, VAR_T);
    }
    double point[3];
    for (int a = 0; a < 3; a++) {
        const bool is_first = kind == VAR_UX + a;
        for (int b = a; b < 3; b++) {
            if (!is_first && kind != second_derivative_variable(a, b))
                continue;
            if (a < pool->extent.dim && find_jump(pool, solution, a, point))
                refuse(pool->scope,
                       "a manufactured solution must be continuous, and this one jumps at %s",
                       point_text(pool->scope, pool->extent.dim, pool->extent.axes, point));
            const Expr first = expr_partial(pool, solution, VAR_X + a);
            return is_first ? first : expr_known_derivative(pool, first, b);
        }
    }
    return e;
}

Expr expr_at_solution(Pool *pool, Expr e, const Expr *solutions) {
    return run_walk(pool,
                    &(Walk){at_solution, .bindings.bound = VARS_UNKNOWN, .by_field = solutions}, e);
}

static bool is_of_field(const Node *node, const void *field) {
    return node->op == OP_VARIABLE && variable_field(node->index) == *(const int *)field;
}

bool expr_uses_field(const Pool *pool, Expr root, int field, VarSet kinds) {
    return expr_uses(pool, root, kinds) && expr_has_node(pool, root, kinds, is_of_field, &field);
}

static Expr moved(Pool *pool, const Walk *walk, Expr e, const Expr args[3]) {
    const Node node = pool->nodes[e];
    if (node.op != OP_VARIABLE)
        return substituted(pool, walk, e, args);
    const int axis = variable_kind(node.index) - VAR_UX;
    return expr_sub(pool, e,
                    expr_mul(pool, walk->by_field[variable_field(node.index)],
                             expr_variable(pool, VAR_NORMAL + axis)));
}

Expr expr_lower_slopes(Pool *pool, Expr e, const Expr *amounts) {
    return run_walk(pool, &(Walk){moved, .bindings.bound = VARS_GRADIENT, .by_field = amounts}, e);
}
