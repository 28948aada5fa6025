/* Exact solves on blocks of the unknowns of a matrix: nodes, lines, planes or subdomains. */
#pragma once

#include "backends/direct.h"

typedef struct {
    const Csr *members; /* the columns of row b are the unknowns of block b, in increasing order */
    double **dense;     /* the inverse of each small block, by rows */
    Factors *factors;   /* of the others */
    double *in, *out;   /* a place for each member, so that blocks can be solved side by side */
    double operations;  /* of a solve on each */
} Blocks;

/* The unknowns with equal keys form a block, and the blocks follow their keys. */
Csr *group_by_key(Scope *scope, const long long *key, int count);

/* Refuses a singular block, for `user`. */
bool blocks_create(Scope *scope, const Operator *a, const Csr *members, const char *user,
                   Blocks *blocks);

/* From the block's part of `in` to that of `out`. */
void block_solve(const Blocks *blocks, int block);
