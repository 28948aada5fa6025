/* Red-black sweeps for a stencil with 5 or 7 points. Red and black take turns, so the stages of a
 * wavefront that lie over one another all relax the same half row, and one kernel runs them. */
#include "multigrid/grid/smoother.h"

/* For 2D and 3D, where each point of the star stands among the codes of a Stencil. */
static const int code_index[2][STAR_POINTS] = {{0, 4, 1, 3, 2}, {0, 6, 1, 4, 3, 5, 2}};

void red_black_setup(Relaxation *r) {
    const Stencil *a = r->a;
    const bool *periodic = a->layout.periodic;
    r->red_black_star = r->ordering == ORDER_RED_BLACK && a->layout.dim > 1 &&
                        a->shape == star_shape(a->layout.dim) && !periodic[0] && !periodic[1] &&
                        !periodic[2];
    if (!r->red_black_star || !a->constant)
        return;
    double weight[STAR_POINTS] = {0};
    for (int p = 0; p < a->count; p++)
        weight[p] = a->value[a->code[p]];
    r->uniform = uniform_star(a, weight);
}

int tiled_arrays(const Relaxation *r) {
    const int weights = r->a->halved ? (r->a->count + 1) / 2 : r->a->count;
    if (!r->red_black_star)
        return 0;
    return 2 + (r->a->constant ? 0 : weights);
}

static Colours stage_colour(const SweepRun *sweeps, int stage) {
    return (stage + sweeps->reversed) % 2 ? BLACK : RED;
}

int first_front(const SweepRun *sweeps) {
    const Layout *layout = &sweeps->relaxation->a->layout;
    return layout_colour(layout, 1, 0, 0) != stage_colour(sweeps, 0);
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

/* A column, ready for the kernel. */
typedef struct {
    const Relaxation *relaxation;
    Column column;
    int parity, length;
    StarStages stages;
    bool has_weights;                        /* `stages` gets them when they are first needed */
    const RowPiece *pieces[MAX_STAR_STAGES]; /* those that the stages have come to */
} ColumnJob;

/* Where a row starts in a vector; the row of zeros if it is outside. */
static ptrdiff_t row_start(const Layout *layout, int slab, int row) {
    const int rows = slab_rows(layout);
    const bool is_inside =
        slab >= 0 && slab < layout->n[slab_axis(layout)] && row >= 0 && row < rows;
    return layout->origin + (is_inside ? row + slab * rows : -1) * layout->row;
}

static void find_weights(ColumnJob *job) {
    const Stencil *a = job->relaxation->a;
    const Layout *layout = &a->layout;
    const int *index = code_index[layout->dim == 3];
    for (int s = 0; s < job->column.count + !!job->stages.residual; s++) {
        const int slab = job->column.slab - s, j = slab_j(layout, slab, job->column.row),
                  k = slab_k(layout, slab);
        const double **weights = job->stages.weights[s];
        if (stencil_row_is_inner(a, j, k))
            for (int p = 0; p < a->count; p++)
                weights[p] = stencil_inner_weights(a, index[p], job->parity, j + k * layout->n[1]);
        else
            for (int p = 0; p < a->count; p++)
                weights[p] = stencil_weights(a, a->code[index[p]], job->parity, j, k);
    }
    job->has_weights = true;
}

static void prefetch_row(const Layout *layout, const double *row, StarStages *stages) {
    stages->soon[stages->prefetches++] = row;
    stages->soon[stages->prefetches++] = row + layout->half;
}

/* The row of a coarser vector that lies under a fine one, if any does. */
static void prefetch_coarse(const SweepRun *sweeps, const double *vector, int slab, int row,
                            StarStages *stages) {
    const Transfer *t = sweeps->transfer;
    if (!vector || slab < 0 || row < 0)
        return;
    const int j = transfer_coarse_index(t, 1, slab_j(&t->fine, slab, row)),
              k = transfer_coarse_index(t, 2, slab_k(&t->fine, slab));
    if (j < 0 || k < 0)
        return;
    const double *start = vector + layout_row(&t->coarse, j, k);
    if (!t->along[0])
        prefetch_row(&t->coarse, start, stages);
    for (int parity = 0; t->along[0] && parity < 2; parity++)
        stages->coarse_soon[stages->coarse_prefetches++] = start + parity * t->coarse.half;
}

/* What the wavefront will come to in so many more fronts. */
static void plan_prefetches(const SweepRun *sweeps, Column column, int fronts, StarStages *stages) {
    const Stencil *a = sweeps->relaxation->a;
    const Layout *layout = &a->layout;
    const int slab = column.slab + fronts;
    stages->prefetches = stages->coarse_prefetches = 0;
    if (column.stage || slab >= layout->n[slab_axis(layout)])
        return;
    prefetch_row(layout, sweeps->u + row_start(layout, slab + 1, column.row), stages);
    prefetch_row(layout, sweeps->f + row_start(layout, slab, column.row), stages);
    prefetch_coarse(sweeps, sweeps->coarse_u, slab + 2, column.row, stages);
    prefetch_coarse(sweeps, sweeps->coarse_f, slab - 2 * sweeps->count - 1,
                    column.row - (layout->dim == 3 ? 2 * sweeps->count : 0), stages);
    const double *const *record = &a->rows.record[column.row + slab * slab_rows(layout)];
    if (a->constant || a->pieces || *record == record[-slab_rows(layout)])
        return;
    for (int p = 0; p < a->count && stages->prefetches + 1 < MAX_PREFETCHES; p++)
        if (a->slot[a->code[p]] >= 0)
            prefetch_row(layout, *record + a->place[0][p], stages);
}

static void plan_column(const SweepRun *sweeps, Column column, int fronts, ColumnJob *job) {
    const Stencil *a = sweeps->relaxation->a;
    const Layout *layout = &a->layout;
    const int slab = column.slab, row = column.row;
    const int parity = layout_colour(layout, 0, slab, row) != stage_colour(sweeps, column.stage);
    const ptrdiff_t start = row_start(layout, slab, row), half = parity * layout->half;
    job->relaxation = sweeps->relaxation;
    job->column = column;
    job->parity = parity;
    job->length = layout_half_count(layout, parity);
    job->has_weights = false;
    for (int s = 0; a->pieces && s < column.count; s++)
        job->pieces[s] = a->pieces[row + (slab - s) * slab_rows(layout)];

    StarStages *stages = &job->stages;
    stages->u = sweeps->u + start + half;
    stages->f = sweeps->f + start + half;
    stages->stages = column.count;
    stages->slab = layout->row * slab_rows(layout);
    stages->ahead = sweeps->u + row_start(layout, slab + 1, row) + half;
    stages->behind = sweeps->u + row_start(layout, slab - column.count, row) + half;
    stages->west = layout_column(layout, parity - 1) - half;
    stages->before = stages->after = NULL;
    stages->residual = NULL;
    stages->has_rows = layout->dim == 3;
    stages->south = row_start(layout, slab, row - 1) - start;
    stages->north = row_start(layout, slab, row + 1) - start;
    for (int s = 0; s < column.count; s++)
        stages->omega[s] = stage_omega(sweeps, column.stage + s);
    plan_prefetches(sweeps, column, fronts, stages);
}

static void relax_part(ColumnJob *job, StarPart part) {
    if (part.uniform->inverse == 0)
        part.uniform = NULL;
    if (!part.uniform && !job->has_weights)
        find_weights(job);
    kernels()->relax_star(&job->stages, &part);
}

static bool same_star(const UniformStar *a, const UniformStar *b) {
    return a->inverse == b->inverse && a->along == b->along && a->across == b->across &&
           a->between == b->between;
}

/* The kernel takes as many stages and points at once as have the same weights, or varying ones. */
static void relax_in_pieces(ColumnJob *job) {
    const int count = job->column.count;
    const RowPiece **piece = job->pieces;
    for (int begin = 0, stop; begin < job->length; begin = stop) {
        stop = job->length;
        for (int s = 0; s < count; s++) {
            while (piece[s]->end <= begin)
                piece[s]++;
            stop = min_int(stop, piece[s]->end);
        }
        for (int first = 0, s = 1; first < count; s++)
            if (s == count ||
                (piece[s] != piece[first] && !same_star(&piece[s]->star, &piece[first]->star))) {
                relax_part(job, (StarPart){first, s, begin, stop, &piece[first]->star});
                first = s;
            }
    }
}

static void relax_column(ColumnJob *job) {
    if (job->relaxation->a->pieces)
        relax_in_pieces(job);
    else if (job->length)
        relax_part(job,
                   (StarPart){0, job->column.count, 0, job->length, &job->relaxation->uniform});
}

int suited_band_width(const SweepRun *sweeps) {
    enum { CACHED_VALUES = 60000 }; /* half of a second-level cache, which two threads may share */
    const Relaxation *r = sweeps->relaxation;
    const int stages = 2 * sweeps->count, length = layout_half_count(&r->a->layout, 0);
    if (!r->red_black_star || r->a->layout.dim != 2 || r->a->pieces || r->a->rows.single ||
        !stages || stages > MAX_STAR_STAGES)
        return 0;
    const int widest = CACHED_VALUES / (2 * tiled_arrays(r) * (stages + 4)),
              bands = (length + widest - 1) / widest;
    return bands > 1 ? (length / bands + SEAM - 1) / SEAM * SEAM : 0;
}

int count_bands(const SweepRun *sweeps) {
    const int length = layout_half_count(&sweeps->relaxation->a->layout, 1);
    return sweeps->band_width ? (length - SEAM - 1) / sweeps->band_width + 1 : 1;
}

PointRun band_points(const SweepRun *sweeps, int band) {
    PointRun points = whole_half(&sweeps->relaxation->a->layout);
    if (band)
        points.begin = (band - 1) * sweeps->band_width;
    if (band && band < count_bands(sweeps))
        points.end = band * sweeps->band_width;
    return points;
}

bool are_paired(const SweepRun *sweeps, const Front fronts[2]) {
    const Relaxation *r = sweeps->relaxation;
    const Span *first = &fronts[0].sweep, *second = &fronts[1].sweep;
    return r->red_black_star && !r->a->pieces && first->count && first->count <= MAX_STAR_STAGES &&
           second->stage == first->stage && second->count == first->count &&
           layout_colour(&r->a->layout, 1, first->slab, 0) == stage_colour(sweeps, first->stage);
}

void relax_star_pair(const SweepRun *sweeps, const Front fronts[2], const Surroundings work[2]) {
    const UniformStar *star = &sweeps->relaxation->uniform;
    ColumnJob job[2];
    for (int k = 0; k < 2; k++) {
        const Span *span = &fronts[k].sweep;
        StarStages *stages = &job[k].stages;
        plan_column(sweeps, (Column){span->stage, span->count, span->slab, 0}, MOST_FRONTS,
                    &job[k]);
        stages->before = work[k].before;
        stages->after = work[k].after;
        if (work[k].residual)
            stages->residual =
                work[k].residual + job[k].parity * sweeps->relaxation->a->layout.half;
        if (star->inverse == 0)
            find_weights(&job[k]);
    }
    const PointRun points = band_points(sweeps, fronts->sweep.band);
    StarBand band = {points.begin,
                     {job[0].length, job[1].length},
                     points.end < job[1].length,
                     star->inverse == 0 ? NULL : star};
    if (band.has_next)
        band.end[0] = band.end[1] = points.end + SEAM;
    kernels()->relax_star_pair(&job[0].stages, &job[1].stages, &band);
}

/* Each stage is a row behind the one before, so only some of them take this row. */
static void relax_row(const SweepRun *sweeps, Span span, int row) {
    const Layout *layout = &sweeps->relaxation->a->layout;
    const int first = max_int(span.begin - row, 0), end = min_int(span.count, span.end - row);
    /* At a side all slabs have the same neighbour, the row of zeros, so its offset varies. */
    const bool is_at_side = layout->dim == 3 && (row == 0 || row == slab_rows(layout) - 1);
    const int most = is_at_side ? 1 : MAX_STAR_STAGES;
    for (int s = first; s < end; s += most) {
        ColumnJob job;
        plan_column(sweeps, (Column){span.stage + s, min_int(most, end - s), span.slab - s, row},
                    layout->dim == 3 ? 1 : MOST_FRONTS, &job);
        relax_column(&job);
    }
}

/* In 3D the first-level cache holds the rows of only a few stages until the next row needs them. */
void relax_star_stages(const SweepRun *sweeps, Span span) {
    enum { UNIFORM_STAGES = 4, VARYING_STAGES = 2 };
    const Stencil *a = sweeps->relaxation->a;
    const Layout *layout = &a->layout;
    const int in_3d = a->constant || a->pieces ? UNIFORM_STAGES : VARYING_STAGES,
              most = layout->dim == 3 ? in_3d : MAX_STAR_STAGES;
    for (int s = 0, groups = (span.count + most - 1) / most; groups; groups--) {
        const Span part = {span.stage + s, (span.count - s) / groups,
                           span.slab - s,  span.begin - s,
                           span.end - s,   0};
        for (int row = max_int(part.begin - part.count + 1, 0);
             row < min_int(part.end, slab_rows(layout)); row++)
            relax_row(sweeps, part, row);
        s += part.count;
    }
}
