/* Where the unknowns of a grid stand in a vector.
 *
 * Each row is split by parity: the even i, zeros, the odd i, zeros. So one colour of a red-black
 * sweep, and the points under a coarser grid, have unit stride. The zeros are the halo in x; one
 * row of zeros stands for all rows outside. They stay zero, so vector operations can run over the
 * whole array. */
#pragma once

#include "geometry/grid/grid.h"

enum { MARGIN = 8 };

typedef struct {
    int dim, n[3];
    int first[3]; /* the node of unknown 0, which for a whole grid is 0 or 1 */
    bool periodic[3];
    bool packed;         /* plain order with no zeros, as a sparse matrix wants */
    ptrdiff_t half, row; /* the length of half a row and of a row, zeros included */
    ptrdiff_t origin;
    size_t size;
} Layout;

/* Fills in the lengths from the fields up to `packed`. */
void layout_measure(Layout *layout);
Layout layout_of_grid(const Grid *grid, bool packed);
/* For a part of the unknowns, such as one process holds. */
Layout layout_of_box(const Grid *grid, Box box, bool packed);

static inline int layout_rows(const Layout *layout) {
    return layout->n[1] * layout->n[2];
}

static inline size_t layout_points(const Layout *layout) {
    return (size_t)layout->n[0] * (size_t)layout_rows(layout);
}

/* Index i along an axis, wrapped if the axis is periodic; -1 if it is outside. */
static inline int layout_wrap(const Layout *layout, int axis, int i) {
    const int n = layout->n[axis];
    if (i >= 0 && i < n)
        return i;
    return layout->periodic[axis] ? (i % n + n) % n : -1;
}

/* The number of row (j, k); -1 if it is outside. */
static inline int layout_row_index(const Layout *layout, int j, int k) {
    j = layout_wrap(layout, 1, j);
    k = layout_wrap(layout, 2, k);
    return j < 0 || k < 0 ? -1 : j + k * layout->n[1];
}

/* Where row (j, k) starts; the row of zeros if it is outside. */
static inline ptrdiff_t layout_row(const Layout *layout, int j, int k) {
    return layout->origin + layout_row_index(layout, j, k) * layout->row;
}

/* Where point i >= -2 stands in its row. */
static inline ptrdiff_t layout_column(const Layout *layout, int i) {
    return layout->packed ? i : (i & 1) * layout->half + (i + 2) / 2 - 1;
}

static inline ptrdiff_t layout_at(const Layout *layout, int i, int j, int k) {
    return layout_row(layout, j, k) + layout_column(layout, i);
}

/* The number of points of one parity in a row. */
static inline int layout_half_count(const Layout *layout, int parity) {
    return (layout->n[0] + 1 - parity) / 2;
}

/* Some points of a half row, which may reach beyond its end. */
typedef struct {
    int begin, end;
} PointRun;

static inline PointRun whole_half(const Layout *layout) {
    return (PointRun){0, (int)layout->half};
}

/* Sets of the two colours of a chessboard. The nodes with an even sum of indices are red. */
typedef enum { RED = 1, BLACK = 2, RED_AND_BLACK = 3 } Colours;

static inline Colours layout_colour(const Layout *layout, int i, int j, int k) {
    return (layout->first[0] + i + layout->first[1] + j + layout->first[2] + k) & 1 ? BLACK : RED;
}

static inline Colours other_colour(Colours colour) {
    return colour == RED ? BLACK : RED;
}

#define FOR_EACH_POINT(layout, i, j, k)                                                            \
    for (int(k) = 0; (k) < (layout)->n[2]; (k)++)                                                  \
        for (int(j) = 0; (j) < (layout)->n[1]; (j)++)                                              \
            for (int(i) = 0; (i) < (layout)->n[0]; (i)++)

/* Between a stored row and a line in plain order. */
void layout_read(const Layout *layout, const double *row, double *line);
void layout_write(const Layout *layout, double *row, const double *line);

/* Seeded numbers in (-1, 1) at the points, or at those marked active; 0 at the others. */
void layout_random(const Layout *layout, const bool *active, double *vector, unsigned long seed);

/* Copies a vector between a layout and its packed form. */
void layout_pack(const Layout *layout, const double *vector, double *packed);
void layout_unpack(const Layout *layout, double *vector, const double *packed);
