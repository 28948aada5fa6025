/* Relaxation of A u = f, for a stencil or a sparse matrix: the smoothers of multigrid. Each is also
 * a solver and a preconditioner. Their table is in grid/smoother.c. */
#pragma once

#include "base/family.h"
#include "discrete/system.h"
#include "linalg/stencil.h"

typedef enum {
    ORDER_LEX,
    ORDER_REVERSE,
    ORDER_RED_BLACK,
    ORDER_FOUR_COLOR,
    ORDER_DOWNSTREAM,
    ORDER_SYMMETRIC,
    ORDER_ZEBRA
} Ordering;

static inline bool is_by_colours(int ordering) {
    return ordering == ORDER_RED_BLACK || ordering == ORDER_FOUR_COLOR || ordering == ORDER_ZEBRA;
}

typedef struct Relaxation Relaxation;
typedef struct FrozenSweep FrozenSweep;
typedef struct Symbol Symbol;
typedef bool RelaxationSetup(Scope *scope, Relaxation *relaxation);

/* Multiplies the symbol by that of a sweep, for Fourier analysis. */
typedef void SweepSymbol(const FrozenSweep *sweep, Symbol *symbol);

/* What a smoother solves for at once. */
typedef enum { BY_POINTS, BY_LINES, BY_FACTORS, BY_PLANES } Reach;

typedef struct {
    Choice choice;
    RelaxationSetup *on_stencil, *on_matrix; /* either may be NULL */
    SweepSymbol *symbol;                     /* NULL if Fourier analysis does not cover it */
    Reach reach;
    Ordering ordering; /* its own, or its default */
    bool takes_ordering;
    bool is_simultaneous; /* it corrects all unknowns from one residual, so it is its own adjoint */
    bool is_damped;       /* its default omega is that of Jacobi's method */
    bool is_polynomial;   /* it has a degree and an interval in place of omega */
    bool over_relaxes;    /* by default */
    unsigned line_axes;   /* a bit for each axis that it solves lines along */
} Smoother;

typedef struct {
    double omega;
    int ordering;      /* an Ordering; if the smoother cannot take it, its own serves */
    int degree;        /* 0 for the default */
    Interval interval; /* of the eigenvalues of D^-1 A that are to be damped; {0} to estimate it */
} SweepSettings;

/* The colours that one stage relaxes in a slab, in order. A colour has a bit for each odd index. */
typedef struct {
    int count, colour[8];
} ColourStage;

struct Relaxation {
    const Smoother *smoother;
    Operator op;
    const Stencil *a;     /* the same, or NULL */
    const Places *places; /* of the unknowns of a matrix, during the set-up */
    double omega;
    Ordering ordering;
    int degree;
    Interval interval;

    /* A reversed sweep is the adjoint of the plain one. */
    void (*sweep)(const Relaxation *relaxation, double *u, const double *f, bool reversed);
    double operations; /* of one sweep */
    void *state;

    /* A sweep by colours has stages, which a wavefront can fuse with other work. */
    int stages;
    ColourStage stage[8];
    bool red_black_star; /* there are two stages, and their neighbours have the other colour */
    UniformStar uniform; /* its weights, if they are the same everywhere */
    bool has_plain_ends; /* the first and the last stage of a run of sweeps take omega = 1 */
};

/* The ordering that runs when one is named, which may be below 0 for none. */
Ordering ordering_for(const Smoother *smoother, int named);

/* `places` may be NULL, and is not read for a stencil. */
bool relaxation_create(Scope *scope, const Smoother *smoother, const Operator *a,
                       const Places *places, SweepSettings settings, Relaxation *relaxation);

/* Is a sweep its own adjoint? */
bool is_symmetric_sweep(const Smoother *smoother, Ordering ordering);

/* Colour number `index` of an ordering by colours. */
int colour_in_order(Ordering ordering, int dim, int index);

/* A sweep visits all unknowns once or several times: by points, or by the lines along an axis. */
typedef struct {
    int axis;
    bool is_backward;
} Traversal;

enum { NO_AXIS = -1, MOST_TRAVERSALS = 6 };

/* For the lines along these axes, or for points if there are none. Returns the count. */
int list_traversals(unsigned line_axes, Ordering ordering, bool reversed,
                    Traversal list[MOST_TRAVERSALS]);

/* simultaneous.c: Jacobi's method and those like it, on any operator. */

RelaxationSetup damped_jacobi_setup, l1_jacobi_setup, chebyshev_smoother_setup, sparse_ilu_setup;

enum { USUAL_DEGREE = 2 };

/* The interval that a Chebyshev smoother damps, from an estimate and a bound of the spectral radius
 * of D^-1 A. */
Interval high_frequencies(double estimate, double bound, int dim);

/* successive.c: Gauss-Seidel on a matrix, by points, nodes, lines or planes. */
RelaxationSetup successive_setup;

/* symbols.c */
SweepSymbol jacobi_symbol, l1_jacobi_symbol, chebyshev_symbol, successive_symbol, ilu_symbol;
