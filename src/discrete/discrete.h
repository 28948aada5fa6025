/* A problem with finitely many unknowns. Newton's method, the steppers and all measuring go through
 * this one interface, and do not know whether a grid or a mesh lies behind it. */
#pragma once

#include "discrete/model.h"
#include "discrete/system.h"
#include "geometry/mesh/nodes.h"
#include "linalg/halo.h"

typedef struct Discrete Discrete;

/* The equations. Where the unknowns are numbered and the formulas derived, once, is `create`; all
 * the rest is numeric. */
typedef struct {
    Discrete *(*create)(Scope *scope, const Model *model);
    /* Takes the boundary values again, after a change of the time or the load. */
    bool (*refresh)(Discrete *d);
    /* Sets the operator, which lives in `scope`, and the right-hand side: A and b of a linear
     * problem, for which u may be NULL; or the Jacobian and minus the residual. Of a null space it
     * sets the weights. False without an error at a fault, such as a coefficient that is not
     * finite. */
    bool (*linearise)(Scope *scope, Discrete *d, const double *u, LinearSystem *linear,
                      double *rhs);
    /* Minus the residual. False, in the same way, if it is not finite. It is worked out from
     * differences of u, so it keeps the digits that b - A u loses to an offset or a contrast. */
    bool (*residual)(Discrete *d, const double *u, double *out);
    /* The cause and the place of the last fault of `linearise`. */
    const char *(*fault)(Scope *scope, const Discrete *d);
    /* Says where a diffusion that depends on u is negative; NULL if it is nowhere. */
    const char *(*sign_change)(Scope *scope, const Discrete *d, const double *u);
    /* The matrix of a linear term in each equation, such as B of A x = lambda B x. */
    bool (*mass)(Scope *scope, const Discrete *d, const Expr *terms, Operator *mass);
    /* Adds what the mass of u_t or u_tt gives for that rate of the boundary values. */
    bool (*add_wall_inertia)(Discrete *d, int order, double *load);
    /* On a mesh only: the matrix of the terms in a power of a named eigenvalue, at u or at 0. */
    bool (*eigenvalue_term)(Scope *scope, Discrete *d, const double *u, int power, Operator *term);
} EquationOps;

/* Norms of one field, as that of error_l2. */
typedef struct {
    double gap;             /* between two solutions */
    double size, variation; /* of one of them, and of that less its mean */
    double volume;
} Distance;

/* The functions that vectors of unknowns stand for. */
typedef struct {
    /* Fills u with an expression in x, y and z for each field. Refuses values that are not finite.
     */
    bool (*sample)(Scope *scope, const Discrete *d, const Expr *e, const char *what, double *u);
    void (*randomise)(const Discrete *d, unsigned long seed, double *u);
    bool (*interpolate)(Scope *scope, const Discrete *from, const double *source,
                        const Discrete *to, double *u);
    /* Interpolation of a correction, to the degree of the elements or linearly, as a matrix on the
     * vectors. */
    Csr *(*prolongation)(Scope *scope, const Discrete *from, const Discrete *to);

    /* Between solutions on two resolutions, for each field. A mesh may add to `by_cell` the squared
     * gap of the gradients in each cell of d. */
    bool (*distance)(Scope *scope, const Discrete *d, const double *u, const Discrete *other,
                     const double *v, Distance *distance, double *by_cell);
    /* At all nodes, the boundary included: as a box of them, or on simplices. */
    bool (*on_box)(Scope *scope, const Discrete *d, const double *u, Nodal *nodal);
    bool (*on_cells)(Scope *scope, const Discrete *d, const double *u, MeshFields *fields);
    /* On a mesh only: shares a number for each unknown evenly among the cells that have its node.
     */
    bool (*share_among_cells)(Scope *scope, const Discrete *d, const double *by_unknown,
                              double *by_cell);
    /* Gives each place in a vector the label of its unknown, and its field. The arrays start as
     * zeros, which a place with no unknown keeps. `use` is for a team's piece, and else NULL. */
    bool (*label)(Scope *scope, const Discrete *d, Label *label, unsigned char *field,
                  EntryUse *use);
    /* On a grid only: the value at one node, which may be on the boundary. */
    double (*at_node)(const Discrete *d, const double *u, const int node[3]);
} FunctionOps;

typedef struct {
    double l2, max;
    double l2_integral, h1; /* of a finite element function; NaN unless they were asked for */
} ErrorNorms;

/* Measures the distance from the exact solution, many times over, in one field or ALL_FIELDS. */
typedef struct {
    ErrorNorms (*measure)(void *state, const double *u, int field, bool with_integrals);
    void *state;
} ErrorMeter;

typedef struct {
    double min, max, mean;
} FieldRange;

/* Outwards; NaN where there is none. */
typedef struct {
    double side[SIDE_COUNT];
    double *group; /* for each group of a mesh; or NULL */
} Fluxes;

/* The numbers that are read off a function. */
typedef struct {
    /* With `up_to_constant`, the mean of the error is taken out. */
    bool (*error_meter)(Scope *scope, const Discrete *d, bool up_to_constant, ErrorMeter *meter);
    /* Interpolates to the order of the discretization, and on a grid `extra_order` more. There is
     * a value for each field; NaN outside. */
    bool (*probe)(Scope *scope, const Discrete *d, const double *u, const double point[3],
                  int extra_order, double *values);
    /* Of one field; or of ALL_FIELDS, each in the unit that the solvers see. */
    bool (*range)(Scope *scope, const Discrete *d, const double *u, int field, FieldRange *range);
    bool (*fluxes)(Scope *scope, const Discrete *d, const double *u, Fluxes *fluxes);
    /* One of the numbers of a measure; `point` is that of at(); an extreme sets it, unless it is
     * NULL. */
    bool (*reduce)(Scope *scope, const Discrete *d, const double *u, const Reduction *reduction,
                   double point[3], double *value);
    /* An expression in the solution and its slopes, at some points. NaN outside. */
    bool (*at_points)(Scope *scope, const Discrete *d, const double *u, Expr e, const Point *points,
                      int count, double *values);
    /* The same at the nodes of on_cells. Where it jumps, a node gets the mean of its cells, and
     * the extremes are those of either side. */
    bool (*at_nodes)(Scope *scope, const Discrete *d, const double *u, Expr e, double *values,
                     Interval *extremes);
    /* On a mesh only: the derivative by each unknown of a reduction. A flux is taken in a form that
     * holds on the coarser mesh too. False, with no error, if there is none. */
    bool (*sensitivity)(Scope *scope, const Discrete *d, const Discrete *coarser, const double *u,
                        const Reduction *reduction, const double point[3], double *slope);
} ReadingOps;

struct Discrete {
    const EquationOps *equations;
    const FunctionOps *functions;
    const ReadingOps *readings;
    void *own; /* the data of its kind */
    Scope *scope;
    Model model;
    double load, *unloaded; /* see discrete_set_load; minus the residual of u = 0 with no walls */

    size_t size; /* of this process's vectors */
    size_t unknowns;
    const unsigned char *group;   /* of each unknown of a system; else NULL */
    double spacing, cells_across; /* along the axis that has the most of each */
    double norm_scale;            /* from Euclidean norms to grid norms */
    double value_scale;           /* from the Euclidean norm of a function to its own */
    double row_volume;            /* from a row of the residual to its integral */
    bool has_constant_nullspace;  /* no equation or condition holds u itself */
    bool has_geometric_cycle;     /* its operators come with a GridCoarsener */
    bool is_partial;  /* it is one rank's part, and lacks the neighbours for a residual or a flux */
    const Halo *halo; /* if a team shares it; see spread.h */
    Box own_nodes;    /* of a grid: all, or this member's */
    /* Gives the problem's nodal capacity at each unknown. NULL unless it has one. */
    bool (*nodal_capacity)(Discrete *d, const double *u, double *capacity);
    Snap snap;               /* the worst */
    bool is_skew;            /* somewhere an unknown has both its value and its slope given */
    const double *cut_error; /* see Cuts; NULL if it cuts nothing */
    const Grid *grid;        /* for reports and pictures; one of these two is NULL */
    const Mesh *mesh;
};

/* These two are those of EquationOps, at the present load. */
bool discrete_linearise(Scope *scope, Discrete *d, const double *u, LinearSystem *linear,
                        double *rhs);
bool discrete_residual(Discrete *d, const double *u, double *out);
/* Makes the last fault an error. It is false. */
bool discrete_refuse(Scope *scope, const Discrete *d);
/* discrete_linearise, with a fault as an error. */
bool discrete_assemble(Scope *scope, Discrete *d, const double *u, LinearSystem *linear,
                       double *rhs);

/* From now on, the equations and all readings are those of time t. */
bool discrete_set_time(Discrete *d, double t);
/* Lets only a share of the sources and boundary data act. False if that cannot be. */
bool discrete_set_load(Discrete *d, double share);

/* The same problem on other cells. The first is NULL, with no error, if there are no coarser ones.
 */
Discrete *discrete_coarser(Scope *scope, const Discrete *d);
Discrete *discrete_finer(Scope *scope, const Discrete *d);

/* Fills every field with one number. */
bool discrete_fill(Scope *scope, const Discrete *d, double value, double *u);
/* Of all fields; NaN after an error. */
FieldRange discrete_range(const Discrete *d, const double *u);
