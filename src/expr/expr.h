/* Expressions. A pool holds each distinct subexpression once, after its arguments, so equal
 * expressions have equal handles and no walk needs recursion. Building never fails on the spot:
 * after an error the results are meaningless, and failed(pool->scope) says so. */
#pragma once

#include "base/nodal.h"
#include "base/scope.h"

#include <stdint.h>

typedef int Expr;
enum { NO_EXPR = -1, ZERO = 0, ONE = 1, MAX_EXPR_NODES = 1000000 };

typedef enum {
    VAR_X,
    VAR_Y,
    VAR_Z,
    VAR_S,                     /* the argument of a grid map */
    VAR_NORMAL,                /* + axis: the outward unit normal */
    VAR_SIZE = VAR_NORMAL + 3, /* of a cell of a mesh */
    VAR_LABEL,                 /* of such a cell, which tells its groups */
    VAR_T,    /* no variable: marks expressions that hold the parameter for the time */
    VAR_EDGE, /* + 2 side + end: the ends of the grid edge on each side of a node */
    VAR_U = VAR_EDGE + 12,
    VAR_UX,
    VAR_UY,
    VAR_UZ,
    VAR_UXX,
    VAR_UYY,
    VAR_UZZ,
    VAR_UXY,
    VAR_UXZ,
    VAR_UYZ,
    VAR_UN,
    VAR_UT,
    VAR_UTT,
    VAR_NEIGHBOUR,                 /* + offset code: u at the 27 nodes around a node */
    VAR_FLUX = VAR_NEIGHBOUR + 27, /* no variable: marks expressions that hold an OP_FLUX */
    VAR_COUNT
} Variable;

/* Each unknown, or field, has its own variables from VAR_U on. Those of field 0 are the ones above.
 */
enum { MAX_UNKNOWNS = 16 };

static inline int variable_of_field(int kind, int field) {
    return kind + VAR_COUNT * field;
}

static inline int variable_kind(int variable) {
    return variable % VAR_COUNT;
}

static inline int variable_field(int variable) {
    return variable / VAR_COUNT;
}

/* A bit for each kind of variable, of whatever field. */
typedef uint64_t VarSet;
#define VAR_BIT(variable) ((VarSet)1 << (variable))
#define VAR_RANGE(first, count) ((VAR_BIT(count) - 1) << (first))
#define VARS_SPACE VAR_RANGE(VAR_X, 3)
#define VARS_NORMAL VAR_RANGE(VAR_NORMAL, 3)
#define VARS_RATE VAR_RANGE(VAR_UT, 2)
/* All that a known function may depend on. */
#define VARS_KNOWN (VARS_SPACE | VAR_BIT(VAR_T))
#define VARS_GRADIENT VAR_RANGE(VAR_UX, 3)
#define VARS_SECOND_ORDER VAR_RANGE(VAR_UXX, 6)
#define VARS_UNKNOWN VAR_RANGE(VAR_U, VAR_COUNT - VAR_U)

typedef enum {
    OP_NUMBER,
    OP_VARIABLE,
    OP_PARAMETER, /* number `index` of the pool: the same everywhere, but it may change */
    OP_FLUX,      /* d/dx of its argument along axis `index`, kept in flux form */
    OP_DATA,      /* nodal data number `index` at the point (a, b, c) */
    OP_CALL,      /* function number `index` */
    OP_ADD,
    OP_SUB,
    OP_MUL,
    OP_DIV,
    OP_NEG,
    OP_IF,
    OP_LESS,
    OP_LESS_EQUAL,
    OP_EQUAL,
    OP_AND,
    OP_OR
} Op;

/* How an expression depends on the unknown and its derivatives. */
typedef enum { DEGREE_NONE, DEGREE_LINEAR, DEGREE_NONLINEAR } Degree;

typedef struct {
    Op op;
    int index;
    Expr arg[3];
    double value;
    VarSet uses;
    Degree degree;
} Node;

enum { MAX_DATA_FILES = 32, MAX_TABLES = 256, MAX_REDUCTIONS = 100 };
/* The parameters: a continued definition, the time, and the numbers that measures are made of. */
enum {
    CONTINUED_PARAMETER,
    TIME_PARAMETER,
    FIRST_REDUCTION,
    MAX_PARAMETERS = FIRST_REDUCTION + MAX_REDUCTIONS
};

/* Where the expressions will be evaluated. */
typedef struct {
    int dim;                 /* 0 until it is known */
    const char *const *axes; /* their names, for messages */
    double low[3], high[3];
    Expr within; /* the part of that box that counts */
} Extent;

typedef struct {
    Scope *scope;
    Extent extent;
    Node *nodes;
    size_t count, capacity;
    Expr *table; /* open hash of the nodes; 2 capacity slots that hold handle + 1 */
    const Nodal *data[MAX_DATA_FILES + MAX_TABLES];
    int data_count;
    double parameter[MAX_PARAMETERS];
    unsigned parameter_changes; /* tells evaluators that what they have kept is out of date */
} Pool;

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

/* The variable for the second derivative along axes a and b. */
int second_derivative_variable(int a, int b);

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
