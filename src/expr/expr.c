#include "expr/expr.h"

#include "base/numeric.h"
#include "expr/functions.h"

#include <string.h>

/* Each part has its own odd multiplier, so that the products need not wait for each other. */
static size_t hash_of(const Node *node) {
    uint64_t hash;
    memcpy(&hash, &node->value, sizeof hash);
    hash ^= hash >> 32;
    hash += ((uint64_t)node->op + 64 * (uint64_t)node->index) * 0xBF58476D1CE4E5B9U +
            (uint64_t)node->arg[0] * 0x94D049BB133111EBU +
            (uint64_t)node->arg[1] * 0xD6E8FEB86659FD93U +
            (uint64_t)node->arg[2] * 0xA0761D6478BD642FU;
    return (size_t)((hash ^ hash >> 29) * 0x9E3779B97F4A7C15U >> 32);
}

static bool same_node(const Node *a, const Node *b) {
    return a->op == b->op && a->index == b->index && a->arg[0] == b->arg[0] &&
           a->arg[1] == b->arg[1] && a->arg[2] == b->arg[2] &&
           (a->value == b->value || (isnan(a->value) && isnan(b->value)));
}

static Expr *slot_of(const Pool *pool, const Node *node) {
    const size_t mask = 2 * pool->capacity - 1;
    size_t slot = hash_of(node) & mask;
    while (pool->table[slot] && !same_node(&pool->nodes[pool->table[slot] - 1], node))
        slot = (slot + 1) & mask;
    return &pool->table[slot];
}

static bool make_room(Pool *pool) {
    if (pool->count < pool->capacity)
        return true;
    size_t capacity = pool->capacity;
    Node *nodes = scope_grow(pool->scope, pool->nodes, pool->count, &capacity, sizeof(Node));
    Expr *table = NEW(pool->scope, Expr, 2 * capacity);
    if (!nodes || !table)
        return false;
    pool->nodes = nodes;
    pool->table = table;
    pool->capacity = capacity;
    for (size_t i = 0; i < pool->count; i++)
        *slot_of(pool, &nodes[i]) = (Expr)i + 1;
    return true;
}

static Degree degree_of(const Pool *pool, const Node *node) {
    int of[3] = {0};
    for (int i = 0; i < 3 && node->arg[i] != NO_EXPR; i++)
        of[i] = (int)pool->nodes[node->arg[i]].degree;
    const Degree highest = (Degree)max_int(of[0], max_int(of[1], of[2]));
    switch (node->op) {
    case OP_VARIABLE: return variable_kind(node->index) >= VAR_U ? DEGREE_LINEAR : DEGREE_NONE;
    case OP_ADD:
    case OP_SUB:
    case OP_NEG:
    case OP_FLUX: return highest;
    case OP_MUL: return of[0] && of[1] ? DEGREE_NONLINEAR : highest;
    case OP_DIV: return of[1] ? DEGREE_NONLINEAR : highest;
    case OP_IF: return of[0] ? DEGREE_NONLINEAR : highest;
    default: return highest ? DEGREE_NONLINEAR : DEGREE_NONE;
    }
}

static Expr intern(Pool *pool, const Node *wanted) {
    if (pool->count >= MAX_EXPR_NODES)
        refuse(pool->scope, "the expressions and their derivatives exceed the limit of %d terms",
               MAX_EXPR_NODES);
    if (failed(pool->scope) || !make_room(pool))
        return ZERO;
    Expr *slot = slot_of(pool, wanted);
    if (*slot)
        return *slot - 1;
    Node node = *wanted;
    node.uses = node.op == OP_VARIABLE ? VAR_BIT(variable_kind(node.index)) : 0;
    node.uses |= node.op == OP_PARAMETER && node.index == TIME_PARAMETER ? VAR_BIT(VAR_T) : 0;
    node.uses |= node.op == OP_FLUX ? VAR_BIT(VAR_FLUX) : 0;
    if (node.op == OP_VARIABLE && variable_kind(node.index) >= VAR_NEIGHBOUR)
        node.neighbours = 1U << (variable_kind(node.index) - VAR_NEIGHBOUR);
    for (int i = 0; i < 3 && node.arg[i] != NO_EXPR; i++) {
        node.uses |= pool->nodes[node.arg[i]].uses;
        node.neighbours |= pool->nodes[node.arg[i]].neighbours;
    }
    node.degree = degree_of(pool, &node);
    pool->nodes[pool->count++] = node;
    *slot = (Expr)pool->count;
    return *slot - 1;
}

Pool *pool_create(Scope *scope) {
    Pool *pool = NEW(scope, Pool, 1);
    if (!pool)
        return NULL;
    pool->scope = scope;
    expr_number(pool, 0);
    expr_number(pool, 1);
    return failed(scope) ? NULL : pool;
}

Expr expr_number(Pool *pool, double value) {
    value = isnan(value) ? MISSING : value + 0.0; /* one NaN and one zero */
    return intern(pool, &(Node){OP_NUMBER, .arg = {NO_EXPR, NO_EXPR, NO_EXPR}, .value = value});
}

Expr expr_variable(Pool *pool, int variable) {
    return intern(pool, &(Node){OP_VARIABLE, variable, .arg = {NO_EXPR, NO_EXPR, NO_EXPR}});
}

Expr expr_parameter(Pool *pool, int index) {
    return intern(pool, &(Node){OP_PARAMETER, index, .arg = {NO_EXPR, NO_EXPR, NO_EXPR}});
}

void pool_set_parameter(Pool *pool, int index, double value) {
    pool->parameter[index] = value;
    pool->parameter_changes++;
}

static Expr folded(Pool *pool, const Node *node) {
    double in[3] = {0}, value = 0;
    for (int i = 0; i < 3 && node->arg[i] != NO_EXPR; i++) {
        if (!expr_is_number(pool, node->arg[i]))
            return NO_EXPR;
        in[i] = pool->nodes[node->arg[i]].value;
    }
    /* A flux such as |s|^-0.5 s is 0 at s = 0. */
    if (node->op == OP_MUL && (in[0] == 0 || in[1] == 0) && isinf(in[0] + in[1]))
        return ZERO;
    apply_operation(pool, node, &value, &in[0], &in[1], &in[2], 1);
    return expr_number(pool, value);
}

/* Small whole powers become products, which vectorise. */
static Expr simple_power(Pool *pool, Expr base, Expr exponent) {
    const double k = pool->nodes[exponent].value;
    if (!expr_is_number(pool, exponent) || k != floor(k) || fabs(k) > 8)
        return NO_EXPR;
    Expr product = ONE;
    for (int bits = (int)fabs(k); bits; bits >>= 1) {
        product = bits & 1 ? expr_mul(pool, product, base) : product;
        base = bits > 1 ? expr_mul(pool, base, base) : base;
    }
    return k < 0 ? expr_div(pool, ONE, product) : product;
}

static Expr simple_product(Pool *pool, Expr a, Expr b) {
    if (a == ZERO || b == ZERO)
        return ZERO;
    if (a == ONE || b == ONE)
        return a == ONE ? b : a;
    if (!expr_is_number(pool, a))
        return expr_is_number(pool, b) ? expr_mul(pool, b, a) : NO_EXPR;
    const double factor = pool->nodes[a].value;
    const Node other = pool->nodes[b];
    if (other.op == OP_NEG)
        return expr_scale(pool, -factor, other.arg[0]);
    if (other.op == OP_MUL && isnormal(factor * pool->nodes[other.arg[0]].value))
        return expr_scale(pool, factor * pool->nodes[other.arg[0]].value, other.arg[1]);
    return NO_EXPR;
}

static Expr simplified(Pool *pool, const Node *node) {
    const Expr a = node->arg[0], b = node->arg[1], c = node->arg[2];
    switch (node->op) {
    case OP_ADD:
        if (a == ZERO)
            return b;
        return b == ZERO ? a : NO_EXPR;
    case OP_SUB:
        if (b == ZERO)
            return a;
        return a == ZERO ? expr_neg(pool, b) : NO_EXPR;
    case OP_MUL: return simple_product(pool, a, b);
    case OP_DIV: return a == ZERO || b == ONE ? a : NO_EXPR;
    case OP_NEG: return pool->nodes[a].op == OP_NEG ? pool->nodes[a].arg[0] : NO_EXPR;
    case OP_IF:
        if (expr_is_number(pool, a) && !isnan(pool->nodes[a].value))
            return a == ZERO ? c : b;
        return b == c ? b : NO_EXPR;
    case OP_CALL: return node->index == FUNCTION_POW ? simple_power(pool, a, b) : NO_EXPR;
    default: return NO_EXPR;
    }
}

Expr expr_node(Pool *pool, Op op, int index, Expr a, Expr b, Expr c) {
    const Node node = {op, index, .arg = {a, b, c}};
    if (op == OP_FLUX && expr_is_number(pool, a))
        return ZERO;
    Expr result = folded(pool, &node);
    if (result == NO_EXPR)
        result = simplified(pool, &node);
    return result != NO_EXPR ? result : intern(pool, &node);
}

Expr expr_binary(Pool *pool, Op op, Expr a, Expr b) {
    return expr_node(pool, op, 0, a, b, NO_EXPR);
}

Expr expr_add(Pool *pool, Expr a, Expr b) {
    return expr_binary(pool, OP_ADD, a, b);
}

Expr expr_sub(Pool *pool, Expr a, Expr b) {
    return expr_binary(pool, OP_SUB, a, b);
}

Expr expr_mul(Pool *pool, Expr a, Expr b) {
    return expr_binary(pool, OP_MUL, a, b);
}

Expr expr_div(Pool *pool, Expr a, Expr b) {
    return expr_binary(pool, OP_DIV, a, b);
}

Expr expr_neg(Pool *pool, Expr a) {
    return expr_binary(pool, OP_NEG, a, NO_EXPR);
}

Expr expr_scale(Pool *pool, double factor, Expr a) {
    return expr_mul(pool, expr_number(pool, factor), a);
}

Expr expr_mean(Pool *pool, Expr a, Expr b) {
    return a == b ? a : expr_scale(pool, 0.5, expr_add(pool, a, b));
}

Expr expr_if(Pool *pool, Expr condition, Expr then, Expr otherwise) {
    return expr_node(pool, OP_IF, 0, condition, then, otherwise);
}

Expr expr_call(Pool *pool, const char *name, Expr a, Expr b) {
    return expr_node(pool, OP_CALL, function_index(name), a, b, NO_EXPR);
}

static void give_back(void *slot) {
    *(const Nodal **)slot = NULL;
}

Expr expr_table(Pool *pool, Scope *scope, const Nodal *table, unsigned axes) {
    int index = MAX_DATA_FILES;
    while (index < MAX_DATA_FILES + MAX_TABLES && pool->data[index])
        index++;
    if (index == MAX_DATA_FILES + MAX_TABLES)
        return refuse(scope, "there are more than the limit of %d averaged coefficients",
                      MAX_TABLES);
    pool->data[index] = table;
    Expr at[3];
    for (int a = 0; a < 3; a++)
        at[a] = axes >> a & 1 ? expr_variable(pool, VAR_X + a) : ZERO;
    return scope_defer(scope, give_back, (void *)&pool->data[index])
               ? expr_node(pool, OP_DATA, index, at[0], at[1], at[2])
               : ZERO;
}

/* Those of VAR_U and the variables after it. */
static const MultiIndex derivatives[] = {{{0, 0, 0}}, {{1, 0, 0}}, {{0, 1, 0}}, {{0, 0, 1}},
                                         {{2, 0, 0}}, {{0, 2, 0}}, {{0, 0, 2}}, {{1, 1, 0}},
                                         {{1, 0, 1}}, {{0, 1, 1}}};

int derivative_along(int variable, int axis) {
    MultiIndex wanted = derivatives[variable_kind(variable) - VAR_U];
    wanted.order[axis]++;
    for (int k = 0; k < COUNT_OF(derivatives); k++)
        if (memcmp(&derivatives[k], &wanted, sizeof wanted) == 0)
            return variable_of_field(VAR_U + k, variable_field(variable));
    return -1;
}

bool *expr_reachable(Scope *scope, const Pool *pool, const Expr *roots, int count, VarSet wanted) {
    bool *marked = NEW(scope, bool, pool->count);
    Expr highest = 0;
    if (!marked)
        return NULL;
    for (int r = 0; r < count; r++) {
        marked[roots[r]] = true;
        highest = max_int(highest, roots[r]);
    }
    for (Expr e = highest; e >= 0; e--) {
        marked[e] = marked[e] && (!wanted || expr_uses(pool, e, wanted));
        for (int i = 0; marked[e] && i < 3 && pool->nodes[e].arg[i] != NO_EXPR; i++)
            marked[pool->nodes[e].arg[i]] = true;
    }
    return marked;
}

bool expr_is_continuous(const Pool *pool, Expr e) {
    WORK_SCOPE(work, pool->scope);
    const bool *marked = expr_reachable(&work, pool, &e, 1, 0);
    bool continuous = marked;
    for (; continuous && e >= 0; e--) {
        const Node *node = &pool->nodes[e];
        continuous = !marked[e] || (node->op < OP_IF && node->op != OP_DATA &&
                                    !(node->op == OP_CALL && functions[node->index].jumps));
    }
    return continuous;
}

bool expr_has_node(const Pool *pool, Expr root, VarSet through, NodeTest *test,
                   const void *context) {
    WORK_SCOPE(work, pool->scope);
    const bool *used = expr_reachable(&work, pool, &root, 1, through);
    for (Expr e = 0; used && e <= root; e++)
        if (used[e] && test(&pool->nodes[e], context))
            return true;
    return false;
}
