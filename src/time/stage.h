/* The matrices of the stages of a step for  inertia u'' + capacity u' + R(t, u) = 0, and their
 * solvers. A state y is u, followed by u' if the order is 2. */
#pragma once

#include "discrete/discrete.h"
#include "linear/plan/inner.h"

enum { MAX_GROUPS = MAX_UNKNOWNS };

/* The matrix of a stage for one k, with its solver. */
typedef struct {
    Scope scope;
    double k;
    LinearSystem system;
    LinearSolve *solve;
    double gain[2]; /* of its first iteration, for a far and a near guess; 0 until it is seen */
} StageMatrix;

typedef struct {
    Scope *scope;
    Discrete *discrete;
    const Method *method;
    int order;
    size_t size, state_size;
    Operator mass[3]; /* by the order of the rate; without a kind if there is none */
    Operator
        plain_mass; /* with a nodal capacity, mass[1] is this times that of the last Jacobian */
    double *capacity, *capacity_then;
    double *weight; /* of each unknown in a norm; 0 for one that has no rate */
    bool has_constraints;
    double tolerance;               /* of a stage, in that norm */
    double offset;                  /* the largest magnitude of an unknown, in that norm */
    double contrast, mass_contrast; /* the ranges of the diagonals of a fixed equation */
    InnerSolves inner;              /* with the matrices of implicit stages */
    double setup_seconds;

    Scope jacobian_scope;
    double now;             /* the time of the discrete */
    double last_correction; /* the largest entry of the last linear solution */
    bool is_fixed;          /* the equation is linear, and free of t */
    bool has_fixed_matrix;  /* it is linear, and t stands at most in its data */
    LinearSystem jacobian;
    double *rhs;
    StageMatrix matrix[2]; /* for k = 0, and for any other */
    double *y, *residual, *change, *spare, *wall_inertia;
} Stages;

/* `linear` and `rhs` are those of d if it is linear. */
Stages *stages_create(Scope *scope, Discrete *d, const LinearSystem *linear, double *rhs,
                      const Method *method);

/* Takes the problem to time t. */
bool stages_at(Stages *s, double t);

/* The matrix of an implicit stage, at time t and the state y. NULL after an error. */
const LinearSystem *stage_system(Stages *s, double t, double k, const double *y);

/* The rounding of b - J u is a false source of epsilon u / h^2 times the largest coefficient. This
 * is a rough bound of its effect, as a share of the variation of u. */
double rounding_bound(const Stages *s);
/* Is it beyond VISIBLE_ROUNDING? Residuals are then worked out from differences of u. */
bool rounding_shows(const Stages *s);

/* Is the grid so large that each cycle counts, and the operator so tame that a cycle treats all
 * errors alike? One cycle from a guess of high order is then safe. */
bool has_trusty_cycle(const Stages *s);

/* The largest weighted magnitude in a vector of unknowns. */
double weighted_max(const Stages *s, const double *x);

/* Makes sure of a Jacobian, which may be an old one. False at a fault. */
bool stages_linearise(Stages *s, double t, const double *y);
/* A new one, at the state s->y and the present time. */
bool renew_jacobian(Stages *s);
/* With the matrix for this k; for k = 0, with the highest mass. */
bool stages_solve(Stages *s, double k, double *x, double *b, Limits limits);
