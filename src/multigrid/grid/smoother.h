/* Relaxation of A u = f for a stencil: the smoothers of multigrid. */
#pragma once

#include "base/family.h"
#include "linalg/stencil.h"
#include "multigrid/grid/wavefront.h"

typedef enum {
    ORDER_LEX,
    ORDER_REVERSE,
    ORDER_RED_BLACK,
    ORDER_FOUR_COLOR,
    ORDER_DOWNSTREAM
} Ordering;

static inline bool is_by_colours(int ordering) {
    return ordering == ORDER_RED_BLACK || ordering == ORDER_FOUR_COLOR;
}

typedef struct Relaxation Relaxation;

/* What a smoother solves for at once. */
typedef enum { BY_POINTS, BY_LINES, BY_FACTORS, BY_PLANES } Reach;

typedef struct {
    Choice choice;
    bool (*setup)(Scope *scope, Relaxation *relaxation);
    Reach reach;
    bool takes_ordering;
    Ordering ordering;
    unsigned line_axes; /* a bit for each axis that it solves lines along */
} Smoother;

/* The colours that one stage relaxes in a slab, in order. A colour has a bit for each odd index. */
typedef struct {
    int count, colour[8];
} ColourStage;

struct Relaxation {
    const Smoother *smoother;
    const Stencil *a;
    double omega;
    Ordering ordering;
    /* A reversed sweep is the adjoint of the plain one. */
    void (*sweep)(const Relaxation *relaxation, double *u, const double *f, bool reversed);
    double operations; /* of one sweep */
    void *state;
    /* A sweep by colours has stages, which a wavefront can fuse with other work. */
    int stages;
    ColourStage stage[8];
    bool red_black_star; /* there are two stages, and their neighbours have the other colour */
    UniformStar uniform; /* its weights, if they are the same everywhere */
    bool has_plain_ends; /* the first and the last stage of a run of sweeps take omega = 1 */
};

/* Sweeps in a row on A u = f. */
typedef struct {
    const Relaxation *relaxation;
    double *u;
    const double *f;
    int count;
    bool reversed;
} SweepRun;

enum {
    SMOOTH_JACOBI,
    SMOOTH_GS,
    SMOOTH_RBGS,
    SMOOTH_SOR,
    SMOOTH_FOUR_COLOR,
    SMOOTH_XLINE,
    SMOOTH_YLINE,
    SMOOTH_ZLINE,
    SMOOTH_ALTLINE,
    SMOOTH_ILU,
    SMOOTH_PLANE
};
extern const Smoother smoothers[];
extern const Family smoother_family, ordering_family;

bool relaxation_create(Scope *scope, const Smoother *smoother, const Stencil *a, double omega,
                       Ordering ordering, Relaxation *relaxation);
/* Stages of repeated sweeps by colours, as a Wavefront asks for them. */
void relax_stages(const SweepRun *sweeps, const Span *spans, int count);
static inline double stage_omega(const SweepRun *sweeps, int stage) {
    const Relaxation *r = sweeps->relaxation;
    const bool is_end = stage == 0 || stage + 1 == sweeps->count * r->stages;
    return is_end && r->has_plain_ends ? 1 : r->omega;
}

/* red_black.c: those stages for a red_black_star. */
void red_black_setup(Relaxation *relaxation);
int tiled_arrays(const Relaxation *relaxation); /* see Wavefront */
void relax_star_stages(const SweepRun *sweeps, const Span *spans, int count);
/* A stage with omega = 1 forgets the old values of its colour, and leaves no residual there. These
 * are the colours whose values the sweeps read, and on which they leave a residual. */
Colours colours_read(const SweepRun *sweeps);
Colours colours_with_residual(const SweepRun *sweeps);

void colour_setup(Relaxation *relaxation);
/* Colour number `index` of an ordering by colours. */
int colour_in_order(Ordering ordering, int dim, int index);

/* The rows of the table. */
bool jacobi_setup(Scope *scope, Relaxation *relaxation);
bool gauss_seidel_setup(Scope *scope, Relaxation *relaxation);
bool line_setup(Scope *scope, Relaxation *relaxation);
bool ilu_setup(Scope *scope, Relaxation *relaxation);
bool plane_setup(Scope *scope, Relaxation *relaxation);
