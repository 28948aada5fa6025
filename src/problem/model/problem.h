/* A boundary value problem: F(x, u, its derivatives) = 0 in a domain, with B = 0 on its boundary.
 */
#pragma once

#include "expr/parse.h"
#include "geometry/mesh/solid.h"
#include "problem/model/places.h"
#include "problem/model/results.h"

/* Side 2a is the low end of axis a, and side 2a + 1 the high end. */
enum { SIDE_COUNT = 6, MAX_FLUXES = 64, MAX_DEFINITIONS = 2000, MAX_CELLS = 1 << 30 };
extern const char *const side_names[SIDE_COUNT];

typedef struct {
    Expr value; /* B, in u, u_n and the derivatives along the side */
    Source source;
} Condition;

/* The conditions on one part of the boundary of a mesh. */
typedef struct {
    Place place;
    Source source; /* it has no text for the default */
    Equations conditions;
    bool frees_the_rest; /* what the conditions leave open has no flux */
    bool is_axis;        /* so it may be empty */
    bool is_used;        /* by a discretization, which sets this */
} BoundaryPart;

/* The equation that goes with one unknown, as g(u, grad u) - div Q(u, grad u) = 0. */
typedef struct {
    Expr source, flux[3]; /* g and Q */
    Expr of_diffusion;    /* the part of g that is left from moving second derivatives into Q */
    Expr factor;          /* by which the typed equation was multiplied */
    Source text;
    int equation;       /* its number, as typed */
    bool diffuses;      /* the unknown has second derivatives, so it takes a condition */
    bool is_multiplier; /* it has none, and its gradient drives others, as a pressure's does */
    bool was_negated;
    double scale; /* a power of two: the solvers work on the unknown over this */
    int group;    /* the least of the unknowns that make up one vector with it */
} FormRow;

typedef struct {
    FormRow row[MAX_UNKNOWNS];
    bool has_multiplier;
} Form;

enum { MAX_RADICANDS = 8 };

/* See parse/rates.c. The terms of each equation are written as `weights` are: c u stands for c u_t.
 */
typedef struct {
    int order; /* of the highest rate; 0 for a steady problem */
    double start, end;
    bool changes;             /* an equation or a condition holds t */
    bool coefficients_change; /* and not just in its data */
    Expr capacity[MAX_UNKNOWNS], inertia[MAX_UNKNOWNS];
    /* On a mesh, a coefficient of u_t that holds u is taken at the nodes, which conserves its
     * integral however narrow its peaks. It is positive, and no part of `capacity`; or ZERO. */
    Expr nodal_capacity[MAX_UNKNOWNS];
    Expr initial_rates[MAX_UNKNOWNS]; /* or NO_EXPR */
    Expr whole[MAX_UNKNOWNS];         /* the equations with their rates */
    Expr radicand[MAX_RADICANDS];     /* under roots that count as 0 where it is negative */
    int radicand_count;
} Evolution;

/* See parse/axes.c. */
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

/* Nothing changes a problem once it is parsed. The cells that it is solved on are a Resolution. */
typedef struct Problem Problem;
struct Problem {
    const char *name;
    Pool *pool;
    bool is_complex; /* each unknown u is the two fields u and u_imag */
    int unknown_count;
    const char *unknown[MAX_UNKNOWNS];
    int dim, cells[3]; /* as typed */
    double low[3], high[3];
    Expr map[3]; /* NO_EXPR on a uniform axis */
    Source map_source[3];

    bool periodic[3];
    Coordinates coordinates; /* each equation has been multiplied by their metric */
    AxisSide axis[SIDE_COUNT];
    PointSource *sources; /* which have been taken out of the equations */
    int source_count;
    bool negated, nonlinear;
    double level[MAX_UNKNOWNS]; /* the values of the fields near which coefficients are sampled */
    bool homogeneous;           /* the terms that do not hold u are to be left out */
    Source source;
    bool has_frozen_parameter; /* its value went into the box, or into the places of data */
    /* These are NO_EXPR where they are not given. */
    Expr exacts[MAX_UNKNOWNS], initials[MAX_UNKNOWNS];
    Expr weights[MAX_UNKNOWNS]; /* the term W u of each equation, in L u = lambda W u */
    PointSource *point_masses;  /* the deltas of the weights; `equation` is the field */
    int point_mass_count;
    int eigenvalue_degree;    /* if it stands in the problem by its name */
    bool needs_mesh;          /* for either of those */
    const Expr *manufactured; /* the solution, or NULL */
    Evolution evolution;
    Measures *measures;     /* or NULL */
    const Derived *derived; /* or NULL */

    /* With one unknown: */
    Expr equation;         /* LHS - RHS, negated if that makes its diffusion positive */
    Expr flux[MAX_FLUXES]; /* the flux nodes of the equation */
    int flux_count;

    /* On a grid: */
    const Problem *unaveraged;        /* if it holds tables of means for one grid */
    bool has_mean_coefficients;       /* and not only in its conditions */
    Condition side[SIDE_COUNT], edge; /* edge: the cut edge of the region */
    Expr region;                      /* NO_EXPR if there is none */

    /* On a mesh, which may be that of a box: */
    bool is_on_mesh;
    bool stands_for_grid; /* only an accuracy has put it on one, so its summary is that of a grid */
    const Mesh *mesh;     /* NULL for a box */
    int refinements_left; /* of that; the members of a team refine only their pieces */
    const Solid *solid;   /* of a geometry, or NULL */
    bool reads_far_side;  /* through other() */
    bool mesh_is_exact;   /* it has the very shape that is meant */
    double mesh_seconds;  /* for making or reading it */
    Form form;
    BoundaryPart *parts;
    int part_count;
    bool keeps_only_values, has_zero_values; /* of the conditions, in a problem for a first guess */
};

static inline bool problem_is_system(const Problem *problem) {
    return problem->unknown_count > 1;
}

/* Without any tables of means. */
static inline const Problem *as_typed(const Problem *problem) {
    return problem->unaveraged ? problem->unaveraged : problem;
}

/* The fields that take a boundary condition. */
static inline int count_diffusing(const Problem *problem) {
    int count = 0;
    for (int field = 0; field < problem->unknown_count; field++)
        count += problem->form.row[field].diffuses;
    return count;
}

static inline int parts_of_unknown(const Problem *problem) {
    return problem->is_complex ? 2 : 1;
}

/* The solvers work on a field over this. */
static inline double unit_of_field(const Problem *problem, int field) {
    return problem_is_system(problem) ? problem->form.row[field].scale : 1;
}

bool problem_has_exact(const Problem *problem);

/* "r = 1, theta = 0.5" */
static inline const char *problem_point(Scope *scope, const Problem *problem,
                                        const double point[3]) {
    return point_text(scope, problem->dim, axis_names(problem->coordinates), point);
}

/* Refuses a point outside the box. */
bool check_probe(Scope *scope, const Problem *problem, const double point[3]);

/* Does the condition on this side fix u at all of its points? */
bool side_is_dirichlet(const Problem *problem, int side);
