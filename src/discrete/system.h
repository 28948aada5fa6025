/* What a discretization hands to the solvers: an operator, the properties of the equation behind
 * it, and the providers of coarser levels. The solvers know a discretization through this alone. */
#pragma once

#include "linalg/nullspace.h"
#include "linalg/operator.h"

/* What geometric multigrid may ask about the origin of an operator. */
typedef struct {
    const Grid *grid; /* NULL if there is none */
    /* The same equation on another grid; or its monotone second-order form. */
    const Stencil *(*discretize)(Scope *scope, const void *origin, const Grid *grid, bool monotone);
    const void *origin;
    /* The origin of the same with these multiples of the masses of u_t and u_tt; or no function. */
    const void *(*add_masses)(Scope *scope, const void *origin, const double factor[2]);
    bool use_monotone_preconditioner; /* multigrid should work on that form */
    bool can_rediscretize;
    bool needs_uniform_grid;
    bool continuous;          /* its coefficients have no jumps, and all grid points are unknowns */
    bool elements, triangles; /* the grids carry nested finite element spaces */
} GridCoarsener;

/* Vectors that the operator nearly takes to 0, such as the rigid motions of a body. */
typedef struct {
    int count; /* 0 stands for the constant */
    double **vectors;
    const int *node; /* of each unknown, with those of a node together; NULL if each has its own */
} NearNull;

/* Where the unknowns of a matrix stand. */
typedef struct {
    const int *node;            /* of each unknown; NULL if each has its own */
    const unsigned char *group; /* of each unknown; NULL if they are of one kind */

    /* On a box: the index of that node along each axis, which runs from 0 to `last`. */
    int (*index)[3];
    int dim, last[3];
    bool periodic[3];
} Places;

/* What sparse multigrid may ask about the origin of an operator. Level 0 is the operator's own. */
typedef struct {
    int count; /* of the nested spaces below it */
    /* To `level` from the one below. */
    const Csr *(*prolongation)(Scope *scope, const void *origin, int level);
    /* There is no such function for a single unknown. */
    bool (*near_null)(Scope *scope, const void *origin, int level, NearNull *near_null);

    bool (*places)(Scope *scope, const void *origin, int level, Places *places);

    /* The boundary values, carried inwards from level to level by interpolation. */
    bool (*extend_boundary)(Scope *scope, const void *origin, double *u);
    int degree; /* of the elements */
    bool is_box;
    const void *origin; /* NULL if there is no mesh */
} Nesting;

/* The unknowns from `primal` on are the multipliers of constraints. The nesting leaves them out. */
typedef struct {
    int primal;
    /* A matrix that is like their Schur complement. There is no function without a constraint. */
    const Csr *(*schur)(Scope *scope, const void *origin);
    const void *origin;
    /* As that of the nesting, with the multipliers too. They are always one space coarser than the
     * rest, which keeps each level stable; so there is one level fewer. */
    const Csr *(*prolongation)(Scope *scope, const void *nesting_origin, int level,
                               int *coarse_primal);
} Constraint;

/* For the preconditioners of complex waves. */
typedef struct {
    /* The mass matrix of |K| k^2, where the equation is like -div(K grad u) - K k^2 u. */
    const Csr *(*inertia)(Scope *scope, const void *origin);
    /* On a box: which of its lines along the last axis holds an unknown. There are `lines`, or 0.
     */
    int (*line_of)(const void *origin, int unknown);
    int lines;
    const void *origin; /* NULL for a real problem */
} WaveHelp;

typedef struct {
    int dim;             /* 0 for a bare matrix */
    double cells_across; /* along the axis that has the most */
    double peclet;       /* the largest cell Peclet number */
    double radians;      /* of a complex wave across the domain, less what damping takes; or 0 */
    bool is_mass;        /* it has no derivatives, so its diagonal preconditions it well */
    /* On a grid: about the diagonal over the least eigenvalue, apart from any contrast; else 0. */
    double condition;
    bool is_pure_diffusion; /* all its terms hold two slopes, so it is semidefinite as a rule */
    bool is_adapted;        /* its cells may be stretched far, and its adjoint is solved too */
    bool mixes_rows;        /* some unknowns go with the equation of another, so smoothers fail */
} PdeProperties;

typedef struct {
    Operator a;
    NullSpace null;
    PdeProperties pde;
    GridCoarsener coarsener;
    Nesting nesting;
    Constraint constraint;
    WaveHelp waves;
} LinearSystem;

/* Of its unknowns, in the order of linalg/compact.h. */
bool system_places(Scope *scope, const LinearSystem *system, Places *places);

/* The nodes of the real and imaginary parts of a complex vector. */
const int *pair_nodes(Scope *scope, size_t unknowns);

bool linear_transpose(Scope *scope, const LinearSystem *system, LinearSystem *transposed);
/* alpha A + beta B, where a NULL B is the identity. Both must be of one kind. */
bool linear_combine(Scope *scope, double alpha, const LinearSystem *a, double beta,
                    const Operator *b, LinearSystem *sum);
