#include "multigrid/pass.h"

#include "base/machine.h"
#include "base/numeric.h"

#include <limits.h>
#include <string.h>

enum { CACHE_STRIDE = 8 }; /* three for each thread, and a gap between threads */

static ptrdiff_t slab_size(const Level *level) {
    return level->a->layout.row * slab_rows(&level->a->layout);
}

static ptrdiff_t scratch_size(const Level *level) {
    return 3 * slab_size(level) + TRANSFER_LINES * level->transfer.line + 2L * MARGIN;
}

static int worker_count(const Level *level) {
    return level->a->layout.dim > 1 && level->a->layout.size > PARALLEL_MINIMUM ? thread_count()
                                                                                : 1;
}

bool pass_prepare(Scope *scope, Level *level) {
    const Layout *layout = &level->a->layout;
    level->scratch = NEW(scope, double, worker_count(level) * scratch_size(level));
    level->cached = NEW(scope, Span, worker_count(level) * CACHE_STRIDE);
    level->row_norm = NEW(scope, double, layout_rows(layout));
    return !failed(scope);
}

typedef struct {
    const Level *level;
    double *u;
    const double *f;
    Pass pass;
    bool opens; /* it has a stage before the sweeps */
    int sweep_stages;
} Job;

static double *own_scratch(const Level *level) {
    return level->scratch + thread_index() * scratch_size(level);
}

static double *own_lines(const Level *level) {
    return own_scratch(level) + 3 * slab_size(level) + MARGIN;
}

static void open_slab(const Job *job, Span span) {
    const Level *level = job->level;
    const Layout *layout = &level->a->layout;
    for (int row = max_int(span.begin, 0); row < min_int(span.end, slab_rows(layout)); row++) {
        const int j = slab_j(layout, span.slab, row), k = slab_k(layout, span.slab);
        if (job->pass.bring == BRING_NOTHING)
            memset(job->u + layout_row(layout, j, k), 0, (size_t)layout->row * sizeof(double));
        else
            (job->pass.bring == BRING_CUBIC ? transfer_cubic : transfer_interpolate)(
                &level->transfer, level->coarser->u, job->u, !job->pass.zero, j, k,
                own_lines(level));
    }
}

/* The residual of a slab, which may be one beyond a periodic end, on the rows of a span and the
 * two beside them. Each thread keeps the last three. */
static const double *residual_slab(const Job *job, Span span, int unwrapped) {
    const Level *level = job->level;
    const Layout *layout = &level->a->layout;
    const int slab = layout_wrap(layout, slab_axis(layout), unwrapped), k = slab_k(layout, slab);
    if (job->pass.zero && !job->opens)
        return job->f + layout_row(layout, slab_j(layout, slab, 0), k);
    const int place = (unwrapped + 3) % 3;
    Span *cached = &level->cached[thread_index() * CACHE_STRIDE + place];
    double *residual = own_scratch(level) + place * slab_size(level);
    if (cached->slab == unwrapped && cached->begin == span.begin && cached->end == span.end)
        return residual;
    for (int row = max_int(span.begin - 1, 0); row < min_int(span.end + 1, slab_rows(layout));
         row++)
        for (int parity = 0; parity < 2; parity++)
            stencil_residual_half(level->a, residual + row * layout->row, job->u, job->f, parity,
                                  slab_j(layout, slab, row), k);
    *cached = span;
    cached->slab = unwrapped;
    return residual;
}

static void restrict_row(const Level *level, const double *const slabs[3], int coarse_slab,
                         int coarse_row) {
    const Transfer *t = &level->transfer;
    const double *rows[3][3] = {{NULL}};
    for (int o = 0; o < 3; o++) {
        const int j = t->fine.dim == 3 ? transfer_fine_index(t, 1, coarse_row, o - 1) : -1;
        for (int s = 0; s < 3 && j >= 0; s++)
            rows[s][o] = slabs[s] ? slabs[s] + j * t->fine.row : NULL;
        if (t->fine.dim < 3)
            rows[1][o] = slabs[o];
    }
    transfer_restrict(t, rows, slab_j(&t->coarse, coarse_slab, coarse_row),
                      slab_k(&t->coarse, coarse_slab), level->coarser->f, own_lines(level));
}

static void close_slab(const Job *job, Span span) {
    const Level *level = job->level;
    const Transfer *t = &level->transfer;
    const int axis = slab_axis(&t->fine), rows = slab_rows(&t->fine);
    const int coarse_slab = job->pass.restricts ? transfer_coarse_index(t, axis, span.slab) : -1;
    const double *slabs[3] = {NULL};
    for (int o = -1; o <= 1; o++)
        if (coarse_slab >= 0 ? transfer_fine_index(t, axis, coarse_slab, o) >= 0 : !o)
            slabs[o + 1] = residual_slab(job, span, span.slab + o);
    for (int row = max_int(span.begin, 0); slabs[1] && row < min_int(span.end, rows); row++) {
        const double *residual = slabs[1] + row * t->fine.row;
        const int coarse_row = axis == 2 ? transfer_coarse_index(t, 1, row) : 0;
        if (job->pass.norm)
            level->row_norm[span.slab * rows + row] =
                kernels()->dot(residual, residual, (int)t->fine.row);
        if (coarse_slab >= 0 && coarse_row >= 0)
            restrict_row(level, slabs, coarse_slab, coarse_row);
    }
}

static void run_stages(const void *context, Span span) {
    const Job *job = context;
    if (span.stage == 0 && job->opens) {
        open_slab(job, span);
        span = span_rest(span);
    }
    span.stage -= job->opens;
    if (span.stage == job->sweep_stages && span.count)
        close_slab(job, span);
    else if (span.count)
        relax_stages(&job->level->relaxation, job->u, job->f, span, job->pass.reversed);
}

static void run_job(const Job *job, bool closes) {
    const int stages = job->opens + job->sweep_stages + closes;
    if (stages)
        wavefront_run(&job->level->a->layout,
                      &(Wavefront){run_stages, job, stages, closes, job->pass.reversed,
                                   job->level->relaxation.red_black_star});
}

double pass_run(Level *level, double *u, const double *f, Pass pass) {
    const Relaxation *relaxation = &level->relaxation;
    const Layout *layout = &level->a->layout;
    const double start = seconds_now();
    Job job = {level,
               u,
               f,
               pass,
               pass.bring != BRING_NOTHING || (pass.zero && pass.sweeps),
               pass.sweeps * relaxation->stages};
    for (int i = 0; i < worker_count(level) * CACHE_STRIDE; i++)
        level->cached[i].slab = INT_MIN;
    if (!relaxation->stages && pass.sweeps) {
        run_job(&job, false);
        for (int sweep = 0; sweep < pass.sweeps; sweep++)
            relaxation->sweep(relaxation, u, f, pass.reversed);
        job.opens = job.pass.zero = false;
    }
    run_job(&job, pass.restricts || pass.norm);
    double norm = 0;
    for (int row = 0; pass.norm && row < layout_rows(layout); row++)
        norm += level->row_norm[row];
    level->seconds += seconds_now() - start;
    return norm;
}
