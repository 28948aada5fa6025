/* A sparse matrix for cycles, in single precision and in slices (SELL-C-sigma; Kreutzer, Hager,
 * Wellein, Fehske and Bishop, 2014). A slice is four rows of about equal length, whose entries are
 * stored side by side. Their four sums run at once, and a loop ends once for all four. The rows
 * are sorted within blocks, and the vectors keep their order. */
#pragma once

#include "base/numeric.h"
#include "linalg/csr.h"

#include <stdint.h>
#include <string.h>

enum { SLICE = 4, BLOCK_ROWS = 512 };

/* One entry of each row. A row that has ended has the weight 0, in column 0. */
typedef struct {
    int column[SLICE];
    float weight[SLICE];
} SliceStep;

/* The couplings of a row to rows with an earlier turn in a sweep, and all its others. Each kind is
 * stored on its own, as some passes need just one. */
enum { EARLIER, LATER, RUNS };

/* Its steps begin where those of the slice before end. Rows that are lacking repeat the last. */
typedef struct {
    int row[SLICE];
    uint32_t end[RUNS];
} Slice;

typedef struct {
    int count;
    Slice *slice;
    SliceStep *step[RUNS];
    /* For sweeps, by slice and row. It takes up the rounding errors of the weights, so the row sums
     * stay exact at any contrast. */
    double (*diagonal)[SLICE];
} SliceBlock;

typedef struct {
    int blocks;
    SliceBlock *block;
    double scale;  /* a power of two, by which the matrix was multiplied */
    bool is_large; /* enough for threads */
} Sliced;

/* All but the blocks. */
Sliced sliced_sizes(const Csr *a);

/* For sweeps, each row has a `turn`: the rows of a slice then have the same one, and the slices of
 * a block follow their turns, which must differ by less than BLOCK_ROWS. For products it is NULL.
 */
bool sliced_create(Scope *scope, const Csr *a, const int *turn, Sliced *sliced);

/* out = base + factor A x, for a matrix without turns. base may be NULL or out. */
void sliced_multiply_add(const Sliced *a, double *out, const double *base, double factor,
                         const double *x);

/* A number for each row of a slice. */
typedef struct {
    DoublePair low, high;
} SliceValues;

static inline SliceValues slice_gather(const double *x, const int index[SLICE]) {
    return (SliceValues){{x[index[0]], x[index[1]]}, {x[index[2]], x[index[3]]}};
}

static inline void slice_scatter(double *x, const int index[SLICE], DoublePair low,
                                 DoublePair high) {
    x[index[0]] = low[0];
    x[index[1]] = low[1];
    x[index[2]] = high[0];
    x[index[3]] = high[1];
}

static inline DoublePair widen_pair(const float *weight) {
    return (DoublePair){weight[0], weight[1]};
}

/* The processor does not foresee streams that run backwards, or rows that come out of order. So a
 * loop asks for the bytes that it will reach in about the time that memory takes to answer. `way`
 * is 1, or -1 if the slices are visited backwards. */
static inline void fetch_ahead(const void *address, ptrdiff_t way) {
    enum { BYTES_AHEAD = 1024 };
    __builtin_prefetch((const char *)address + way * BYTES_AHEAD);
}

/* The same for the next block of a vector. */
static inline void fetch_next_rows(const double *x, const Slice *slice, ptrdiff_t way) {
    __builtin_prefetch(x + slice->row[0] + way * BLOCK_ROWS);
}

/* Adds weight times x, over one run of a slice. */
static inline SliceValues add_run(SliceValues sum, const SliceBlock *b, const Slice *slice, int run,
                                  const double *x, ptrdiff_t way) {
    const SliceStep *low = b->step[run] + slice[-1].end[run],
                    *high = b->step[run] + slice->end[run];
    for (const SliceStep *next = way > 0 ? low : high; next != (way > 0 ? high : low);
         next += way) {
        const SliceStep *s = way > 0 ? next : next - 1;
        const SliceValues at = slice_gather(x, s->column);
        fetch_ahead(s, way);
        sum.low += widen_pair(s->weight) * at.low;
        sum.high += widen_pair(s->weight + 2) * at.high;
    }
    return sum;
}

static const SliceValues no_values = {{0}, {0}};
