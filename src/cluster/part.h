/* One rank's part of a system: a box of the grid, or a run of the rows of a matrix. */
#pragma once

#include "backends/hypre.h"
#include "discrete/spread.h"
#include "fd/assembler.h"

typedef struct {
    const Model *model; /* NULL for a matrix */
    Grid grid;
    int splits[3]; /* ranks along each axis */
    const Space *space;
    Assembler *assembler;
    const Csr *matrix;
    Share share;
    double unknowns; /* on all ranks */
    double *diagonal;
    /* Over all ranks: */
    double peclet, spread; /* spread: how much the ratio of the couplings along two axes varies */
    bool singular, negative_reaction;
} Part;

/* Splits the grid among the ranks. False without an error if it is too small for that. */
bool part_of_grid(Scope *scope, const Model *model, Part *part);
/* Assembles the right-hand side, and looks at the rows, which are not kept. Collective. */
bool part_survey(Scope *scope, Part *part, double *b);
bool part_of_matrix(Scope *scope, const Csr *a, Part *part);

/* Assembles the rows again, into hypre. Collective; NULL after an error. */
Hypre *part_to_hypre(Scope *scope, Part *part, const HypreMethod *method);

/* discrete.c: a Discrete that holds one rank's box of the grid. Guesses and readings are those of
 * the plain grid, on that box; the operator is left for hypre to hold. */
bool is_plain_on_grid(const Model *model);
/* Collective. The model must be such a one. */
Discrete *discretize_over_ranks(Scope *scope, const Model *model);
Part *part_of_discrete(Discrete *discrete);

/* save.c: as one .npy file. Collective. */
bool part_save(Scope *scope, const Part *part, const double *u, const char *path);
