/* Geometric multigrid on any grid size. */
#pragma once

#include "backends/direct.h"
#include "multigrid/coarsening.h"
#include "multigrid/smoother.h"
#include "multigrid/traits.h"

/* For a choice that the user left open. */
enum { UNNAMED = -1 };

typedef enum { CYCLE_V, CYCLE_W, CYCLE_F, CYCLE_TWO_GRID, CYCLE_FMG, CYCLE_NESTED } CycleKind;
typedef enum { INTERPOLATE_LINEAR, INTERPOLATE_OPERATOR } Interpolation;
typedef enum { COARSE_REDISCRETIZE, COARSE_GALERKIN } CoarseKind;
/* The last two serve plane smoothing, and have no names. */
typedef enum { COARSEN_FULL, COARSEN_SEMI, COARSEN_ACROSS_PLANES, COARSEN_IN_PLANES } Coarsening;

extern const Family cycle_family, restriction_family, interpolation_family, coarse_family,
    coarsening_family;

typedef struct {
    int cycle;
    const Smoother *smoother;
    int ordering;
    double omega;
    double coarse_omega; /* on all but the finest grid; 0 for the same */
    int pre, post;
    int levels;             /* 0 for as many as there can be */
    size_t coarsest_points; /* a grid as small as this is not coarsened */
    int restriction;
    int interpolation, coarse; /* UNNAMED leaves the choice to each level */
    int coarsening;
    bool mirrored; /* the post-sweeps are the adjoints of the pre-sweeps */
    bool twin;     /* work on the system's monotone twin */
    bool rough;    /* the solution has kinks, so full multigrid does without cubics */
} MultigridOptions;

typedef struct Level Level;
struct Level {
    const Stencil *a;
    Grid grid;
    Traits traits;
    Level *coarser;
    Transfer transfer;
    Interpolation interpolation;
    CoarseKind made_by; /* how the next level's operator was made */
    Relaxation relaxation;
    double *u, *f;   /* the finest level works on the caller's vectors */
    double *scratch; /* for each thread: three slabs of residuals, and the transfer's lines */
    Span *cached;    /* for each thread: which slabs those are */
    double *row_norm;
    double seconds;
};

typedef struct {
    MultigridOptions options;
    const LinearSystem *system;
    Level *finest;
    int level_count;
    Factors coarsest;
    double *residual, *change; /* for a hierarchy of one level */
} Multigrid;

Multigrid *multigrid_create(Scope *scope, const LinearSystem *system,
                            const MultigridOptions *options);

/* z = M r: one cycle from zero. */
void multigrid_apply(Multigrid *mg, double *z, const double *r);

/* Iteration number `iteration`, from 1, on A u = f. u must be as the last call left it, and
 * `zero` says that it is still 0. Returns the norm of the new residual. */
double multigrid_iterate(Multigrid *mg, double *u, const double *f, int iteration, bool zero);

/* The arithmetic of one cycle, and of the first iteration, which may be a full multigrid pass. */
double multigrid_operations(const Multigrid *mg);
double multigrid_first_operations(const Multigrid *mg);

/* "V(2,1), rbgs smoother, ..." */
const char *multigrid_describe(Scope *scope, const Multigrid *mg);
