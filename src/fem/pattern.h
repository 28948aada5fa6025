/* Which entries the matrix of a space has: all between the unknowns of sites that share a cell. */
#pragma once

#include "fem/space.h"

#include <string.h>

typedef struct {
    size_t *start;   /* of the neighbours of each site */
    int *neighbour;  /* increasing */
    int *offset;     /* of that neighbour's unknowns, in a row of the site; NULL for one field */
    int *row_length; /* of each site */
    /* For several fields, of each node: no condition ties or fixes its values. */
    bool *is_plain;
} Pattern;

bool find_pattern(Scope *scope, const MeshSpace *space, Pattern *pattern);
/* A matrix of zeros. */
Csr *pattern_matrix(Scope *scope, const MeshSpace *space, const Pattern *pattern);

enum { MAX_CELL_SITES = 56 }; /* its nodes and those of its multipliers, in whole vectors */

/* The places of some other sites among the neighbours of a site. It counts the neighbours that are
 * lower, for four sites at a time, which is faster than a search in rows so short. */
static inline void pattern_places(const Pattern *pattern, int site, const int other[MAX_CELL_SITES],
                                  int count, int place[MAX_CELL_SITES]) {
    typedef int Quad __attribute__((vector_size(4 * sizeof(int))));
    Quad wanted[MAX_CELL_SITES / 4], below[MAX_CELL_SITES / 4];
    const size_t quads = ((size_t)count + 3) / 4;
    memset(below, 0, quads * sizeof(Quad));
    memcpy(wanted, other, quads * sizeof(Quad));
    for (size_t e = pattern->start[site]; e < pattern->start[site + 1]; e++)
        for (size_t k = 0; k < quads; k++)
            below[k] -= wanted[k] > pattern->neighbour[e];
    memcpy(place, below, quads * sizeof(Quad));
}

/* Those of its nodes, and then those of the multipliers at its first nodes. Returns their number.
 */
static inline int cell_sites(const MeshSpace *space, int cell, int site[MAX_CELL_SITES]) {
    const Nodes *nodes = &space->numbering.nodes;
    int count = 0;
    for (; count < nodes->per_cell; count++)
        site[count] = space->owner[nodes_of_cell(nodes, cell)[count]];
    for (int k = 0; k < space->multiplier_nodes; k++)
        site[count++] = nodes->count + site[k];
    return count;
}

static inline int site_size(const MeshSpace *space, int site) {
    return space->first[site + 1] - space->first[site];
}
