/* Multigrid cycles, on levels of any kind. A level supplies one function: a pass. */
#pragma once

#include "backends/direct.h"
#include "base/family.h"

typedef enum {
    CYCLE_V,
    CYCLE_W,
    CYCLE_F,
    CYCLE_TWO_GRID,
    CYCLE_FMG,
    CYCLE_NESTED,
    CYCLE_K
} CycleKind;
extern const Family cycle_family;

typedef enum {
    ADD_NOTHING,
    ADD_CORRECTION, /* u += P (the coarser u) */
    ADD_SOLUTION    /* the same for full multigrid, by a higher order if the level has one */
} Prolongation;

/* One pass over a level: bring in the coarser u, smooth, and send the residual down. */
typedef struct {
    bool from_zero; /* take u to be 0, whatever it holds; with no other work, leave it untouched */
    Prolongation interpolate;
    int sweeps;
    bool reversed;
    bool restricts; /* coarser f = R (f - A u) */
    bool is_data;   /* that residual is the problem's own right-hand side, for full multigrid */
    bool measures;  /* return the squared norm of the residual */
} Pass;

typedef struct Level Level;
struct Level {
    Level *coarser;
    Operator a;      /* a sparse level gives only its sizes here, but for the K-cycle */
    double *u, *f;   /* the finest level works on the caller's vectors */
    double **krylov; /* three more, for the K-cycle */
    /* The rest is unused on the coarsest level, which is solved directly. */
    double (*pass)(Level *level, double *u, const double *f, Pass pass);
    void *state;
    const char *smoother;
    double residual_operations;
    double sweep_operations, transfer_operations; /* the latter, of R and P together */
    int extra_cycles;                             /* that full multigrid needs here */
    double seconds;
};

typedef struct {
    CycleKind kind;
    int pre, post;
    int coarse_extra; /* added to the post-sweeps below the finest level: a variable V-cycle */
    bool mirrored;    /* the post-sweeps are the adjoints of the pre-sweeps */
    bool bounds_work; /* only a level that is much smaller gets a second visit */
} CycleShape;

typedef struct {
    CycleShape shape;
    Level *finest;
    int level_count;
    Factors coarsest;
    double *residual, *change; /* for a hierarchy of one level */
    const double
        *restricted; /* the data that multigrid_take_data has sent down, until they are used */
    const char *description; /* "V(2,1), rbgs smoother, ..." */
    const char *label;       /* the same with no space or comma: "V(2+1):rbgs" */
    bool semicoarsens, has_cubics;
} Multigrid;

/* Counts the levels and gives them their vectors. Factors the coarsest, unless it has an inverse.
 */
bool multigrid_finish(Scope *scope, Multigrid *mg);

/* z = M r: one cycle from zero. */
void multigrid_apply(Multigrid *mg, double *z, const double *r);

static inline bool starts_full(int kind) {
    return kind == CYCLE_FMG || kind == CYCLE_NESTED;
}

/* The same, but a full multigrid pass if the shape asks for one. */
void multigrid_start(Multigrid *mg, double *z, const double *r);

/* What an iteration may assume of u. */
typedef enum {
    STEP_FROM_ZERO,        /* it is the first, and u is 0 */
    STEP_FROM_GUESS,       /* it is the first */
    STEP_AFRESH_FROM_ZERO, /* u is 0, but the iteration is to be like a later one */
    STEP_AFRESH,           /* u and f have changed since the last one */
    STEP_CONTINUED         /* they are as the last one left them */
} StepStart;

static inline bool is_first_step(StepStart start) {
    return start <= STEP_FROM_GUESS;
}

/* Full multigrid from zero begins by restricting f. This does so ahead of the first iteration, and
 * returns the norm of f. The levels must be grids. */
double multigrid_take_data(Multigrid *mg, const double *f);

/* One iteration on A u = f. Returns the norm of the new residual. */
double multigrid_iterate(Multigrid *mg, double *u, const double *f, StepStart start);

/* The arithmetic of one cycle, and of the first iteration, which may be a full multigrid pass. */
double multigrid_operations(const Multigrid *mg);
double multigrid_first_operations(const Multigrid *mg);

/* Sets the description and the label from the hierarchy as it was built. `smoother` describes that
 * of the given name, and `details` follows the count of the levels. */
void multigrid_describe(Scope *scope, Multigrid *mg, const char *smoother_name,
                        const char *smoother, const char *details);
