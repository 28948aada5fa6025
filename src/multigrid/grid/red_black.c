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

/* What the front of the wavefront will come to next. */
static void plan_prefetches(const SweepRun *sweeps, Column column, StarStages *job) {
    const Stencil *a = sweeps->relaxation->a;
    const Layout *layout = &a->layout;
    job->prefetches = 0;
    if (column.stage || column.slab + 1 >= layout->n[slab_axis(layout)])
        return;
    prefetch_row(layout, sweeps->u + row_start(layout, column.slab + 2, column.row), job);
    prefetch_row(layout, sweeps->f + row_start(layout, column.slab + 1, column.row), job);
    const double *const *record = &a->rows.record[column.row + column.slab * slab_rows(layout)];
    const double *next = record[slab_rows(layout)];
    for (int p = 0; !job->is_uniform && next != *record && p < a->count; p++)
        if (a->slot[a->code[p]] >= 0 && job->prefetches < MAX_PREFETCHES)
            prefetch_row(layout, next + a->place[0][p], job);
}

static void relax_column(const SweepRun *sweeps, Column column, StarStages *job) {
    const Stencil *a = sweeps->relaxation->a;
    const Layout *layout = &a->layout;
    const int slab = column.slab, row = column.row;
    const int parity = layout_colour(layout, 0, slab, row) != stage_colour(sweeps, column.stage);
    const ptrdiff_t start = row_start(layout, slab, row), half = parity * layout->half;
    job->u = sweeps->u + start + half;
    job->f = sweeps->f + start + half;
    job->stages = column.count;
    job->n = layout_half_count(layout, parity);
    job->ahead = sweeps->u + row_start(layout, slab + 1, row) + half;
    job->behind = sweeps->u + row_start(layout, slab - column.count, row) + half;
    job->west = layout_column(layout, parity - 1) - half;
    job->south = row_start(layout, slab, row - 1) - start;
    job->north = row_start(layout, slab, row + 1) - start;
    for (int s = 0; s < column.count; s++)
        job->omega[s] = stage_omega(sweeps, column.stage + s);
    if (!job->is_uniform)
        find_weights(a, column, parity, job);
    plan_prefetches(sweeps, column, job);
    kernels()->relax_star(job);
}

void relax_star_stages(const SweepRun *sweeps, Span span) {
    const Stencil *a = sweeps->relaxation->a;
    const int rows = slab_rows(&a->layout);
    StarStages job;
    job.slab = a->layout.row * rows;
    job.has_rows = a->layout.dim == 3;
    job.is_uniform = a->constant && a->halved;
    for (int p = 0; p < STAR_POINTS; p++)
        job.uniform[p] = a->value[a->code[code_index[job.has_rows][p]]];
    for (int row = max_int(span.begin - span.count + 1, 0); row < min_int(span.end, rows); row++) {
        /* Each stage is a row behind the one before, so only some of them take this row. */
        const int first = max_int(span.begin - row, 0), end = min_int(span.count, span.end - row);
        /* At a side all slabs have the same neighbour, the row of zeros, so its offset varies. */
        const int most = job.has_rows && (row == 0 || row == rows - 1) ? 1 : MAX_STAR_STAGES;
        for (int s = first; s < end; s += most)
            relax_column(
                sweeps, (Column){span.stage + s, min_int(most, end - s), span.slab - s, row}, &job);
    }
}
