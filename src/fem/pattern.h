/* Which entries the matrix of a space has: all between the unknowns of sites that share a cell. */
#pragma once

#include "fem/space.h"

typedef struct {
    size_t *start;   /* of the neighbours of each site */
    int *neighbour;  /* increasing */
    int *offset;     /* of that neighbour's unknowns, in a row of the site; NULL for one field */
    int *row_length; /* of each site */
} Pattern;

bool find_pattern(Scope *scope, const MeshSpace *space, Pattern *pattern);
/* A matrix of zeros. */
Csr *pattern_matrix(Scope *scope, const MeshSpace *space, const Pattern *pattern);

/* Where the unknowns of another site begin in the rows of a site. */
static inline int pattern_offset(const Pattern *pattern, int site, int other) {
    size_t at = pattern->start[site];
    for (size_t count = pattern->start[site + 1] - at; count > 1; count -= count / 2)
        at += pattern->neighbour[at + count / 2] <= other ? count / 2 : 0;
    return pattern->offset ? pattern->offset[at] : (int)(at - pattern->start[site]);
}

enum { MAX_CELL_SITES = MAX_CELL_NODES + MAX_CORNERS };

/* Those of its nodes, and then those of the multipliers at its corners. Returns their number. */
static inline int cell_sites(const MeshSpace *space, int cell, int site[MAX_CELL_SITES]) {
    const Nodes *nodes = &space->numbering.nodes;
    int count = 0;
    for (; count < nodes->per_cell; count++)
        site[count] = space->owner[nodes_of_cell(nodes, cell)[count]];
    for (int k = 0; space->problem->form.has_multiplier && k <= nodes->dim; k++)
        site[count++] = nodes->count + site[k];
    return count;
}

static inline int site_size(const MeshSpace *space, int site) {
    return space->first[site + 1] - space->first[site];
}
