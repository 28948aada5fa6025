/* Runs an assembler over the rows of a space, and stores what it gives. At a fault these return
 * NULL or false, and the assembler knows the cause. */
#pragma once

#include "fd/assembler.h"
#include "linalg/csr.h"
#include "linalg/stencil.h"

/* Where the rows of an assembler go. */
typedef struct {
    Assembler *assembler;
    const Layout *layout; /* of the right-hand side */
    const double *state;
    const Stencil *stencil;
    double *rhs;
} Sink;

const Stencil *assemble_stencil(Scope *scope, const Space *space, bool symmetric, Sink sink);
/* For a part with ghosts, whose rows stay empty. */
const Csr *assemble_sparse(Scope *scope, const Space *space, Sink sink);
/* Keeps only the right-hand side, if the sink has one. */
bool run_rows(const Space *space, Sink sink);
