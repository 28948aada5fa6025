/* Multigrid on sparse matrices. A level is a matrix and a prolongation P; R is its transpose, and
 * the next matrix is R A P. P comes from nested spaces while there are any, and then from the
 * matrix. A complex matrix has a real P. */
#pragma once

#include "multigrid/cycle.h"
#include "multigrid/sparse/level.h"

typedef struct {
    CycleShape shape;
    const SparseSmoother *smoother;
    SweepOptions sweeps;
    bool takes_places; /* the smoother works by nodes, and on the lattice of a box */
    int nested_levels; /* so many come from the first coarsening, and the rest from the second */
    SparseCoarsening *nested, *algebraic;
    double strength;         /* see Descent */
    Restriction restriction; /* of the residual, between nested spaces */
    bool upwinds;            /* their coarse matrices */
    bool
        starts_on_grid; /* see on_grid.h; a cycle then takes the vectors of the system's operator */
    bool adds_sweeps;   /* where they cost next to nothing: on the grid, and on small levels */
    Scope *of_finest;   /* if set, it holds the given matrix, and is freed as soon as that may go */
    int levels;         /* 0 for as many as there can be */
    size_t coarsest_size;  /* a matrix with so few rows is not coarsened, */
    bool coarsens_finest;  /* unless it is the finest and this is set, */
    bool takes_all_nested; /* or it has a nested space and this is, or the levels are counted */
} SparseOptions;

enum { SWEEPS_ON_GRID = 3, SWEEPS_IF_SMALL = 2 };

/* `a` is the system's operator, or one like it, as a matrix. It need not outlive the call. The
 * description is left to the caller. */
Multigrid *sparse_multigrid(Scope *scope, const LinearSystem *system, const Csr *a,
                            const SparseOptions *options);

/* The coarsenings of sparse levels. */
/* By the spaces that a mesh has within its own: without the multipliers of a constraint, or with
 * them, for as long as the convection is weak enough for a coarser level. */
SparseCoarsening nested_coarsening, coupled_coarsening;
/* From the matrix: for diffusion, however rough; and for systems, by their near-null vectors. */
SparseCoarsening aggressive_coarsening, classical_coarsening, aggregation_coarsening;

/* Plain aggregates of up to four, for the K-cycle. */
SparseCoarsening pairwise_coarsening;

/* Turns the transpose of a nested P into half weighting or injection. */
void narrow_restriction(Csr *r, Restriction kind);

/* Adds to each pair of unknowns of one group the least diffusion with which their wind gives no
 * positive coupling. */
bool upwind_matrix(Scope *scope, Csr *a, const unsigned char *group);

/* May the coupled coarsening make a level below this one? */
bool resolves_convection(LevelMatrix m, int dim);

/* The smoothers of sparse levels. */
/* Gauss-Seidel by colours, in single precision; any Smoother; Gauss-Seidel on a complex matrix; and
 * Uzawa's, on a system with a constraint. */
extern const SparseSmoother coloured_smoother, textbook_smoother, complex_smoother, uzawa_smoother;

/* A real diffusion with the same strong couplings as a complex matrix. */
const Csr *real_likeness(Scope *scope, LevelMatrix matrix);
