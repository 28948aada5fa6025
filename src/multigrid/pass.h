/* One pass over a level: bring in a correction, smooth, and send the residual down. With a
 * smoother by colours all of that is one wavefront, and the residual is never stored. */
#pragma once

#include "multigrid/multigrid.h"

typedef enum { BRING_NOTHING, BRING_CORRECTION, BRING_CUBIC } Bring;

typedef struct {
    bool zero; /* take u to be 0, whatever it holds */
    Bring bring;
    int sweeps;
    bool reversed;
    bool restricts; /* coarser f = R (f - A u) */
    bool norm;
} Pass;

bool pass_prepare(Scope *scope, Level *level);

/* Returns the squared norm of the residual, if it was asked for. With `zero`, nothing to bring
 * and no sweeps, u is left untouched. */
double pass_run(Level *level, double *u, const double *f, Pass pass);
