/* What solvers see: a linear operator, whatever its storage. */
#pragma once

#include "linalg/csr.h"
#include "linalg/stencil.h"

/* A linear function on vectors: a preconditioner, an inverse or a product without a matrix. */
typedef struct {
    void (*apply)(void *state, double *out, const double *in);
    void *state;
    double operations; /* the arithmetic of one application */
} LinearMap;

static inline void map_apply(const LinearMap *map, double *out, const double *in) {
    map->apply(map->state, out, in);
}

typedef struct {
    size_t size; /* of a vector, padding included */
    size_t unknowns;
    const Stencil *stencil; /* either this */
    const Csr *csr;         /* or this */
    LinearMap product;      /* if set, it gives the products, and the storage only preconditions */
    /* Marks the unknowns, if some grid points are none. Those have rows of their own, with no
     * couplings, and are zero in all vectors. */
    const bool *active;
    bool symmetric;
    bool singular; /* it has one null vector, as on a domain with no Dirichlet or Robin side */
} Operator;

Operator operator_of_stencil(const Stencil *stencil);
Operator operator_of_csr(const Csr *csr);

/* The points of its vectors; a matrix has them in one row. */
Layout operator_layout(const Operator *a);

/* y = A x. Returns x . y. */
double operator_apply(const Operator *a, double *y, const double *x);
/* r = f - A u. Returns |r|. r may be NULL, unless the operator has a `product`. */
double operator_residual(const Operator *a, double *r, const double *u, const double *f);
/* The rounding error of that residual: epsilon times the norm of |A| |u| + |f|. f may be NULL. */
double operator_noise(const Operator *a, const double *u, const double *f);
/* The arithmetic of one residual: a multiplication and an addition for each weight. */
double operator_operations(const Operator *a);
/* The largest magnitude on the diagonal over the least. */
double operator_diagonal_range(const Operator *a);
/* 1 at the unknowns, and 0 elsewhere. */
void operator_ones(const Operator *a, double *x);
/* Fills the unknowns of x with seeded numbers in (-1, 1), and the rest with zeros. */
void operator_random(const Operator *a, double *x, unsigned long seed);

/* The operator as a matrix on its unknowns alone, numbered with x fastest. */
typedef struct {
    const Csr *matrix;
    const size_t *slot; /* where each unknown stands in a vector; NULL if at its own number */
} Compact;

bool operator_compact(Scope *scope, const Operator *a, Compact *compact);
void compact_gather(const Compact *compact, const double *vector, double *out);
void compact_scatter(const Compact *compact, double *vector, const double *in);
/* Turns a map on compact vectors into one on the operator's vectors. */
bool compact_lift(Scope *scope, const Compact *compact, LinearMap *map);

/* An operator, and what multigrid may ask about its origin. */
typedef struct {
    Operator a;
    const Grid *grid; /* NULL for a bare matrix */
    /* The same equation on another grid; or, as `twin`, its monotone second-order form. */
    const Stencil *(*discretize)(Scope *scope, const void *model, const Grid *grid, bool twin);
    const void *model;
    bool wants_twin; /* multigrid should precondition with the twin */
    bool can_rediscretize;
    bool needs_uniform_grid;
    bool continuous;          /* its coefficients have no jumps, and all grid points are unknowns */
    bool elements, triangles; /* the grids carry nested finite element spaces */
    double peclet;
} LinearSystem;

bool linear_transpose(Scope *scope, const LinearSystem *system, LinearSystem *transposed);
/* alpha A + beta B, where a NULL B is the identity. Both must have the same storage. */
bool linear_combine(Scope *scope, double alpha, const LinearSystem *a, double beta,
                    const Operator *b, LinearSystem *sum);
