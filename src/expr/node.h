/* The nodes that expressions are made of, and the pool that holds them. */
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
    VAR_INNER,                 /* + axis: a place a little further into that cell */
    VAR_T = VAR_INNER + 3, /* no variable: marks expressions that hold the parameter for the time */
    VAR_EDGE,              /* + 2 side + end: the ends of the grid edge on each side of a node */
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
    VAR_FLUX,                  /* no variable: marks expressions that hold an OP_FLUX */
    VAR_NEIGHBOUR,             /* + offset code: u at the 27 nodes around a node */
    VAR_OTHER = VAR_NEIGHBOUR, /* on a mesh: u on the far side of a face */
    VAR_COUNT = VAR_NEIGHBOUR + 27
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

/* A bit for each kind of variable, of whatever field. The neighbours share one. */
typedef uint64_t VarSet;
#define VAR_BIT(variable)                                                                          \
    ((VarSet)1 << ((int)(variable) < VAR_NEIGHBOUR ? (int)(variable) : VAR_NEIGHBOUR))
#define VAR_RANGE(first, count) ((((VarSet)1 << (count)) - 1) << (first))
#define VARS_SPACE VAR_RANGE(VAR_X, 3)
#define VARS_NORMAL VAR_RANGE(VAR_NORMAL, 3)
#define VARS_INNER VAR_RANGE(VAR_INNER, 3)
#define VARS_RATE VAR_RANGE(VAR_UT, 2)
/* All that a known function may depend on. */
#define VARS_KNOWN (VARS_SPACE | VAR_BIT(VAR_T))
#define VARS_GRADIENT VAR_RANGE(VAR_UX, 3)
#define VARS_SLOPE (VARS_GRADIENT | VAR_BIT(VAR_UN))
#define VARS_SECOND_ORDER VAR_RANGE(VAR_UXX, 6)
#define VARS_UNKNOWN VAR_RANGE(VAR_U, VAR_NEIGHBOUR + 1 - VAR_U)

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
    uint32_t neighbours; /* a bit for the code of each that it uses */
} Node;

enum { MAX_DATA_FILES = 32, MAX_TABLES = 256, MAX_REDUCTIONS = 100 };
/* The parameters: a continued definition, the time, and the numbers that measures are made of. */
enum {
    CONTINUED_PARAMETER,
    TIME_PARAMETER,
    EIGEN_PARAMETER,
    FIRST_REDUCTION,
    MAX_PARAMETERS = FIRST_REDUCTION + MAX_REDUCTIONS
};

/* Where the expressions will be evaluated. */
typedef struct {
    int dim;                 /* 0 until it is known */
    const char *const *axes; /* their names, for messages */
    double low[3], high[3];
    Expr within; /* the part of that box that counts */
    /* The same for a shape that is no expression; or NULL. It is slow. */
    bool (*holds)(const void *shape, const double point[3]);
    const void *shape;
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
