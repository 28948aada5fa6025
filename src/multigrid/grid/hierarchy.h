/* Geometric multigrid on any grid size. */
#pragma once

#include "discrete/system.h"
#include "multigrid/cycle.h"
#include "multigrid/grid/coarsening.h"
#include "multigrid/grid/smoother.h"

/* For a choice that the user left open. */
enum { UNNAMED = -1 };

typedef enum { INTERPOLATE_LINEAR, INTERPOLATE_OPERATOR, INTERPOLATE_CUBIC } Interpolation;
typedef enum { COARSE_REDISCRETIZE, COARSE_GALERKIN, COARSE_UPWINDED } CoarseKind;
typedef enum { FMG_CUBIC, FMG_LINEAR } FmgInterpolation;

/* The last two serve plane smoothing, and have no names. */
typedef enum {
    COARSEN_FULL,
    COARSEN_SEMI,
    COARSEN_X,
    COARSEN_Y,
    COARSEN_XY,
    COARSEN_Z,
    COARSEN_XZ,
    COARSEN_YZ,
    COARSEN_XYZ,
    COARSEN_ACROSS_PLANES,
    COARSEN_IN_PLANES
} Coarsening;

/* A bit for each axis that a coarsening names; 0 if it names none. */
static inline unsigned named_axes(int coarsening) {
    return coarsening >= COARSEN_X && coarsening <= COARSEN_XYZ
               ? (unsigned)(coarsening - COARSEN_X) + 1
               : 0;
}

extern const Family fmg_interpolation_family, restriction_family, interpolation_family,
    coarse_family, coarsening_family;

typedef struct {
    int cycle;
    const Smoother *smoother;
    int ordering;
    double omega;
    int degree; /* these two are as in SweepSettings */
    Interval interval;
    double coarse_omega;         /* on all but the finest grid; 0 for the same */
    bool plain_ends;             /* see Relaxation */
    double overcorrection;       /* the coarse-grid correction is enlarged by this share */
    int pre, post, coarse_extra; /* see CycleShape */
    int levels;                  /* 0 for as many as there can be */
    size_t coarsest_points;      /* a grid as small as this is not coarsened */
    int restriction;
    int interpolation, coarse; /* UNNAMED leaves the choice to each level */
    int fmg_interpolation;
    int coarsening;
    bool one_sided;   /* weights from an unsymmetric operator are WEIGHTS_ONE_SIDED */
    bool mirrored;    /* the post-sweeps are the adjoints of the pre-sweeps */
    bool monotone;    /* work on the monotone second-order twin of the system */
    bool single;      /* the sweeps may take their weights in single precision */
    bool bounds_work; /* a W-cycle goes once to a sparse level that is not much smaller */
    bool rough;       /* the solution has kinks, so full multigrid does without cubics */
} MultigridOptions;

static inline SweepSettings sweep_settings(const MultigridOptions *o, double omega) {
    return (SweepSettings){omega, o->ordering, o->degree, o->interval};
}

/* How one level is coarsened. */
typedef struct {
    bool along[3];
    Interpolation interpolation;
    CoarseKind coarse;
    WeightSource weights;
} Recipe;

/* That of the finest level, whose operator is `a`. */
Recipe finest_recipe(const LinearSystem *system, const Stencil *a, const MultigridOptions *options);

Multigrid *grid_multigrid(Scope *scope, const LinearSystem *system,
                          const MultigridOptions *options);
