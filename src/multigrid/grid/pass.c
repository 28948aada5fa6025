#include "multigrid/grid/pass.h"

#include "base/machine.h"

#include <limits.h>

typedef struct {
    const GridLevel *level;
    Pass pass;
    SweepRun sweeps;
    Interpolant interpolant;
    Closing closing;
    bool opens; /* it has a stage before the sweeps */
} PassJob;

static PassWorker *own_worker(const PassJob *job) {
    return job->level->workers[thread_index()];
}

/* Interpolation on row (j, k); or zeros, if there is none. */
static void plan_opening(const PassJob *job, const Interpolant *interpolant, int j, int k,
                         double *scratch, ScaledSum sums[2]) {
    const GridLevel *level = job->level;
    const Polynomials *polynomials = job->pass.interpolate == ADD_SOLUTION && level->of_solution
                                         ? level->of_solution
                                         : level->of_correction;
    if (job->pass.interpolate == ADD_NOTHING)
        begin_interpolation(&level->transfer, interpolant, j, k, true, sums);
    else if (polynomials)
        plan_polynomials(&level->transfer, polynomials, interpolant, j, k, scratch, sums);
    else
        plan_interpolation(&level->transfer, interpolant, j, k, scratch, sums);
}

static void run_sum(const ScaledSum *sum) {
    if (sum->begin < sum->end)
        kernels()->scaled_sum(sum);
}

static void open_slab(const void *context, Span span) {
    const PassJob *job = context;
    const Layout *layout = &job->level->a->layout;
    for (int row = max_int(span.begin, 0); row < min_int(span.end, slab_rows(layout)); row++) {
        ScaledSum sums[2];
        plan_opening(job, &job->interpolant, slab_j(layout, span.slab, row),
                     slab_k(layout, span.slab), own_worker(job)->lines, sums);
        run_sum(&sums[0]);
        run_sum(&sums[1]);
    }
}

static void sweep_slabs(const void *context, Span span) {
    const PassJob *job = context;
    relax_stages(&job->sweeps, span);
}

static void close_slab(const void *context, Span span) {
    const PassJob *job = context;
    close_span(&job->closing, own_worker(job), span);
}

/* The kernel interpolates the half rows that lie ahead of its first stage. A band opens the seam at
 * its end. */
static void hand_over_opening(const PassJob *job, const Front fronts[2], ScaledSum sums[2][2],
                              Surroundings work[2]) {
    const PointRun band = band_points(&job->sweeps, fronts->sweep.band);
    Interpolant interpolant = job->interpolant;
    interpolant.points = (PointRun){band.begin ? band.begin + SEAM : 0, band.end + SEAM};
    for (int k = 0; k < 2; k++) {
        if (!fronts[k].open.count)
            continue;
        plan_opening(job, &interpolant, fronts[k].open.slab, 0,
                     own_worker(job)->lines + job->level->transfer.line * TRANSFER_LINES * k,
                     sums[k]);
        const ScaledSum *ahead = &sums[k][!k];
        run_sum(&sums[k][k]);
        if (ahead->terms.constant && fronts[k].sweep.stage == 0)
            work[k].before = ahead;
        else
            run_sum(ahead);
    }
}

/* In 2D one kernel does all the work of two fronts, so that each value is loaded once. */
static bool run_pair(const void *context, const Front *fronts) {
    const PassJob *job = context;
    if (!are_paired(&job->sweeps, fronts))
        return false;
    ScaledSum opening[2][2], closing[2];
    Surroundings work[2] = {{0}};
    hand_over_opening(job, fronts, opening, work);
    if (fronts->sweep.stage + fronts->sweep.count == 2 * job->pass.sweeps)
        hand_over_closing(&job->closing, own_worker(job), fronts, closing, work);
    relax_star_pair(&job->sweeps, fronts, work);
    finish_closing(&job->closing, own_worker(job), fronts, work);
    return true;
}

static void run_job(const PassJob *job, bool closes) {
    const Relaxation *relaxation = &job->level->relaxation;
    const Wavefront wavefront = {.open = job->opens ? open_slab : NULL,
                                 .sweep = sweep_slabs,
                                 .close = closes ? close_slab : NULL,
                                 .fuse = run_pair,
                                 .bands = count_bands(&job->sweeps),
                                 .context = job,
                                 .sweep_stages = job->pass.sweeps * relaxation->stages,
                                 .reversed = job->pass.reversed,
                                 .tiled_arrays = tiled_arrays(relaxation),
                                 .first_front = first_front(&job->sweeps)};
    wavefront_run(&job->level->a->layout, &wavefront);
}

static void plan_pass(const Level *whole, double *u, const double *f, Pass pass, PassJob *job) {
    const GridLevel *level = whole->state;
    const Level *coarser = whole->coarser;
    SweepRun *sweeps = &job->sweeps;
    *job = (PassJob){level, pass,
                     .opens = pass.interpolate != ADD_NOTHING || (pass.from_zero && pass.sweeps)};
    *sweeps = (SweepRun){&level->relaxation,
                         u,
                         f,
                         pass.sweeps,
                         pass.reversed,
                         &level->transfer,
                         .coarse_u = pass.interpolate == ADD_NOTHING ? NULL : coarser->u,
                         .coarse_f = pass.restricts ? coarser->f : NULL};
    sweeps->band_width = suited_band_width(sweeps);
    job->interpolant =
        (Interpolant){.e = coarser->u,
                      .u = u,
                      .adds = !pass.from_zero,
                      .factor = pass.interpolate == ADD_CORRECTION ? level->correction_factor : 1,
                      .colours = colours_read(sweeps),
                      .points = whole_half(&level->a->layout)};
    job->closing = (Closing){sweeps, .is_zero = pass.from_zero && !job->opens,
                             .colours = colours_with_residual(sweeps),
                             .coarse_f = pass.restricts ? coarser->f : NULL,
                             .row_norm = pass.measures ? level->row_norm : NULL};
}

static void forget_last_pass(PassWorker *worker) {
    for (int place = 0; place < HELD_SLABS; place++)
        worker->held[place].slab = INT_MIN;
}

static double run_pass(Level *whole, double *u, const double *f, Pass pass) {
    const GridLevel *level = whole->state;
    const Relaxation *relaxation = &level->relaxation;
    const Layout *layout = &level->a->layout;
    PassJob job;
    plan_pass(whole, u, f, pass, &job);
    for (int w = 0; w < level->worker_count; w++)
        forget_last_pass(level->workers[w]);
    if (!relaxation->stages && pass.sweeps) {
        run_job(&job, false);
        for (int sweep = 0; sweep < pass.sweeps; sweep++)
            relaxation->sweep(relaxation, u, f, pass.reversed);
        job.opens = false;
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
    const Layout *layout = &level->a->layout;
    double *residuals =
        NEW(scope, double, layout->row *slab_rows(layout) * HELD_SLABS + 2L * MARGIN);
    double *lines = NEW(scope, double, level->transfer.line *TRANSFER_LINES *MOST_FRONTS);
    if (!worker || !residuals || !lines)
        return NULL;
    *worker = (PassWorker){.residuals = residuals + MARGIN, .lines = lines};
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
