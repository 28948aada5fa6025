/* Multigrid on sparse matrices. A level is a matrix and a prolongation P; R is its transpose, and
 * the next matrix is R A P. P comes from nested spaces while there are any, and then from the
 * matrix. */
#pragma once

#include "linalg/linear_system.h"
#include "multigrid/cycle.h"
#include "multigrid/sparse/relax.h"

typedef enum { AMG_CLASSICAL, AMG_AGGREGATION } AmgKind;
extern const Family amg_family;

typedef struct {
    CycleShape shape;
    RelaxKind smoother;
    double omega;
    bool uses_nesting;
    AmgKind amg;
    int levels;           /* 0 for as many as there can be */
    size_t coarsest_size; /* a matrix as small as this is not coarsened algebraically */
} SparseOptions;

/* `a` is the system's operator as a matrix, which need not outlive the call. The description is
 * left to the caller. */
Multigrid *sparse_multigrid(Scope *scope, const LinearSystem *system, const Csr *a,
                            const SparseOptions *options);
