/* What solvers see: a linear operator, whatever its storage. */
#pragma once

#include "linalg/csr.h"
#include "linalg/stencil.h"

/* A linear function on vectors: a preconditioner, an inverse or a product without a matrix. */
typedef struct LinearMap {
    void (*apply)(void *state, double *out, const double *in);
    void *state;
    double operations; /* the arithmetic of one application */
} LinearMap;

static inline void map_apply(const LinearMap *map, double *out, const double *in) {
    map->apply(map->state, out, in);
}

typedef struct OperatorKind OperatorKind;

typedef struct {
    const OperatorKind *kind;
    const void *storage;
    size_t size; /* of a vector, padding included */
    size_t unknowns;
    LinearMap product; /* if set, it gives the products, and the storage only preconditions */
    /* Marks the unknowns, if some grid points are none. Those have rows of their own, with no
     * couplings, and are zero in all vectors. */
    const bool *active;
    bool symmetric;
    bool is_complex; /* see linalg/complex.h */
    bool singular;   /* it has a null space, as on a domain with no Dirichlet or Robin side */
    const int *pins; /* if known, unknowns that remove the null space when they are fixed */
    int pin_count;
    const unsigned char *group; /* of each unknown, where they may differ in their units; or NULL */
} Operator;

/* What a kind of storage must supply. Nothing outside linalg/ calls these. Each makes a whole pass,
 * so the choice of kind costs nothing for each point. */
struct OperatorKind {
    double (*apply)(const Operator *a, double *y, const double *x);
    /* These two return squared norms. */
    double (*residual)(const Operator *a, double *r, const double *u, const double *f);
    double (*magnitude)(const Operator *a, const double *u, const double *f);
    double (*entries)(const Operator *a);
    Layout (*layout)(const Operator *a);
    void (*diagonal)(const Operator *a, double *diagonal);
    double (*first_diagonal)(const Operator *a);
    /* Widens the interval to hold the magnitudes on the diagonal. */
    void (*diagonal_extremes)(const Operator *a, double *low, double *high);
    /* Fills a matrix with the rows of the unknowns. number[] holds 1 + the row of each place in a
     * vector, or 0. A team's matrix lacks this. */
    void (*fill_matrix)(const Operator *a, const int *number, Csr *matrix);
    /* These return new storage. A stencil lacks the last. */
    const void *(*transpose)(Scope *scope, const Operator *a);
    const void *(*combine)(Scope *scope, double alpha, const Operator *a, double beta,
                           const Operator *b);
    const void *(*scale_columns)(Scope *scope, const Operator *a, const double *factor);
};

Operator stencil_operator(const Stencil *stencil, bool symmetric);
Operator csr_operator(const Csr *csr, bool symmetric);
/* The same, after a test of symmetry. */
Operator operator_of_stencil(const Stencil *stencil);
Operator operator_of_csr(const Csr *csr);

/* For the methods that need one kind of storage; NULL if it is another. */
const Stencil *operator_stencil(const Operator *a);
const Csr *operator_csr(const Operator *a);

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

/* groups.c: the largest change in any group of unknowns, as a share of the variation of that group.
 */
double group_change(const Operator *a, const double *u, const double *change);
/* Clears the residual r in each group of rows that has converged by its own measure. False if all
 * have. b may be NULL. */
bool keep_lagging_groups(const Operator *a, const double *u, const double *b, double *r);

void operator_diagonal(const Operator *a, double *diagonal);
/* The largest magnitude on the diagonal over the least. */
double operator_diagonal_range(const Operator *a);
/* The sign of the first diagonal entry, which a definite matrix shares. */
double operator_sign(const Operator *a);

bool operator_transpose(Scope *scope, const Operator *a, Operator *transposed);
/* alpha A + beta B, where a NULL B is the identity. Both must be of one kind. */
bool operator_combine(Scope *scope, double alpha, const Operator *a, double beta, const Operator *b,
                      Operator *sum);

/* A times a diagonal matrix. */
bool operator_scale_columns(Scope *scope, const Operator *a, const double *factor,
                            Operator *scaled);

/* 1 at the unknowns, and 0 elsewhere. */
void operator_ones(const Operator *a, double *x);
/* Fills the unknowns of x with seeded numbers in (-1, 1), and the rest with zeros. */
void operator_random(const Operator *a, double *x, unsigned long seed);
