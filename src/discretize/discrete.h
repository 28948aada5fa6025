/* A problem with finitely many unknowns. Newton's method, the eigenvalue run and all measuring go
 * through this one interface, and do not know whether a grid or a mesh lies behind it. */
#pragma once

#include "discretize/model.h"
#include "linalg/linear_system.h"
#include "mesh/nodes.h"

typedef struct Discrete Discrete;

/* Where the equations are taken. Parameters have their values in the problem's pool. */
typedef struct {
    const double *u; /* NULL will do for a linear problem */
} State;

/* Another resolution of the same problem. */
typedef enum {
    RESIZE_NOT,
    RESIZE_COARSER, /* about half the cells along each axis */
    RESIZE_FINER,   /* exactly twice the cells */
    /* These two take + k, for k below RESIZE_VARIANTS, and their nodes fall elsewhere for each. */
    RESIZE_CHEAP,
    RESIZE_VARIANTS = 4,
    RESIZE_THOROUGH = RESIZE_CHEAP + RESIZE_VARIANTS /* as much finer as can be afforded */
} Resize;

typedef struct {
    double l2, max;
    double l2_integral, h1; /* of a finite element function; NaN unless they were asked for */
} ErrorNorms;

/* Measures the distance from the exact solution, many times over. */
typedef struct {
    ErrorNorms (*measure)(void *state, const double *u, bool with_integrals);
    void *state;
} ErrorMeter;

typedef struct {
    double min, max, mean;
} FieldRange;

/* Norms of one field, as that of error_l2. */
typedef struct {
    double gap;             /* between two solutions */
    double size, variation; /* of one of them, and of that less its mean */
    double volume;
} Distance;

/* A feature of the data that falls between the nodes. */
typedef struct {
    const char *what; /* NULL if there is none */
    double point[3];
    bool *marks[3]; /* if given: for the intervals of each axis, or the cells of a mesh, that hide
                       one */
} ThinFeature;

typedef struct { /* Sets the operator, which lives in `scope`, and the right-hand side: A and b of a
                  * linear problem, or the Jacobian and minus the residual. Of a null space it sets
                  * the weights. False without an error at a fault, such as a coefficient that is
                  * not finite. */
    bool (*linearise)(Scope *scope, Discrete *d, State state, LinearSystem *linear, double *rhs);
    /* Minus the residual. False, in the same way, if it is not finite. It is worked out from
     * differences of u, so it keeps the digits that b - A u loses to an offset or a contrast.
     * A kind that lacks the neighbours of its nodes has no such function. */
    bool (*residual)(Discrete *d, State state, double *out);
    /* The cause and the place of the last fault of `linearise`. */
    const char *(*fault)(Scope *scope, const Discrete *d);
    /* Says where a diffusion that depends on u is negative; NULL if it is nowhere. */
    const char *(*sign_change)(Scope *scope, const Discrete *d, State state);
    /* The matrix of a linear term in each equation, such as B of the eigenproblem A x = lambda B x.
     */
    bool (*mass)(Scope *scope, const Discrete *d, const Expr *weights, Operator *mass);

    /* NULL without an error if there is no coarser one. */
    Discrete *(*resized)(Scope *scope, const Discrete *d, const Model *model, int resize);
    bool (*interpolate)(Scope *scope, const Discrete *from, const double *source,
                        const Discrete *to, double *u);
    /* Fills u with an expression in x, y and z. Refuses values that are not finite. */
    bool (*sample)(Scope *scope, const Discrete *d, Expr e, const char *what, double *u);
    void (*randomise)(const Discrete *d, unsigned long seed, double *u);

    /* With `up_to_constant`, the mean of the error is taken out. */
    bool (*error_meter)(Scope *scope, const Discrete *d, bool up_to_constant, ErrorMeter *meter);
    /* Interpolates to the order of the discretization, and `extra_order` more. NaN outside. */
    bool (*probe)(Scope *scope, const Discrete *d, const double *u, const double point[3],
                  int extra_order, double *value);
    bool (*range)(Scope *scope, const Discrete *d, const double *u, FieldRange *range);
    /* Out through each side, or NaN. A kind that cannot tell has no such function. */
    bool (*fluxes)(Scope *scope, const Discrete *d, const double *u, double flux[SIDE_COUNT]);
    /* The solution at all nodes, the boundary included. */
    bool (*nodal)(Scope *scope, const Discrete *d, const double *u, Nodal *nodal);
    /* One of the numbers of a measure; `point` is that of at(). */
    bool (*reduce)(Scope *scope, const Discrete *d, const double *u, const Reduction *reduction,
                   const double point[3], double *value);

    /* Between solutions on two resolutions, for each field. A mesh may add to `by_cell` the squared
     * gap of the gradients in each cell of d. */
    bool (*distance)(Scope *scope, const Discrete *d, const double *u, const Discrete *other,
                     const double *v, Distance *distance, double *by_cell);
    bool (*find_thin)(Scope *scope, const Discrete *d, ThinFeature *thin);

    /* The rest are for meshes, which in turn have no `probe`. */
    bool (*sample_fields)(Scope *scope, const Discrete *d, const Expr *e, const char *what,
                          double *u);
    bool (*field)(Scope *scope, const Discrete *d, const double *u, int field, FieldRange *range,
                  ErrorNorms *error);
    /* Out through each group of the mesh, or NaN. */
    bool (*group_fluxes)(Scope *scope, const Discrete *d, const double *u, double *flux);
    bool (*on_mesh)(Scope *scope, const Discrete *d, const double *u, MeshFields *fields);
    /* The problem's nodal capacity at each unknown, or 1. */
    bool (*capacities)(Scope *scope, const Discrete *d, const double *u, double *capacity);
    /* Adds what the terms of a mass give for a derivative by t of the fixed values. */
    bool (*add_lift_load)(Scope *scope, const Discrete *d, const Expr *weights, int order,
                          double *load);
    /* Lets only a share of the sources and boundary data act. False if that cannot be. */
    bool (*set_load)(Discrete *d, double share);
} DiscreteKind;

struct Discrete {
    const DiscreteKind *kind;
    Scope *scope;
    Model model;
    const Grid *grid; /* one of these two is NULL */
    const Mesh *mesh;
    double spacing, cells_across; /* along the axis that has the most of each */
    size_t size;                  /* of this process's vectors */
    size_t unknowns;
    const unsigned char *group; /* of each unknown of a system; else NULL */
    double norm_scale;          /* from Euclidean norms to grid norms */
    double row_volume;          /* from a row of the residual to its integral */
    bool floats; /* no equation or condition holds u itself, so a constant can be added */
    void *state;
};

static inline bool discrete_refuse(Scope *scope, const Discrete *d) {
    return refuse_at(scope, d->model.problem->source, NULL, "%s", d->kind->fault(scope, d));
}

/* `linearise`, with a fault as an error. */
static inline bool discrete_assemble(Scope *scope, Discrete *d, State state, LinearSystem *linear,
                                     double *rhs) {
    return d->kind->linearise(scope, d, state, linear, rhs) || discrete_refuse(scope, d);
}

static inline Discrete *discrete_resized(Scope *scope, const Discrete *d, int resize) {
    return d->kind->resized(scope, d, &d->model, resize);
}
