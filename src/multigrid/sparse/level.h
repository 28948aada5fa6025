/* What the one builder of sparse hierarchies is given: a coarsening and a smoother. */
#pragma once

#include "multigrid/grid/coarsening.h"
#include "multigrid/relaxation.h"

/* The matrix of one level. */
typedef struct {
    const Csr *a;
    const Csr *imaginary; /* with the same pattern, if it is complex; `a` is then the real part */
    int multipliers;      /* of a constraint; they are the last unknowns */
    const unsigned char *group; /* of each unknown, if there are several kinds */
    const Stencil *stencil;     /* the same matrix, if the level is swept on its grid */
    const int *node;            /* of each unknown, if a node has several and they are known */
} LevelMatrix;

/* What a coarsening keeps from level to level. */
typedef struct {
    Scope *scope; /* holds the near-null vectors until all levels are made */
    const LinearSystem *system;
    int depth, nested; /* the levels so far, and how many are to come from nested spaces */
    double strength;   /* the threshold of a strong coupling; NaN for its own */
    NearNull near_null;
    double finest_entries;
    bool starts_on_grid, has_even_couplings;
    int coarse_multipliers; /* it sets this, if there are any */
} Descent;

/* Returns P, which has no columns if smoothing alone will do. NULL ends the hierarchy. */
typedef const Csr *SparseCoarsening(Scope *scope, Descent *descent, LevelMatrix fine);

/* Some sweeps on A u = f. */
typedef struct {
    double *u, *spare;
    const double *f;
    int count;
    bool from_zero, reversed;
} Sweeps;

typedef struct {
    const Smoother *smoother; /* for textbook_smoother */
    SweepSettings settings;
    const Places *places;
    bool is_revisited; /* the level gets a second visit, which starts from a smooth u */
} SweepOptions;

static inline double threshold_of(const Descent *descent, double usual) {
    return isnan(descent->strength) ? usual : descent->strength;
}

/* Each keeps its matrix in the storage that suits it. */
typedef struct {
    const char *name; /* NULL if it is that of the Smoother */
    /* Returns its state, and sets the arithmetic of a sweep beyond that of a residual. */
    void *(*create)(Scope *scope, LevelMatrix matrix, SweepOptions options, double *operations);
    void (*smooth)(const void *state, Sweeps sweeps);
    /* spare = f - A u, after those sweeps. NULL if they leave it there. */
    void (*residual)(const void *state, Sweeps sweeps);

    bool takes_unsorted_rows;
} SparseSmoother;
