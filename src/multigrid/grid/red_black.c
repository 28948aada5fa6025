/* Red-black sweeps for a stencil with 5 or 7 points. Red and black take turns, so the stages of a
 * wavefront that lie over one another all relax the same half row, and one kernel runs them. */
#include "multigrid/grid/smoother.h"

/* For 2D and 3D, where each point of the star stands among the codes of a Stencil. */
static const int code_index[2][STAR_POINTS] = {{0, 4, 1, 3, 2}, {0, 6, 1, 4, 3, 5, 2}};

bool is_red_black_star(const Relaxation *r) {
    const Layout *layout = &r->a->layout;
    const bool *periodic = layout->periodic;
    return r->ordering == ORDER_RED_BLACK && layout->dim > 1 &&
           r->a->shape == star_shape(layout->dim) && !periodic[0] && !periodic[1] && !periodic[2];
}

int tiled_arrays(const Relaxation *r) {
    const int weights = r->a->halved ? (r->a->count + 1) / 2 : r->a->count;
    return r->red_black_star ? 2 + (r->a->constant ? 0 : weights) : 0;
}

static Colours stage_colour(const SweepRun *sweeps, int stage) {
    return (stage + sweeps->reversed) % 2 ? BLACK : RED;
}

static Colours colours_left_by(const SweepRun *sweeps, int stage) {
    const bool solves =
        sweeps->count && sweeps->relaxation->red_black_star && stage_omega(sweeps, stage) == 1;
    return solves ? other_colour(stage_colour(sweeps, stage)) : RED_AND_BLACK;
}

Colours colours_read(const SweepRun *sweeps) {
    return colours_left_by(sweeps, 0);
}

Colours colours_with_residual(const SweepRun *sweeps) {
    return colours_left_by(sweeps, 2 * sweeps->count - 1);
}

/* Stages from `stage` on. The first takes one row of a slab, and each next one that row a slab
 * back. */
typedef struct {
    int stage, count, slab, row;
} Column;

/* Where a row starts in a vector; the row of zeros if it is outside. */
static ptrdiff_t row_start(const Layout *layout, int slab, int row) {
    const int rows = slab_rows(layout);
    const bool is_inside =
        slab >= 0 && slab < layout->n[slab_axis(layout)] && row >= 0 && row < rows;
    return layout->origin + (is_inside ? row + slab * rows : -1) * layout->row;
}

static void find_weights(const Stencil *a, Column column, int parity, StarStages *job) {
    const Layout *layout = &a->layout;
    const int *index = code_index[job->has_rows];
    for (int s = 0; s < column.count; s++) {
        const int j = slab_j(layout, column.slab - s, column.row),
                  k = slab_k(layout, column.slab - s);
        if (stencil_row_is_inner(a, j, k))
            for (int p = 0; p < a->count; p++)
                job->weights[s][p] =
                    stencil_inner_weights(a, index[p], parity, j + k * layout->n[1]);
        else
            for (int p = 0; p < a->count; p++)
                job->weights[s][p] = stencil_weights(a, a->code[index[p]], parity, j, k);
    }
}

static void prefetch_row(const Layout *layout, const double *row, StarStages *job) {
    job->soon[job->prefetches++] = row;
    job->soon[job->prefetches++] = row + layout->half;
}

/* What the wavefront will come to in so many more fronts. */
static void plan_prefetches(const SweepRun *sweeps, Column column, int fronts, StarStages *job) {
    const Stencil *a = sweeps->relaxation->a;
    const Layout *layout = &a->layout;
    const int slab = column.slab + fronts;
    if (column.stage || slab >= layout->n[slab_axis(layout)])
        return;
    prefetch_row(layout, sweeps->u + row_start(layout, slab + 1, column.row), job);
    prefetch_row(layout, sweeps->f + row_start(layout, slab, column.row), job);
    const double *const *record = &a->rows.record[column.row + slab * slab_rows(layout)];
    const double *next = *record;
    for (int p = 0; !job->is_uniform && next != record[-slab_rows(layout)] && p < a->count; p++)
        if (a->slot[a->code[p]] >= 0 && job->prefetches < MAX_PREFETCHES)
            prefetch_row(layout, next + a->place[0][p], job);
}

/* Fills in what differs from one column to the next. */
static void plan_column(const SweepRun *sweeps, Column column, StarStages *job) {
    const Stencil *a = sweeps->relaxation->a;
    const Layout *layout = &a->layout;
    const int slab = column.slab, row = column.row;
    const int parity = layout_colour(layout, 0, slab, row) != stage_colour(sweeps, column.stage);
    const ptrdiff_t start = row_start(layout, slab, row), half = parity * layout->half;
    job->u = sweeps->u + start + half;
    job->f = sweeps->f + start + half;
    job->stages = column.count;
    job->begin = job->prefetches = 0;
    job->end = layout_half_count(layout, parity);
    job->ahead = sweeps->u + row_start(layout, slab + 1, row) + half;
    job->behind = sweeps->u + row_start(layout, slab - column.count, row) + half;
    job->west = layout_column(layout, parity - 1) - half;
    job->south = row_start(layout, slab, row - 1) - start;
    job->north = row_start(layout, slab, row + 1) - start;
    for (int s = 0; s < column.count; s++)
        job->omega[s] = stage_omega(sweeps, column.stage + s);
    if (!job->is_uniform)
        find_weights(a, column, parity, job);
}

static void plan_stencil(const Stencil *a, StarStages *job) {
    job->slab = a->layout.row * slab_rows(&a->layout);
    job->has_rows = a->layout.dim == 3;
    job->is_uniform = a->constant && a->halved;
    for (int p = 0; p < STAR_POINTS; p++)
        job->uniform[p] = a->value[a->code[code_index[job->has_rows][p]]];
}

/* In 2D the fronts take turns on a piece of their rows, each a little behind the one before. */
static void relax_in_pieces(const SweepRun *sweeps, const Span *spans, int count) {
    enum { PIECE = 256, SHIFT = 32 }; /* whole blocks of the widest kernel */
    const Stencil *a = sweeps->relaxation->a;
    StarStages jobs[MOST_FRONTS];
    int length[MOST_FRONTS];
    for (int t = 0; t < count; t++) {
        const Column column = {spans[t].stage, spans[t].count, spans[t].slab, 0};
        plan_stencil(a, &jobs[t]);
        plan_column(sweeps, column, &jobs[t]);
        plan_prefetches(sweeps, column, count, &jobs[t]);
        length[t] = jobs[t].end;
    }
    for (int begin = 0; begin < a->layout.half + (ptrdiff_t)count * SHIFT; begin += PIECE)
        for (int t = 0; t < count; t++) {
            jobs[t].begin = max_int(begin - t * SHIFT, 0);
            jobs[t].end = min_int(begin + PIECE - t * SHIFT, length[t]);
            if (jobs[t].begin < jobs[t].end)
                kernels()->relax_star(&jobs[t]);
        }
}

static void relax_row(const SweepRun *sweeps, Span span, int row, int fronts, StarStages *job) {
    const int rows = slab_rows(&sweeps->relaxation->a->layout);
    /* Each stage is a row behind the one before, so only some of them take this row. */
    const int first = max_int(span.begin - row, 0), end = min_int(span.count, span.end - row);
    /* At a side all slabs have the same neighbour, the row of zeros, so its offset varies. */
    const int most = job->has_rows && (row == 0 || row == rows - 1) ? 1 : MAX_STAR_STAGES;
    for (int s = first; s < end && row >= 0 && row < rows; s += most) {
        const Column column = {span.stage + s, min_int(most, end - s), span.slab - s, row};
        plan_column(sweeps, column, job);
        plan_prefetches(sweeps, column, fronts, job);
        kernels()->relax_star(job);
    }
}

/* In 3D they take turns on their rows, each one row behind the one before. */
static void relax_by_rows(const SweepRun *sweeps, const Span *spans, int count) {
    const Stencil *a = sweeps->relaxation->a;
    int begin = slab_rows(&a->layout), end = 0;
    StarStages job;
    plan_stencil(a, &job);
    for (int t = 0; t < count; t++) {
        begin = min_int(begin, spans[t].begin - spans[t].count + 1);
        end = max_int(end, min_int(spans[t].end, slab_rows(&a->layout)) + t);
    }
    for (int row = max_int(begin, 0); row < end; row++)
        for (int t = 0; t < count; t++)
            relax_row(sweeps, spans[t], row - t, count, &job);
}

/* A front uses nearly the same data as the last, so the two are interleaved while it is in a cache.
 */
void relax_star_stages(const SweepRun *sweeps, const Span *spans, int count) {
    if (sweeps->relaxation->a->layout.dim == 2 && 2 * sweeps->count <= MAX_STAR_STAGES)
        relax_in_pieces(sweeps, spans, count);
    else
        relax_by_rows(sweeps, spans, count);
}
