/* A sparse matrix for cycles on systems, in single precision and in dense blocks that couple the
 * two or three unknowns of one node to those of another. A block has one column index, and its
 * products need no gathering. The nodes whose first row is in one run of BLOCK_ROWS are stored
 * together. */
#pragma once

#include "linalg/sliced.h"

enum { WIDEST_NODE = 3 };

/* A condition may have taken some of its unknowns; the weights in their place are 0. */
typedef struct {
    int first, size;
    uint32_t end[RUNS]; /* of its blocks, which begin where those of the node before end */
    /* Block after block, by columns. On a uniform mesh most nodes have the same, which are stored
     * once. */
    const float *weight[RUNS];
} NodeRow;

typedef struct {
    int count;
    NodeRow *node;
    int *column[RUNS]; /* the first of each block */
    /* The couplings within each node, by rows. They take up the rounding errors of the others, so
     * that a shift of any one unknown has its exact product. */
    double *own;
} NodeRun;

typedef struct {
    int rows, width, runs;
    int *first_of; /* for each row, the first of its node; needed only for the set-up */
    bool has_gaps; /* a node has fewer unknowns than the width */
    NodeRun *run;
} NodalBlocks;

/* From the `node` of each row, which may be NULL. False if blocks would take more room
 * than slices, or after an error. */
bool find_nodes(Scope *work, const Csr *a, const int *node, NodalBlocks *blocks);

/* Stores `scale` times A. The couplings to nodes whose first row has an earlier `turn` are kept
 * apart. */
bool nodal_blocks_fill(Scope *scope, const Csr *a, const int *turn, double scale,
                       NodalBlocks *blocks);

/* Adds the products with x over one kind of the blocks of a node, to a sum for each column of a
 * block. `way` is as for fetch_ahead. The lanes beyond the width get numbers of no meaning. */
static inline __attribute__((always_inline)) void add_blocks(DoubleQuad sum[WIDEST_NODE], int width,
                                                             const NodeRun *run,
                                                             const NodeRow *node, int kind,
                                                             const double *x, ptrdiff_t way) {
    const int *end = run->column[kind] + node->end[kind];
    const float *weight = node->weight[kind];
    for (const int *column = run->column[kind] + node[-1].end[kind]; column < end; column++) {
        const double *own = x + *column;
        fetch_ahead(weight, 3 * way);
        for (int c = 0; c < width; c++, weight += width) {
            float w[4];
            memcpy(w, weight, sizeof w);
            sum[c] += (DoubleQuad){w[0], w[1], w[2], w[3]} * own[c];
        }
    }
    fetch_ahead(end, way);
}
