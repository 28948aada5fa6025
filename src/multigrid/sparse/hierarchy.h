/* Multigrid on sparse matrices. A level is a matrix and a prolongation P; R is its transpose, and
 * the next matrix is R A P. P comes from nested spaces while there are any, and then from the
 * matrix. */
#pragma once

#include "linalg/linear_system.h"
#include "linalg/sweep.h"
#include "multigrid/cycle.h"
#include "multigrid/sparse/relax.h"

typedef enum { AMG_CLASSICAL, AMG_AGGREGATION } AmgKind;
extern const Family amg_family;

typedef struct {
    CycleShape shape;
    RelaxKind smoother;
    SweepOrder order; /* of RELAX_GAUSS_SEIDEL */
    double omega;
    bool uses_nesting;
    AmgKind amg;
    int levels;           /* 0 for as many as there can be */
    size_t coarsest_size; /* a matrix as small as this is not coarsened algebraically, */
    bool coarsens_finest; /* unless it is the finest and this is set, or the levels are counted */
} SparseOptions;

static inline bool is_too_small(const SparseOptions *o, int depth, int rows) {
    return (size_t)rows <= o->coarsest_size && !o->levels && (depth || !o->coarsens_finest);
}

/* `a` is the system's operator as a matrix, which need not outlive the call. The description is
 * left to the caller. */
Multigrid *sparse_multigrid(Scope *scope, const LinearSystem *system, const Csr *a,
                            const SparseOptions *options);
