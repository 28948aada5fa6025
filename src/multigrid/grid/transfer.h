/* Between a grid and the next coarser one. Along each coarsened axis, the unknowns at even nodes
 * are the coarse points, so any count n goes to about n / 2.
 *
 * A periodic axis with an odd count keeps two neighbours, across its seam. The coarse points are
 * then stored one place further round, so that the next coarsening merges that short cell.
 * Indices here are those before this rotation. */
#pragma once

#include "geometry/grid/rows.h"
#include "kernels/kernels.h"

/* For each coarse point, its weights at the fine points around it: a column of the
 * interpolation P, or a row of the restriction R. R is not divided by 2^d. */
typedef struct {
    bool constant;
    double value[CODE_COUNT];
    RowStore rows; /* always there, unless the weights are constant and no product needs them */
} Weights;

/* The coarse indices that a fine index draws on, along one axis. */
typedef struct {
    int count, index[4];
    int offset[4];    /* of the fine index from each */
    double weight[4]; /* for polynomials */
} Parents;

typedef struct {
    Layout fine, coarse;
    bool along[3], rotated[3];
    int count, code[CODE_COUNT], slot[CODE_COUNT]; /* the offsets, nearest first */
    /* A coarse row is one run in plain order if x is coarsened, and else its two halves. */
    int runs;
    ptrdiff_t run_stride, line; /* room for a run of weights, and for a line of scratch */
    Weights p, r;
    const double *ones;       /* the weights at the coarse points themselves; 0 beyond the grid */
    const Parents *linear[3]; /* for each fine index along y and z */
    /* By run and by the index of a code: where its points start in a fine row, and its weights in a
     * record. */
    ptrdiff_t column[2][CODE_COUNT], place[2][CODE_COUNT];
} Transfer;

bool transfer_create(Scope *scope, const Layout *fine, const bool along[3], Transfer *transfer);

/* The fine index at offset o from coarse point c; -1 if there is none. */
int transfer_fine_index(const Transfer *t, int axis, int c, int o);
/* The coarse point at a fine index; -1 if there is none. */
int transfer_coarse_index(const Transfer *t, int axis, int i);

static inline int transfer_run_length(const Transfer *t, int run) {
    return t->along[0] ? t->coarse.n[0] : layout_half_count(&t->coarse, run);
}

/* Where a record holds the weights of a code for the points `shift` beyond those of a run. */
static inline ptrdiff_t transfer_place(const Transfer *t, int code, int run, int shift) {
    const int i = run + shift;
    return MARGIN + (t->slot[code] * t->runs + (t->along[0] ? 0 : i & 1)) * t->run_stride +
           (t->along[0] ? i : (i + 2) / 2 - 1);
}

/* The stored weights there, in coarse row (j, k), which must exist. */
static inline const double *transfer_weights(const Transfer *t, const Weights *w, int code, int run,
                                             int shift, int j, int k) {
    const double *record =
        code == CENTRE && !w->constant ? t->ones : w->rows.record[j + k * t->coarse.n[1]];
    return record + transfer_place(t, code, run, shift);
}

/* Stores a line of values, by coarse index, as a row. The line needs a spare place before it. */
void transfer_store_line(const Transfer *t, double *row, double *line);

/* One thread's scratch for the functions below has so many lines: one for each coarse row that a
 * fine one draws on. */
enum { TRANSFER_LINES = 4 };

/* A coarse row is stored as its even values and, `half` further, its odd ones. In a line of scratch
 * they go from index -2 to n + 1. */
static inline ptrdiff_t scratch_half(const Transfer *t) {
    return t->coarse.half + MARGIN;
}

static inline ptrdiff_t split_place(ptrdiff_t half, int i) {
    return (i & 1) * half + (i + 2) / 2 - 1;
}

/* Gives the last term the values of such a row from index i on. */
static inline void read_split(Terms *terms, const double *row, ptrdiff_t half, int i) {
    terms->x[terms->count - 1] = row + split_place(half, i);
    terms->odd[terms->count - 1] = row + split_place(half, i + 1);
}

/* The residual r around a coarse row. */
typedef struct {
    const double *rows[3][3]; /* by 1 + dz and 1 + dy; NULL where there is none */
    Colours colours;          /* beyond these, r is taken to be 0 */
    PointRun points;          /* of each run, which are wanted; all, if x is periodic */
} Restrictand;

/* Coarse row (j, k) of f = R r. */
void transfer_restrict(const Transfer *t, const Restrictand *r, int j, int k, double *f,
                       double *scratch);
/* The same as a sum for each run, unless x is periodic. */
void plan_restriction(const Transfer *t, const Restrictand *r, int j, int k, double *f,
                      ScaledSum *sums);
/* Amends coarse = R fine, for a right-hand side. Full weighting averages the Dirichlet values in it
 * along their side, which shifts them by O(h^2): often more than the discretization error. */
void transfer_keep_boundary_values(const Transfer *t, const Grid *grid, const double *fine,
                                   double *coarse);
/* u += factor P e, or u = factor P e, at the points of some colours. */
typedef struct {
    const double *e;
    double *u;
    bool adds;
    double factor;
    Colours colours;
    PointRun points; /* of each half row */
} Interpolant;

static inline bool is_interpolated(const Transfer *t, const Interpolant *job, int parity, int j,
                                   int k) {
    return job->colours & layout_colour(&t->fine, parity, j, k);
}

/* The sums for the two halves of fine row (j, k). */
void plan_interpolation(const Transfer *t, const Interpolant *job, int j, int k, double *scratch,
                        ScaledSum sums[2]);
/* Makes those sums, with no terms as yet. */
void begin_interpolation(const Transfer *t, const Interpolant *job, int j, int k, bool constant,
                         ScaledSum sums[2]);

static inline ptrdiff_t transfer_coarse_row(const Transfer *t, int j, int k) {
    return layout_row(&t->coarse, j + t->rotated[1], k + t->rotated[2]);
}

/* polynomials.c: interpolation through the nearest 2 or 4 coarse points along each axis. */

typedef struct Polynomials Polynomials;

bool has_room_for_polynomials(const Transfer *t, int points);

/* A solution is extrapolated towards the sides, so it needs no boundary values. A correction is
 * `mirrored` there, which needs an even count of cells, and no room. */
const Polynomials *polynomials_create(Scope *scope, const Transfer *t, int points, bool mirrored);

/* As plan_interpolation. */
void plan_polynomials(const Transfer *t, const Polynomials *p, const Interpolant *job, int j, int k,
                      double *scratch, ScaledSum sums[2]);
