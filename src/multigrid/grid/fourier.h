/* Local Fourier analysis: a smoother, and a cycle on two or three grids, which are infinite and
 * have one stencil each. */
#pragma once

#include "multigrid/grid/hierarchy.h"
#include "multigrid/harmonics.h"

enum { FOURIER_LEVELS = 3 };

typedef struct {
    FrozenStencil a, factors;
    Interval interval;
    FrozenStencil p, r; /* to and from the next level; as in transfer.h */
} FourierLevel;

typedef struct {
    Scope *scope;
    int dim;
    MultigridOptions options; /* complete */
    FourierLevel *level;
    unsigned coarsened; /* a bit for each axis */
    int direction[3];   /* of a lexicographic sweep */
    int node[3];        /* where the stencil was taken */
} Fourier;

/* Takes the stencil at the node nearest to a point that the coarse grids have too, which is all
 * that smoothing needs. False, with no error, if that node has no couplings. */
bool fourier_freeze(Scope *scope, const Grid *grid, const Operator *a, const double point[3],
                    const MultigridOptions *options, Fourier *fourier);

/* Readies the smoother of a level, once that has its stencil. */
void fourier_prepare_level(const Fourier *fourier, int level);

/* The weights of a stencil at a node of its grid. */
void take_stencil(const Stencil *a, const int node[3], FrozenStencil *frozen);

/* Colours mix the harmonics, so their smoothing factor is an eigenvalue problem. */
static inline bool fourier_mixes_modes(const Fourier *f) {
    return is_by_colours(f->options.ordering);
}

/* The worst over the frequencies: rho(Q S^v)^(1/v) for v sweeps, and the radius of the cycle on 2
 * or 3 grids. */
double smoothing_factor(const Fourier *fourier);
double cycle_factor(const Fourier *fourier, int levels);

/* The omega with the least smoothing factor. */
double best_smoothing_omega(Fourier fourier);

/* At one frequency in [-pi, pi]: how much one sweep leaves of that mode, and the radius of the
 * two-grid cycle on its harmonics. */
void fourier_symbol(const Fourier *fourier, const double theta[3], double *smoothing,
                    double *two_grid);

/* Where a sweep turns a high mode into a low one, the first of those says nothing of smoothing.
 * This is the smoothing factor of its harmonics in that case, and otherwise the same. */
double smoothing_of_mode(const Fourier *fourier, const double theta[3]);
