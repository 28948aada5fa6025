/* The table of smoothers, and their forms for a stencil. */
#pragma once

#include "multigrid/grid/transfer.h"
#include "multigrid/grid/wavefront.h"
#include "multigrid/relaxation.h"

/* Sweeps in a row on A u = f. */
typedef struct {
    const Relaxation *relaxation;
    double *u;
    const double *f;
    int count;
    bool reversed;
    /* The vectors that the same pass interpolates from and restricts to, or NULL. The sweeps fetch
     * their rows meanwhile. */
    const Transfer *transfer;
    const double *coarse_u, *coarse_f;
    int band_width; /* in points of a half row; 0 if there are no bands */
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
    SMOOTH_PLANE,
    SMOOTH_SGS,
    SMOOTH_SSOR,
    SMOOTH_L1_JACOBI,
    SMOOTH_CHEBYSHEV
};
extern const Smoother smoothers[];
extern const Family smoother_family, ordering_family;

/* "lex sor smoother with omega = 1.1"; `kind` is the word after the name. */
const char *describe_sweeps(Scope *scope, const Smoother *smoother, SweepSettings settings,
                            const char *kind);
/* Stages of repeated sweeps by colours, as a Wavefront asks for them. */
void relax_stages(const SweepRun *sweeps, Span span);
static inline double stage_omega(const SweepRun *sweeps, int stage) {
    const Relaxation *r = sweeps->relaxation;
    const bool is_end = stage == 0 || stage + 1 == sweeps->count * r->stages;
    return is_end && r->has_plain_ends ? 1 : r->omega;
}

/* red_black.c: those stages for a red_black_star. */
void red_black_setup(Relaxation *relaxation);
int tiled_arrays(const Relaxation *relaxation); /* see Wavefront */
int first_front(const SweepRun *sweeps);        /* likewise */
void relax_star_stages(const SweepRun *sweeps, Span span);
/* In 2D the kernel takes two fronts at once, if they have the same stages. It also does some of the
 * work around them; see StarStages. */
typedef struct {
    const ScaledSum *before, *after;
    double *residual; /* the start of the row */
} Surroundings;

/* The width for which the rows that these sweeps have in use stay in the cache. */
int suited_band_width(const SweepRun *sweeps);
int count_bands(const SweepRun *sweeps);
/* Its points in a half row, without a seam at its end. The last band takes the padding too. */
PointRun band_points(const SweepRun *sweeps, int band);
bool are_paired(const SweepRun *sweeps, const Front fronts[2]);
void relax_star_pair(const SweepRun *sweeps, const Front fronts[2], const Surroundings work[2]);
/* A stage with omega = 1 forgets the old values of its colour, and leaves no residual there. These
 * are the colours whose values the sweeps read, and on which they leave a residual. */
Colours colours_read(const SweepRun *sweeps);
Colours colours_with_residual(const SweepRun *sweeps);

void colour_setup(Relaxation *relaxation);
/* ordered_lines.c: lines in any order but zebra. */
bool ordered_lines_setup(Scope *scope, Relaxation *relaxation);

/* Alternating lines leave out an axis that has no couplings, unless none has any. */
static inline unsigned coupled_line_axes(const Relaxation *r) {
    unsigned coupled = 0;
    for (int a = 0; a < r->a->layout.dim; a++)
        coupled |= shape_has(r->a->shape, CENTRE + code_stride(a)) ? 1U << a : 0;
    return r->smoother->line_axes & coupled ? r->smoother->line_axes & coupled : 1;
}

/* 1 / pivot. A line of a singular problem may be singular too; its last unknown then stays as it
 * is. */
static inline double line_reciprocal(double pivot, double diagonal) {
    return 1 / (fabs(pivot) > ROW_ROUNDING * fabs(diagonal) ? pivot : HUGE_VAL);
}

/* The rows of the table. */
RelaxationSetup jacobi_setup, gauss_seidel_setup, line_setup, ilu_setup, plane_setup;
