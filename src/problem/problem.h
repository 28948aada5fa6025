/* A boundary value problem: F(x, u, its derivatives) = 0 in a domain, with B = 0 on its boundary.
 */
#pragma once

#include "mesh/solid.h"
#include "problem/form.h"
#include "problem/measures.h"
#include "problem/parts.h"

/* Side 2a is the low end of axis a, and side 2a + 1 the high end. */
enum { SIDE_COUNT = 6, MAX_FLUXES = 64, MAX_DEFINITIONS = 2000, MAX_CELLS = 1 << 30 };
extern const char *const side_names[SIDE_COUNT];

/* The problem as the user wrote it. */
struct ProblemText {
    const char *name;
    Source equation; /* the last of these: */
    const Source *equations, *on, *measures;
    int equation_count, on_count, measure_count;
    Source unknowns, domain, side[SIDE_COUNT], boundary, exact, manufacture, n, map[3], region;
    Source mesh, geometry, size, refine;
    Source initial; /* an expression or @FILE */
    Source time;
    Coordinates coordinates;
    Source weight; /* of an eigenproblem */
    const Definition *lets;
    int let_count;
    const char *parameter; /* a definition whose value may change later, or NULL */
    double parameter_value;
    bool homogeneous;
    bool chebyshev_nodes;
    int least_mesh_dim; /* from this dimension up, the discretization meshes a box; 0 for never */
    bool is_quadratic;  /* are the elements on a mesh? */
    MeshStore *meshes;  /* or NULL */
    Nodal *(*read_data)(Scope *scope, const char *path);
    Mesh *(*read_mesh)(Scope *scope, const char *path);
    Mesh *(*make_mesh)(Scope *scope, const MeshOrder *order);
};

typedef struct {
    Expr value; /* B, in u, u_n and the derivatives along the side */
    Source source;
} Condition;

/* See rates.h. The terms of each equation are written as `weights` are: c u stands for c u_t. */
typedef struct {
    int order; /* of the highest rate; 0 for a steady problem */
    double start, end;
    bool changes; /* an equation or a condition holds t */
    Expr capacity[MAX_UNKNOWNS], inertia[MAX_UNKNOWNS];
    /* On a mesh, a coefficient of u_t that holds u is taken at the nodes, which conserves its
     * integral however narrow its peaks. It is positive, and no part of `capacity`; or ZERO. */
    Expr nodal_capacity[MAX_UNKNOWNS];
    Expr initial_rates[MAX_UNKNOWNS]; /* or NO_EXPR */
    Expr whole[MAX_UNKNOWNS];         /* the equations with their rates */
} Evolution;

/* See axes.h. */
typedef struct {
    bool is_axis;
    bool ties[3];                /* all its points along this other axis are one point */
    bool vanishes[MAX_UNKNOWNS]; /* a term in u / r^2 holds this unknown at 0 there */
} AxisSide;

/* A term strength * delta(x - at), along some axes or all. */
typedef struct {
    int equation;
    unsigned axes;
    Expr at[3], strength;
} PointSource;

struct Problem {
    const char *name;
    Pool *pool;
    bool is_complex; /* each unknown u is the two fields u and u_imag */
    int unknown_count;
    const char *unknown[MAX_UNKNOWNS];
    int dim, cells[3];
    double low[3], high[3];
    Expr map[3]; /* NO_EXPR on a uniform axis */
    Source map_source[3];
    const double
        *grading[3]; /* the nodes of so many cells, from 0 to 1, in place of a map; or NULL */
    int graded_cells[3];
    bool periodic[3];
    Coordinates coordinates; /* each equation has been multiplied by their metric */
    AxisSide axis[SIDE_COUNT];
    PointSource *sources; /* which have been taken out of the equations */
    int source_count;
    bool negated, nonlinear;
    bool homogeneous; /* the terms that do not hold u are to be left out */
    Source source;
    bool has_frozen_parameter; /* its value went into the box, or into the places of data */
    /* These are NO_EXPR where they are not given. */
    Expr exacts[MAX_UNKNOWNS], initials[MAX_UNKNOWNS];
    Expr weights[MAX_UNKNOWNS]; /* the term W u of each equation, in L u = lambda W u */
    const Expr *manufactured;   /* the solution, or NULL */
    Evolution evolution;
    Measures *measures; /* or NULL */

    /* With one unknown: */
    Expr equation;         /* LHS - RHS, negated if that makes its diffusion positive */
    Expr flux[MAX_FLUXES]; /* the flux nodes of the equation */
    int flux_count;

    /* On a grid: */
    const Problem *unaveraged;        /* if its coefficients are tables for one grid */
    Condition side[SIDE_COUNT], edge; /* edge: the cut edge of the region */
    Expr region;                      /* NO_EXPR if there is none */

    /* On a mesh, which may be that of a box: */
    bool is_on_mesh;
    const Mesh *mesh;    /* NULL for a box */
    const Solid *solid;  /* of a geometry, or NULL */
    bool mesh_is_exact;  /* it has the very shape that is meant */
    double mesh_seconds; /* for making or reading it */
    Form form;
    BoundaryPart *parts;
    int part_count;
    bool keeps_only_values, has_zero_values; /* of the conditions, in a problem for a first guess */
};

static inline bool problem_is_system(const Problem *problem) {
    return problem->unknown_count > 1;
}

static inline int parts_of_unknown(const Problem *problem) {
    return problem->is_complex ? 2 : 1;
}

bool problem_has_exact(const Problem *problem);

Problem *problem_create(Scope *scope, const ProblemText *text);
/* Gives the parameter a new value. False if the problem must be created again for that. */
bool problem_set_parameter(const Problem *problem, double value);

static inline bool is_uniform_along(const Problem *problem, int axis) {
    return problem->map[axis] == NO_EXPR && !problem->grading[axis];
}

/* The coordinates of the cells + 1 nodes of an axis. */
const double *problem_nodes(Scope *scope, const Problem *problem, int axis, int cells);

/* "r = 1, theta = 0.5" */
static inline const char *problem_point(Scope *scope, const Problem *problem,
                                        const double point[3]) {
    return point_text(scope, problem->dim, axis_names(problem->coordinates), point);
}

/* Refuses a point outside the box. */
bool check_probe(Scope *scope, const Problem *problem, const double point[3]);

/* Does the condition on this side fix u at all of its points? */
bool side_is_dirichlet(const Problem *problem, int side);

/* A path in a problem file starts at that file's folder. */
const char *path_beside(Scope *scope, Source source, const char *path);
/* The same for a source such as '@u.npy'. */
const char *data_path(Scope *scope, Source source);
