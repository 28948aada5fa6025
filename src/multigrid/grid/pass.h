/* A level on a grid, and its pass. With a smoother by colours, interpolation, all the sweeps and
 * restriction are one wavefront, and the residual is never stored. */
#pragma once

#include "multigrid/cycle.h"
#include "multigrid/grid/closing.h"

/* The state of a Level. */
typedef struct {
    const Stencil *a;
    Grid grid;
    Transfer transfer;
    Relaxation relaxation;
    const Polynomials *of_solution, *of_correction; /* each NULL where P serves */
    bool keeps_boundary_values;                     /* when it restricts the data */
    double correction_factor;                       /* on P e, for ADD_CORRECTION */
    PassWorker **workers;                           /* one for each thread */
    int worker_count;
    double *row_norm;
} GridLevel;

/* Makes the state, whose transfer and relaxation are set up, serve a level. */
bool grid_level_attach(Scope *scope, GridLevel *state, Level *level);
