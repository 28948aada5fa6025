/* The functions of the expression language, and the value of every operation. */
#pragma once

#include "expr/node.h"
#include "kernels/kernels.h"

/* How a function is bounded over an interval. */
typedef enum {
    GRAPH_ANY,
    GRAPH_MONOTONE,
    GRAPH_POWER, /* monotone on each side of 0, where it may be singular */
    GRAPH_EVEN,
    GRAPH_LENGTH, /* even, and like a cone */
    GRAPH_CHOICE, /* one of its two arguments */
    GRAPH_STEPS,
    GRAPH_SINE,
    GRAPH_COSINE,
    GRAPH_RIPPLE, /* its value and its second derivative keep within [-1, 1] */
    GRAPH_REMAINDER,
    GRAPH_ANGLE,
    GRAPH_SIGNED
} Graph;

typedef struct {
    const char *name;
    int arguments;
    const char *slope[2]; /* its derivatives, with x and y for the arguments */
    bool jumps;
    Pointwise kernel; /* its values come from this kernel, or else from one of these */
    double (*unary)(double);
    double (*binary)(double, double);
    Graph graph;
} Function;

enum { FUNCTION_POW, FUNCTION_DELTA };
extern const Function functions[];
extern const int function_count;

/* -1 if there is no such function. */
int function_index(const char *name);

/* out[i] = the node's operation on a[i], b[i] and c[i]. */
void apply_operation(const Pool *pool, const Node *node, double *restrict out, const double *a,
                     const double *b, const double *c, int n);
