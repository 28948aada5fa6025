/* Finds the stretches of rows along which a stencil has the same weights. With a few materials, a
 * region or a natural side, that is nearly all of the grid. */
#include "base/machine.h"
#include "base/numeric.h"
#include "linalg/stencil.h"

#include <limits.h>
#include <string.h>

enum { MOST_PIECES = 16, SAMPLED_BLOCKS = 64 };

UniformStar uniform_star(const Stencil *s, const double *weight) {
    if (s->layout.dim == 1 || s->shape != star_shape(s->layout.dim) || !isnormal(1 / weight[0]))
        return (UniformStar){0};
    for (int p = 1; p < s->count; p++)
        if (weight[p] != weight[s->count - p])
            return (UniformStar){0};
    return (UniformStar){1 / weight[0], weight[1], weight[2], weight[s->layout.dim], weight[0]};
}

/* Are the weights the same on a block of both halves of row (j, k)? A coupling beyond an end of the
 * row does not count, as it meets a zero. */
static bool block_is_uniform(const Stencil *s, int block, int j, int k, double *weight) {
    const int length = 2 * kernels()->block, n = s->layout.n[0];
    for (int p = 0; p < s->count; p++) {
        const int code = s->code[p], dx = code_offset(code, 0);
        const int begin = max_int(block * length, dx < 0),
                  end = min_int((block + 1) * length, n - (dx > 0));
        const double *half[] = {stencil_weights(s, code, 0, j, k),
                                stencil_weights(s, code, 1, j, k)};
        if (begin >= end)
            return false;
        weight[p] = half[begin & 1][begin / 2];
        int differences = 0;
        for (int parity = 0; parity < 2; parity++)
            for (int m = (begin + 1 - parity) / 2; m < (end + 1 - parity) / 2; m++)
                differences += half[parity][m] != weight[p];
        if (differences)
            return false;
    }
    return true;
}

static int block_count(const Stencil *s) {
    return (layout_half_count(&s->layout, 0) - 1) / kernels()->block + 1;
}

static bool is_mostly_uniform(const Stencil *s) {
    const int size[] = {block_count(s), s->layout.n[1], s->layout.n[2]};
    double weight[CODE_COUNT];
    int uniform = 0;
    for (int sample = 0; sample < SAMPLED_BLOCKS; sample++) {
        int at[3];
        for (int a = 0; a < 3; a++)
            at[a] = (int)(size[a] * (1 + random_at((uint64_t)a, (uint64_t)sample)) / 2);
        uniform += block_is_uniform(s, at[0], at[1], at[2], weight);
    }
    return 2 * uniform > SAMPLED_BLOCKS;
}

static const RowPiece *cut_row(Scope *scope, const Stencil *s, int j, int k) {
    const size_t bytes = (size_t)s->count * sizeof(double);
    double weight[MOST_PIECES][CODE_COUNT];
    bool is_uniform[MOST_PIECES];
    int begin[MOST_PIECES], count = 0;
    for (int block = 0; block < block_count(s) && count < MOST_PIECES; block++) {
        /* The last piece that there is room for takes all the rest. */
        is_uniform[count] =
            count + 1 < MOST_PIECES && block_is_uniform(s, block, j, k, weight[count]);
        begin[count] = block * kernels()->block;
        count += !count || count + 1 == MOST_PIECES || is_uniform[count] != is_uniform[count - 1] ||
                 (is_uniform[count] && memcmp(weight[count], weight[count - 1], bytes) != 0);
    }
    RowPiece *pieces = NEW(scope, RowPiece, count);
    double *kept = NEW(scope, double, count * s->count);
    for (int p = 0; pieces && kept && p < count; p++, kept += s->count) {
        pieces[p].end = p + 1 < count ? begin[p + 1] : INT_MAX;
        if (!is_uniform[p])
            continue;
        pieces[p].weight = memcpy(kept, weight[p], bytes);
        pieces[p].star = uniform_star(s, kept);
    }
    return pieces;
}

/* Those of the rows from `begin` to `end`. Rows among the same records share their pieces. */
static void cut_rows(Scope *scope, const Stencil *s, int begin, int end, const RowPiece **pieces) {
    const int per_plane = s->layout.n[1];
    for (int r = begin; r < end; r++) {
        const int j = r % per_plane, k = r / per_plane;
        if (j && r > begin && rows_repeat(&s->rows, &s->layout, j, k, 1, 1, 1))
            pieces[r] = pieces[r - 1];
        else if (r - per_plane >= begin && rows_repeat(&s->rows, &s->layout, j, k, 1, 2, 1))
            pieces[r] = pieces[r - per_plane];
        else
            pieces[r] = cut_row(scope, s, j, k);
    }
}

const Stencil *stencil_in_pieces(Scope *scope, const Stencil *s) {
    const Layout *layout = &s->layout;
    if (s->constant || layout->size <= PARALLEL_MINIMUM || layout->dim == 1 ||
        layout->periodic[0] || !is_mostly_uniform(s))
        return s;
    const int rows = layout_rows(layout), runs = thread_count();
    Stencil *copy = NEW(scope, Stencil, 1);
    const RowPiece **pieces = NEW(scope, const RowPiece *, rows);
    if (!copy || !pieces)
        return NULL;
#pragma omp parallel for schedule(static)
    for (int run = 0; run < runs; run++)
        cut_rows(scope, s, piece_begin(rows, runs, run), piece_begin(rows, runs, run + 1), pieces);
    *copy = *s;
    copy->pieces = pieces;
    return failed(scope) ? NULL : copy;
}
