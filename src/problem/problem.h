/* A boundary value problem: F(x, u, its derivatives) = 0 in a box, with B = 0 on each side. */
#pragma once

#include "expr/names.h"

/* Side 2a is the low end of axis a, and side 2a + 1 the high end. */
enum { SIDE_COUNT = 6, MAX_FLUXES = 64, MAX_DEFINITIONS = 2000, MAX_CELLS = 1 << 30 };
extern const char *const side_names[SIDE_COUNT];

/* The problem as the user wrote it. */
typedef struct {
    const char *name;
    Source equation, domain, side[SIDE_COUNT], boundary, exact, manufacture, n, map[3], region;
    Source initial; /* an expression or @FILE */
    const Definition *lets;
    int let_count;
    const char *parameter; /* a definition whose value may change later, or NULL */
    double parameter_value;
    bool homogeneous;
    bool chebyshev_nodes;
    Nodal *(*read_data)(Scope *scope, const char *path);
} ProblemText;

typedef struct {
    Expr value; /* B, in u, u_n and the derivatives along the side */
    Source source;
} Condition;

typedef struct {
    const char *name;
    Pool *pool;
    int dim, cells[3];
    double low[3], high[3];
    Expr map[3]; /* NO_EXPR on a uniform axis */
    Source map_source[3];
    bool periodic[3];
    Expr equation; /* LHS - RHS, negated if that makes its diffusion positive */
    bool negated, nonlinear;
    bool homogeneous; /* the terms that do not hold u are to be left out */
    Source source;
    Expr flux[MAX_FLUXES]; /* the flux nodes of the equation */
    int flux_count;
    Condition side[SIDE_COUNT], edge; /* edge: the cut edge of the region */
    Expr region, exact, initial;      /* NO_EXPR if there is none */
    bool has_frozen_parameter;        /* its value went into the box, or into the places of data */
} Problem;

Problem *problem_create(Scope *scope, const ProblemText *text);
/* Gives the parameter a new value. False if the problem must be created again for that. */
bool problem_set_parameter(const Problem *problem, double value);

/* The coordinates of the cells + 1 nodes of an axis. */
const double *problem_nodes(Scope *scope, const Problem *problem, int axis, int cells);

/* Refuses a point outside the box. */
bool check_probe(Scope *scope, const Problem *problem, const double point[3]);

/* Does the condition on this side fix u at all of its points? */
bool side_is_dirichlet(const Problem *problem, int side);

/* Turns a source such as '@u.npy' into a path; a problem file's paths start at its folder. */
const char *data_path(Scope *scope, Source source);
