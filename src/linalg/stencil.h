/* An operator that couples each grid point to some of the 26 around it. Couplings to points
 * outside the grid are stored as zero. */
#pragma once

#include "geometry/grid/rows.h"
#include "kernels/kernels.h"

/* A stretch of both halves of a row, from the end of the one before. Within a material the weights
 * are the same at all points, and need not be loaded for each. */
typedef struct {
    int end;              /* a multiple of the kernels' `block`, or beyond the row */
    const double *weight; /* by the index of a code; NULL if they vary */
    UniformStar star;     /* all 0, unless they are those of a symmetric star */
} RowPiece;

typedef struct {
    Layout layout;
    Shape shape;
    int count, code[CODE_COUNT]; /* the offsets of the shape, the centre first */
    bool halved;                 /* symmetric, with only the codes from CENTRE up stored */
    int slot[CODE_COUNT];        /* by code: which row of a record holds it; -1 if none */
    RowStore rows;
    bool constant; /* every point has the weights `value` */
    double value[CODE_COUNT];
    const RowPiece *const *pieces; /* for each row, if stencil_in_pieces has found them; or NULL */

    const double *zeros;
    /* For each half of a row away from the sides, and by the index of a code: */
    ptrdiff_t offset[2][CODE_COUNT]; /* in a vector, from the row to the neighbours */
    ptrdiff_t place[2][CODE_COUNT];  /* of the weights in their record */
    int holder[CODE_COUNT];          /* from the row to the one with that record */
} Stencil;

/* Makes a stencil from a function that writes its records. `symmetric` allows half storage. */
bool stencil_build(Scope *scope, Stencil *stencil, const Layout *layout, Shape shape,
                   bool symmetric, RowSource source);

/* The row of a record that holds a stored code. */
static inline double *stencil_slot(const Stencil *stencil, double *record, int code) {
    return record + MARGIN + stencil->slot[code] * stencil->layout.row;
}

/* The weights of one code at the points i, i + 2, ... of row (j, k), for i from -1 to 2. */
static inline const double *stencil_weights(const Stencil *s, int code, int i, int j, int k) {
    if (s->slot[code] < 0) {
        if (!shape_has(s->shape, code))
            return s->zeros;
        i += code_offset(code, 0);
        j += code_offset(code, 1);
        k += code_offset(code, 2);
        code = code_mirror(code);
    }
    const int r = layout_row_index(&s->layout, j, k);
    if (r < 0)
        return s->zeros;
    return s->rows.record[r] + MARGIN + s->slot[code] * s->layout.row +
           layout_column(&s->layout, i);
}

/* Are all the rows around row (j, k) there, with no wrapping? */
static inline bool stencil_row_is_inner(const Stencil *s, int j, int k) {
    const int *n = s->layout.n;
    return j > 0 && j + 1 < n[1] && (s->layout.dim < 3 || (k > 0 && k + 1 < n[2]));
}

/* The weights of code number p on one half of a row, by its number. If the stencil is halved, the
 * row must be an inner one. */
static inline const double *stencil_inner_weights(const Stencil *s, int p, int parity, int row) {
    return s->rows.record[row + s->holder[p]] + s->place[parity][p];
}

static inline double stencil_at(const Stencil *s, int code, int i, int j, int k) {
    return stencil_weights(s, code, i & 1, j, k)[i / 2];
}

/* The weight with which the neighbour at `code` refers back to point (i, j, k). */
double stencil_returned(const Stencil *s, int code, int i, int j, int k);

/* Where the neighbour of a point stands in a vector; -1 if it is outside. */
ptrdiff_t layout_neighbour(const Layout *layout, int code, int i, int j, int k);

/* The terms of A u on one half of row (j, k). They leave out the couplings that go round a
 * periodic x axis, which stencil_wrap gives for the two end points. */
void stencil_terms(const Stencil *stencil, const double *u, int parity, int j, int k, Terms *terms);
/* Only their values of u. */
void stencil_values(const Stencil *stencil, const double *u, int parity, int j, int k,
                    Terms *terms);
double stencil_wrap(const Stencil *stencil, const double *u, int end, int j, int k);

/* r = f - A u on one half of row (j, k); r points to the start of a row. */
void stencil_residual_half(const Stencil *stencil, double *r, const double *u, const double *f,
                           int parity, int j, int k);
/* The same on some of its points. It takes all if x is periodic, or if the weights are rounded. */
void stencil_residual_within(const Stencil *stencil, double *r, const double *u, const double *f,
                             int parity, int j, int k, PointRun points);
/* Relaxes the points of one half of row (j, k). */
void stencil_relax_half(const Stencil *stencil, double *u, const double *f, double omega,
                        int parity, int j, int k);

/* y = A x. Returns x . y. */
double stencil_apply(const Stencil *stencil, double *y, const double *x);
/* r = f - A u, unless r is NULL. Returns |r|^2. */
double stencil_residual(const Stencil *stencil, double *r, const double *u, const double *f);
/* The squared norm of |A| |u| + |f|. */
double stencil_magnitude(const Stencil *stencil, const double *u, const double *f);

/* pieces.c: the same stencil, with its rows cut where their weights begin or cease to vary. That
 * speeds up relaxation and residuals on half rows. NULL after an error. */
const Stencil *stencil_in_pieces(Scope *scope, const Stencil *stencil);
/* The star with these weights, by the index of a code; all 0 unless it is a symmetric star. */
UniformStar uniform_star(const Stencil *stencil, const double *weight);

/* single.c: the same stencil, with its weights in single precision too, for stencil_residual_half.
 * That is good enough to precondition. It is `stencil` itself where rounding would gain nothing or
 * lose too much, and NULL after an error. */
const Stencil *stencil_in_single(Scope *scope, const Stencil *stencil);

/* stencil_residual_half, on the way to the row that is `step` further on. */
void stencil_residual_towards(const Stencil *stencil, double *r, const double *u, const double *f,
                              int parity, int j, int k, int step);

/* From the rounded weights of row (j, k) to those of the row `step` further on; 0 if there is none.
 */
static inline ptrdiff_t stencil_single_step(const Stencil *s, int j, int k, int step) {
    const int row = j + k * s->layout.n[1], next = row + step;
    return next < 0 || next >= layout_rows(&s->layout) ? 0
                                                       : s->rows.single[next] - s->rows.single[row];
}

/* The rounded weights of code number p on one half of row (j, k). */
static inline const float *stencil_single_weights(const Stencil *s, int p, int parity, int j,
                                                  int k) {
    return s->rows.single[j + k * s->layout.n[1]] + s->place[parity][p];
}

/* (1 - share) A + share A^T. `lumped` moves positive couplings onto the diagonal. */
bool stencil_blend_transpose(Scope *scope, const Stencil *stencil, double share, bool lumped,
                             Stencil *out);
/* Discrete upwinding (Kuzmin and Turek): adds to each pair of points the least diffusion,
 * max(0, a_ij, a_ji), that leaves no positive coupling. Row and column sums stay as they are. */
bool stencil_upwind(Scope *scope, const Stencil *stencil, Stencil *out);
/* The part of alpha A + beta B that lies in a shape. A NULL B is the identity. */
bool stencil_combine(Scope *scope, double alpha, const Stencil *a, double beta, const Stencil *b,
                     Shape shape, bool symmetric, Stencil *out);
/* Adds up the magnitudes in each row, into a vector of zeros. A sum has the sign of its diagonal.
 */
void stencil_row_sizes(const Stencil *stencil, double *size);

bool stencil_is_symmetric(const Stencil *stencil);
/* Do all rows, or all columns, add up to zero? */
bool stencil_sums_vanish(const Stencil *stencil, bool columns);
