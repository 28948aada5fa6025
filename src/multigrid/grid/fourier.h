/* Local Fourier analysis: a smoother and a two-grid cycle on an infinite grid with one stencil.
 * A low frequency and its 2^d - 1 high harmonics span a space that all the parts keep. */
#pragma once

#include "multigrid/grid/hierarchy.h"

typedef struct {
    Scope *scope;
    int dim;
    MultigridOptions options; /* complete */
    double fine[CODE_COUNT], coarse[CODE_COUNT], p[CODE_COUNT], r[CODE_COUNT];
    unsigned coarsened; /* a bit for each axis; only the smoothing factor takes fewer than all */
    int direction[3];   /* of a lexicographic sweep */
    int node[3];        /* where the stencil was taken */
} Fourier;

/* Takes the stencil at the even node nearest to a point, which is all that smoothing needs. False,
 * with no error, if that node has no couplings. */
bool fourier_freeze(Scope *scope, const Grid *grid, const Stencil *a, const double point[3],
                    const MultigridOptions *options, Fourier *fourier);
/* The weights of a stencil at a node of its grid. */
void take_stencil(const Stencil *a, const int node[3], double weights[CODE_COUNT]);

static inline bool fourier_covers(const Smoother *smoother) {
    return smoother->setup == jacobi_setup || smoother->setup == gauss_seidel_setup ||
           smoother->setup == line_setup;
}

/* Colours and lines mix the harmonics, so their smoothing factor is an eigenvalue problem. */
static inline bool fourier_mixes_modes(const Fourier *f) {
    return f->options.smoother->line_axes || is_by_colours(f->options.ordering);
}

/* The worst over the frequencies: rho(Q S^v)^(1/v) for v sweeps, and the radius of the cycle. */
double smoothing_factor(const Fourier *fourier);
double two_grid_factor(const Fourier *fourier);
/* The omega with the least smoothing factor. */
double best_smoothing_omega(Fourier fourier);

/* At one frequency in [-pi, pi]: how much one sweep leaves of that mode, and the radius of the
 * cycle on its harmonics. */
void fourier_symbol(const Fourier *fourier, const double theta[3], double *smoothing,
                    double *two_grid);
/* Where a sweep turns a high mode into a low one, the first of those says nothing of smoothing.
 * This is the smoothing factor of its harmonics in that case, and otherwise the same. */
double smoothing_of_mode(const Fourier *fourier, const double theta[3]);
