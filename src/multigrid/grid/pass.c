#include "multigrid/grid/pass.h"

#include "base/machine.h"

#include <limits.h>

/* Restriction reads three slabs of the residual, and two fronts at once need four. */
enum { HELD_SLABS = 4 };

struct PassWorker {
    double *residuals;
    Span held[HELD_SLABS]; /* which slabs and rows those are */
    double *lines;         /* for the transfers, at each of MOST_FRONTS */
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

/* Interpolation on a row; or zeros, if there is none. */
static void plan_opening(const PassJob *job, int j, int k, double *scratch, ScaledSum sums[2]) {
    const GridLevel *level = job->level;
    const Polynomials *polynomials = job->pass.interpolate == ADD_SOLUTION && level->of_solution
                                         ? level->of_solution
                                         : level->of_correction;
    if (job->pass.interpolate == ADD_NOTHING)
        begin_interpolation(&level->transfer, &job->interpolant, j, k, true, sums);
    else if (polynomials)
        plan_polynomials(&level->transfer, polynomials, &job->interpolant, j, k, scratch, sums);
    else
        plan_interpolation(&level->transfer, &job->interpolant, j, k, scratch, sums);
}

static void run_sum(const ScaledSum *sum) {
    if (sum->n)
        kernels()->scaled_sum(sum, 0);
}

static void open_slab(const void *context, Span span) {
    const PassJob *job = context;
    const Layout *layout = &job->level->a->layout;
    for (int row = max_int(span.begin, 0); row < min_int(span.end, slab_rows(layout)); row++) {
        ScaledSum sums[2];
        plan_opening(job, slab_j(layout, span.slab, row), slab_k(layout, span.slab),
                     own_worker(job->level)->lines, sums);
        run_sum(&sums[0]);
        run_sum(&sums[1]);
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

static int held_place(int slab) {
    return (slab + HELD_SLABS) % HELD_SLABS;
}

static double *room_for_residual(const PassJob *job, const PassWorker *worker, int slab) {
    return worker->residuals + held_place(slab) * slab_size(job->level);
}

/* On the rows of a span and the two beside them, of a slab that may be one beyond a periodic end.
 * The colours that are `known` are there already. */
static void find_residual(const PassJob *job, PassWorker *worker, Span span, int unwrapped,
                          Colours known) {
    const Layout *layout = &job->level->a->layout;
    const int slab = layout_wrap(layout, slab_axis(layout), unwrapped), k = slab_k(layout, slab);
    double *residual = room_for_residual(job, worker, unwrapped);
    for (int row = max_int(span.begin - 1, 0); row < min_int(span.end + 1, slab_rows(layout));
         row++) {
        const int j = slab_j(layout, slab, row);
        const Colours wanted =
            rounding_weight(job, slab, row) ? RED_AND_BLACK : job->residual_colours;
        for (int parity = 0; parity < 2; parity++)
            if (wanted & ~known & layout_colour(layout, parity, j, k))
                stencil_residual_half(job->level->a, residual + row * layout->row, job->sweeps.u,
                                      job->sweeps.f, parity, j, k);
    }
    span.slab = unwrapped;
    worker->held[held_place(unwrapped)] = span;
}

static const double *residual_slab(const PassJob *job, PassWorker *worker, Span span,
                                   int unwrapped) {
    const Layout *layout = &job->level->a->layout;
    const int slab = layout_wrap(layout, slab_axis(layout), unwrapped);
    const Span *held = &worker->held[held_place(unwrapped)];
    if (job->pass.from_zero && !job->opens)
        return job->sweeps.f + layout_row(layout, slab_j(layout, slab, 0), slab_k(layout, slab));
    if (held->slab != unwrapped || held->begin != span.begin || held->end != span.end)
        find_residual(job, worker, span, unwrapped, 0);
    return room_for_residual(job, worker, unwrapped);
}

/* The rows of the residual around a coarse row. */
static void gather_rows(const Transfer *t, const double *const slabs[3], int coarse_row,
                        const double *rows[3][3]) {
    for (int o = 0; o < 3; o++) {
        const int j = t->fine.dim == 3 ? transfer_fine_index(t, 1, coarse_row, o - 1) : -1;
        for (int s = 0; s < 3; s++)
            rows[s][o] = slabs[s] && j >= 0 ? slabs[s] + j * t->fine.row : NULL;
        if (t->fine.dim < 3)
            rows[1][o] = slabs[o];
    }
}

static int coarse_slab_of(const PassJob *job, int slab) {
    const Transfer *t = &job->level->transfer;
    return job->pass.restricts ? transfer_coarse_index(t, slab_axis(&t->fine), slab) : -1;
}

/* Does the closing of a slab read the residual at this offset from it? */
static bool closing_reads(const PassJob *job, int coarse_slab, int offset) {
    const Transfer *t = &job->level->transfer;
    return coarse_slab >= 0 ? transfer_fine_index(t, slab_axis(&t->fine), coarse_slab, offset) >= 0
                            : !offset;
}

/* Measures the residual, and restricts it unless the coarse slab is -1. */
static void close_onto(const PassJob *job, Span span, int coarse_slab) {
    const GridLevel *level = job->level;
    const Transfer *t = &level->transfer;
    const int count = slab_rows(&t->fine);
    PassWorker *worker = own_worker(level);
    const double *slabs[3] = {NULL}, *rows[3][3];
    for (int o = -1; o <= 1; o++)
        if (closing_reads(job, coarse_slab, o))
            slabs[o + 1] = residual_slab(job, worker, span, span.slab + o);
    for (int row = max_int(span.begin, 0); slabs[1] && row < min_int(span.end, count); row++) {
        const int coarse_row = t->fine.dim == 3 ? transfer_coarse_index(t, 1, row) : 0;
        if (job->pass.measures)
            level->row_norm[span.slab * count + row] =
                row_norm(job, slabs[1] + row * t->fine.row, span.slab, row);
        if (coarse_slab < 0 || coarse_row < 0)
            continue;
        gather_rows(t, slabs, coarse_row, rows);
        transfer_restrict(t, rows, job->residual_colours,
                          slab_j(&t->coarse, coarse_slab, coarse_row),
                          slab_k(&t->coarse, coarse_slab), job->coarser->f, worker->lines);
    }
}

static void close_slab(const void *job, Span span) {
    close_onto(job, span, coarse_slab_of(job, span.slab));
}

static void sweep_slabs(const void *context, Span span) {
    const PassJob *job = context;
    relax_stages(&job->sweeps, span);
}

/* The kernel interpolates the half rows that its first stage reads last. */
static void hand_over_opening(const PassJob *job, const Front fronts[2], ScaledSum sums[2][2],
                              Surroundings work[2]) {
    const Transfer *t = &job->level->transfer;
    for (int k = 0; k < 2; k++) {
        if (!fronts[k].open.count)
            continue;
        plan_opening(job, fronts[k].open.slab, 0,
                     own_worker(job->level)->lines + k * TRANSFER_LINES * t->line, sums[k]);
        const ScaledSum *ahead = &sums[k][!k];
        run_sum(&sums[k][k]);
        if (ahead->terms.constant && fronts[k].sweep.stage == 0)
            work[k].before = ahead;
        else
            run_sum(ahead);
    }
}

/* The kernel finds the residual of the slabs ahead of those that close. If only its colour has any,
 * it restricts as well. Returns whether it does. */
static bool hand_over_closing(const PassJob *job, const Front fronts[2], ScaledSum sums[3],
                              Surroundings work[2]) {
    const Transfer *t = &job->level->transfer;
    PassWorker *worker = own_worker(job->level);
    int count = 0;
    for (int k = 0; k < 2; k++)
        work[k].residual = room_for_residual(job, worker, fronts[k].close.slab + 1);
    if (!t->r.constant || job->residual_colours == RED_AND_BLACK)
        return false;
    for (int k = 0; k < 2; k++) {
        const Span span = fronts[k].close;
        const int coarse_slab = coarse_slab_of(job, span.slab);
        const double *slabs[3] = {NULL}, *rows[3][3];
        if (coarse_slab < 0)
            continue;
        for (int o = -1; o <= 1; o++)
            if (closing_reads(job, coarse_slab, o))
                slabs[o + 1] = k + o > 0 ? work[k + o - 1].residual
                                         : residual_slab(job, worker, span, span.slab + o);
        gather_rows(t, slabs, 0, rows);
        plan_restriction(t, rows, job->residual_colours, coarse_slab, 0, job->coarser->f,
                         sums + count);
        count += t->runs;
    }
    for (int k = 0; k < count; k++)
        work[k].after = &sums[k];
    return true;
}

/* In 2D one kernel does all the work of two fronts, so that each value is loaded once. */
static bool run_pair(const void *context, const Front *fronts) {
    const PassJob *job = context;
    if (!are_paired(&job->sweeps, fronts))
        return false;
    const Transfer *t = &job->level->transfer;
    const bool closes_both =
        fronts[0].close.count && fronts[1].close.count && (t->along[0] || t->along[1]) &&
        fronts[0].sweep.stage + fronts[0].sweep.count == 2 * job->pass.sweeps &&
        !job->level->a->rows.single;
    ScaledSum opening[2][2], closing[3];
    Surroundings work[2] = {{0}};
    hand_over_opening(job, fronts, opening, work);
    const bool restricts = closes_both && hand_over_closing(job, fronts, closing, work);
    relax_star_pair(&job->sweeps, fronts, work);
    for (int k = 0; closes_both && k < 2; k++)
        find_residual(job, own_worker(job->level), fronts[k].close, fronts[k].close.slab + 1,
                      job->pass.reversed ? BLACK : RED);
    for (int k = 0; k < 2; k++)
        if (fronts[k].close.count)
            close_onto(job, fronts[k].close,
                       restricts ? -1 : coarse_slab_of(job, fronts[k].close.slab));
    return true;
}

static void run_job(const PassJob *job, bool closes) {
    const Relaxation *relaxation = &job->level->relaxation;
    const Wavefront wavefront = {.open = job->opens ? open_slab : NULL,
                                 .sweep = sweep_slabs,
                                 .close = closes ? close_slab : NULL,
                                 .fuse = run_pair,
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
    for (int place = 0; place < HELD_SLABS; place++)
        worker->held[place].slab = INT_MIN;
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
    double *residuals = NEW(scope, double, HELD_SLABS *slab_size(level) + 2L * MARGIN);
    double *lines = NEW(scope, double, MOST_FRONTS *TRANSFER_LINES * level->transfer.line);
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
