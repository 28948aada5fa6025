/* One rank's part of a system: a box of the grid, or a run of the rows of a matrix. */
#pragma once

#include "backends/hypre.h"
#include "discretize/assembler.h"
#include "linalg/csr.h"

typedef struct {
    const Model *model; /* NULL for a matrix */
    Grid grid;
    int splits[3];      /* ranks along each axis */
    const Space *space; /* NULL if the box is empty */
    Assembler *assembler;
    const Csr *matrix;
    Share share;
    double unknowns; /* on all ranks */
    double *b, *diagonal;
    /* Over all ranks: */
    double peclet, spread; /* spread: how much the ratio of the couplings along two axes varies */
    bool singular, negative_reaction;
} Part;

/* Both are collective. The first assembles the right-hand side and looks at the rows, which are
 * not kept. */
bool part_of_grid(Scope *scope, const Model *model, const int cells[3], Part *part);
bool part_of_matrix(Scope *scope, const Csr *a, const double *b, Part *part);

/* Assembles the rows again, into hypre. Collective; NULL after an error. */
Hypre *part_to_hypre(Scope *scope, Part *part, const HypreMethod *method);

/* The node of local unknown number `index`. */
void part_node(const Part *part, size_t index, int node[3]);
/* The volume of that node's cell over h^d. */
double part_volume(const Part *part, const int node[3]);
