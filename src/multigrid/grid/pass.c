#include "multigrid/grid/pass.h"

#include "base/machine.h"

#include <limits.h>
#include <string.h>

struct PassWorker {
    double *residuals; /* of the last three slabs */
    Span held[3];      /* which slabs and rows those are */
    TransferScratch transfer;
};

static ptrdiff_t slab_size(const GridLevel *level) {
    return level->a->layout.row * slab_rows(&level->a->layout);
}

typedef struct {
    const GridLevel *level;
    const Level *coarser;
    Pass pass;
    SweepRun sweeps;
    Interpolant interpolant;
    Colours residual_colours;
    bool opens; /* it has a stage before the sweeps */
} PassJob;

static PassWorker *own_worker(const GridLevel *level) {
    return level->workers[thread_index()];
}

static void open_slab(const void *context, Span span) {
    const PassJob *job = context;
    const GridLevel *level = job->level;
    const Layout *layout = &level->a->layout;
    TransferScratch *scratch = &own_worker(level)->transfer;
    const Polynomials *polynomials = job->pass.interpolate == ADD_SOLUTION && level->of_solution
                                         ? level->of_solution
                                         : level->of_correction;
    for (int row = max_int(span.begin, 0); row < min_int(span.end, slab_rows(layout)); row++) {
        const int j = slab_j(layout, span.slab, row), k = slab_k(layout, span.slab);
        if (job->pass.interpolate == ADD_NOTHING)
            memset(job->sweeps.u + layout_row(layout, j, k), 0,
                   (size_t)layout->row * sizeof(double));
        else if (polynomials)
            interpolate_by_polynomials(&level->transfer, polynomials, &job->interpolant, j, k,
                                       scratch);
        else
            transfer_interpolate(&level->transfer, &job->interpolant, j, k, scratch);
    }
}

/* A colour that has just been solved for has only rounding errors as its residual. The norm must
 * show them, but on a large grid a sample of the rows does that. Returns how many rows this one
 * stands for, or 0. */
static int rounding_weight(const PassJob *job, int slab, int row) {
    enum { SAMPLED_EVERY = 7 };
    if (!job->pass.measures || job->residual_colours == RED_AND_BLACK)
        return 0;
    if (job->level->a->layout.size <= PARALLEL_MINIMUM)
        return 1;
    return (slab + row) % SAMPLED_EVERY ? 0 : SAMPLED_EVERY;
}

static double row_norm(const PassJob *job, const double *residual, int slab, int row) {
    const Layout *layout = &job->level->a->layout;
    const int j = slab_j(layout, slab, row), k = slab_k(layout, slab);
    if (job->residual_colours == RED_AND_BLACK)
        return kernels()->dot(residual, residual, (int)layout->row);
    double sum = 0;
    for (int parity = 0; parity < 2; parity++) {
        const double *half = residual + parity * layout->half;
        const int weight = job->residual_colours & layout_colour(layout, parity, j, k)
                               ? 1
                               : rounding_weight(job, slab, row);
        sum += weight ? weight * kernels()->dot(half, half, (int)layout->half) : 0;
    }
    return sum;
}

/* The residual of a slab, which may be one beyond a periodic end, on the rows of a span and the
 * two beside them. */
static const double *residual_slab(const PassJob *job, PassWorker *worker, Span span,
                                   int unwrapped) {
    const GridLevel *level = job->level;
    const Layout *layout = &level->a->layout;
    const int slab = layout_wrap(layout, slab_axis(layout), unwrapped), k = slab_k(layout, slab);
    if (job->pass.from_zero && !job->opens)
        return job->sweeps.f + layout_row(layout, slab_j(layout, slab, 0), k);
    const int place = (unwrapped + 3) % 3;
    Span *held = &worker->held[place];
    double *residual = worker->residuals + place * slab_size(level);
    if (held->slab == unwrapped && held->begin == span.begin && held->end == span.end)
        return residual;
    for (int row = max_int(span.begin - 1, 0); row < min_int(span.end + 1, slab_rows(layout));
         row++) {
        const int j = slab_j(layout, slab, row);
        for (int parity = 0; parity < 2; parity++)
            if (job->residual_colours & layout_colour(layout, parity, j, k) ||
                rounding_weight(job, slab, row))
                stencil_residual_half(level->a, residual + row * layout->row, job->sweeps.u,
                                      job->sweeps.f, parity, j, k);
    }
    *held = span;
    held->slab = unwrapped;
    return residual;
}

static void restrict_row(const PassJob *job, const PassWorker *worker, const double *const slabs[3],
                         int coarse_slab, int coarse_row) {
    const GridLevel *level = job->level;
    const Transfer *t = &level->transfer;
    const double *rows[3][3] = {{NULL}};
    for (int o = 0; o < 3; o++) {
        const int j = t->fine.dim == 3 ? transfer_fine_index(t, 1, coarse_row, o - 1) : -1;
        for (int s = 0; s < 3 && j >= 0; s++)
            rows[s][o] = slabs[s] ? slabs[s] + j * t->fine.row : NULL;
        if (t->fine.dim < 3)
            rows[1][o] = slabs[o];
    }
    transfer_restrict(t, rows, job->residual_colours, slab_j(&t->coarse, coarse_slab, coarse_row),
                      slab_k(&t->coarse, coarse_slab), job->coarser->f, &worker->transfer);
}

static void close_slab(const void *context, Span span) {
    const PassJob *job = context;
    const GridLevel *level = job->level;
    const Transfer *t = &level->transfer;
    const int axis = slab_axis(&t->fine), rows = slab_rows(&t->fine);
    const int coarse_slab = job->pass.restricts ? transfer_coarse_index(t, axis, span.slab) : -1;
    PassWorker *worker = own_worker(level);
    const double *slabs[3] = {NULL};
    for (int o = -1; o <= 1; o++)
        if (coarse_slab >= 0 ? transfer_fine_index(t, axis, coarse_slab, o) >= 0 : !o)
            slabs[o + 1] = residual_slab(job, worker, span, span.slab + o);
    for (int row = max_int(span.begin, 0); slabs[1] && row < min_int(span.end, rows); row++) {
        const double *residual = slabs[1] + row * t->fine.row;
        const int coarse_row = axis == 2 ? transfer_coarse_index(t, 1, row) : 0;
        if (job->pass.measures)
            level->row_norm[span.slab * rows + row] = row_norm(job, residual, span.slab, row);
        if (coarse_slab >= 0 && coarse_row >= 0)
            restrict_row(job, worker, slabs, coarse_slab, coarse_row);
    }
}

static void sweep_slabs(const void *context, const Span *spans, int count) {
    const PassJob *job = context;
    relax_stages(&job->sweeps, spans, count);
}

static void run_job(const PassJob *job, bool closes) {
    const Relaxation *relaxation = &job->level->relaxation;
    const Wavefront wavefront = {.open = job->opens ? open_slab : NULL,
                                 .sweep = sweep_slabs,
                                 .close = closes ? close_slab : NULL,
                                 .context = job,
                                 .sweep_stages = job->pass.sweeps * relaxation->stages,
                                 .reversed = job->pass.reversed,
                                 .tiled_arrays = tiled_arrays(relaxation),
                                 .first_front = first_front(&job->sweeps)};
    wavefront_run(&job->level->a->layout, &wavefront);
}

static PassJob plan_pass(const Level *whole, double *u, const double *f, Pass pass) {
    const GridLevel *level = whole->state;
    const SweepRun sweeps = {&level->relaxation,
                             u,
                             f,
                             pass.sweeps,
                             pass.reversed,
                             &level->transfer,
                             pass.interpolate == ADD_NOTHING ? NULL : whole->coarser->u,
                             pass.restricts ? whole->coarser->f : NULL};
    return (PassJob){
        .level = level,
        .coarser = whole->coarser,
        .pass = pass,
        .sweeps = sweeps,
        .interpolant = {.e = whole->coarser->u,
                        .u = u,
                        .adds = !pass.from_zero,
                        .factor = pass.interpolate == ADD_CORRECTION ? level->correction_factor : 1,
                        .colours = colours_read(&sweeps)},
        .residual_colours = colours_with_residual(&sweeps),
        .opens = pass.interpolate != ADD_NOTHING || (pass.from_zero && pass.sweeps)};
}

static void forget_last_pass(PassWorker *worker) {
    for (int place = 0; place < 3; place++)
        worker->held[place].slab = INT_MIN;
    for (int place = 0; place < KEPT_LINES; place++)
        worker->transfer.kept[place] = NULL;
}

static double run_pass(Level *whole, double *u, const double *f, Pass pass) {
    const GridLevel *level = whole->state;
    const Relaxation *relaxation = &level->relaxation;
    const Layout *layout = &level->a->layout;
    PassJob job = plan_pass(whole, u, f, pass);
    for (int w = 0; w < level->worker_count; w++)
        forget_last_pass(level->workers[w]);
    if (!relaxation->stages && pass.sweeps) {
        run_job(&job, false);
        for (int sweep = 0; sweep < pass.sweeps; sweep++)
            relaxation->sweep(relaxation, u, f, pass.reversed);
        job.opens = job.pass.from_zero = false;
    }
    run_job(&job, pass.restricts || pass.measures);
    if (pass.is_data && level->keeps_boundary_values)
        transfer_keep_boundary_values(&level->transfer, &level->grid, f, whole->coarser->f);
    double norm = 0;
    for (int row = 0; pass.measures && row < layout_rows(layout); row++)
        norm += level->row_norm[row];
    return norm;
}

static PassWorker *create_worker(Scope *scope, const GridLevel *level) {
    PassWorker *worker = NEW(scope, PassWorker, 1);
    double *residuals = NEW(scope, double, 3 * slab_size(level) + 2L * MARGIN);
    double *lines = NEW(scope, double, TRANSFER_LINES * level->transfer.line);
    if (!worker || !residuals || !lines)
        return NULL;
    *worker = (PassWorker){.residuals = residuals + MARGIN, .transfer.lines = lines};
    return worker;
}

bool grid_level_attach(Scope *scope, GridLevel *state, Level *level) {
    enum { SMALL_GRID = 512 };
    const Layout *layout = &state->a->layout;
    const Transfer *t = &state->transfer;
    state->worker_count = layout->dim > 1 && layout->size > PARALLEL_MINIMUM ? thread_count() : 1;
    state->workers = NEW(scope, PassWorker *, state->worker_count);
    for (int w = 0; state->workers && w < state->worker_count; w++)
        state->workers[w] = create_worker(scope, state);
    state->row_norm = NEW(scope, double, layout_rows(layout));
    level->pass = run_pass;
    level->state = state;
    level->smoother = state->relaxation.smoother->choice.name;
    level->sweep_operations = state->relaxation.operations;
    level->transfer_operations = 4.0 * t->count * (double)layout_points(&t->coarse);
    /* Cubic interpolation needs four points on each axis. Smaller grids interpolate linearly, and
     * two more cycles remove the error that this leaves at the sides. */
    level->extra_cycles =
        !has_room_for_polynomials(t, 4) && layout_points(layout) <= SMALL_GRID ? 2 : 0;
    return !failed(scope);
}
