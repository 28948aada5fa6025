#include "multigrid/pass.h"

#include "base/machine.h"
#include "multigrid/wavefront.h"

#include <limits.h>
#include <string.h>

enum { CACHE_STRIDE = 16 };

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
    level->cached = NEW(scope, int, worker_count(level) * CACHE_STRIDE);
    level->slab_norm = NEW(scope, double, layout->n[slab_axis(layout)]);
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

static void open_slab(const Job *job, int slab) {
    const Level *level = job->level;
    const Layout *layout = &level->a->layout;
    const int k = slab_k(layout, slab);
    if (job->pass.bring == BRING_NOTHING) {
        memset(job->u + layout_row(layout, slab_j(layout, slab, 0), k), 0,
               (size_t)slab_size(level) * sizeof(double));
        return;
    }
    for (int row = 0; row < slab_rows(layout); row++)
        (job->pass.bring == BRING_CUBIC ? transfer_cubic : transfer_interpolate)(
            &level->transfer, level->coarser->u, job->u, !job->pass.zero, slab_j(layout, slab, row),
            k, own_lines(level));
}

/* The residual of a slab, which may be one beyond a periodic end. Each thread keeps the last three.
 */
static const double *residual_slab(const Job *job, int unwrapped) {
    const Level *level = job->level;
    const Layout *layout = &level->a->layout;
    const int slab = layout_wrap(layout, slab_axis(layout), unwrapped), k = slab_k(layout, slab);
    if (job->pass.zero && !job->opens)
        return job->f + layout_row(layout, slab_j(layout, slab, 0), k);
    const int place = (unwrapped + 3) % 3;
    int *cached = &level->cached[thread_index() * CACHE_STRIDE + place];
    double *residual = own_scratch(level) + place * slab_size(level);
    for (int row = 0; row < slab_rows(layout) && *cached != unwrapped; row++)
        for (int parity = 0; parity < 2; parity++)
            stencil_residual_half(level->a, residual + row * layout->row, job->u, job->f, parity,
                                  slab_j(layout, slab, row), k);
    *cached = unwrapped;
    return residual;
}

static void restrict_slab(const Job *job, int slab, int coarse_slab) {
    const Level *level = job->level;
    const Transfer *t = &level->transfer;
    const int axis = slab_axis(&t->fine);
    const double *slabs[3];
    for (int o = -1; o <= 1; o++)
        slabs[o + 1] =
            transfer_fine_index(t, axis, coarse_slab, o) < 0 ? NULL : residual_slab(job, slab + o);
    for (int row = 0; row < slab_rows(&t->coarse); row++) {
        const double *rows[3][3] = {{NULL}};
        for (int o = 0; o < 3; o++) {
            if (axis == 1)
                rows[1][o] = slabs[o];
            const int j = axis == 2 ? transfer_fine_index(t, 1, row, o - 1) : -1;
            for (int s = 0; s < 3 && j >= 0; s++)
                rows[s][o] = slabs[s] ? slabs[s] + j * t->fine.row : NULL;
        }
        transfer_restrict(t, rows, slab_j(&t->coarse, coarse_slab, row),
                          slab_k(&t->coarse, coarse_slab), level->coarser->f, own_lines(level));
    }
}

static void close_slab(const Job *job, int slab) {
    const Level *level = job->level;
    const int coarse_slab =
        transfer_coarse_index(&level->transfer, slab_axis(&level->a->layout), slab);
    if (job->pass.norm) {
        const double *residual = residual_slab(job, slab);
        level->slab_norm[slab] = kernels()->dot(residual, residual, (int)slab_size(level));
    }
    if (job->pass.restricts && coarse_slab >= 0)
        restrict_slab(job, slab, coarse_slab);
}

static void run_stage(const void *context, int stage, int slab) {
    const Job *job = context;
    const Relaxation *relaxation = &job->level->relaxation;
    stage -= job->opens;
    if (stage < 0)
        open_slab(job, slab);
    else if (stage < job->sweep_stages)
        relax_stage(relaxation, job->u, job->f, stage % relaxation->stages, job->pass.reversed,
                    slab);
    else
        close_slab(job, slab);
}

static void run_job(const Job *job, bool closes) {
    const int stages = job->opens + job->sweep_stages + closes;
    if (stages)
        wavefront_run(&job->level->a->layout,
                      &(Wavefront){run_stage, job, stages, closes, job->pass.reversed});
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
        level->cached[i] = INT_MIN;
    if (!relaxation->stages && pass.sweeps) {
        run_job(&job, false);
        for (int sweep = 0; sweep < pass.sweeps; sweep++)
            relaxation->sweep(relaxation, u, f, pass.reversed);
        job.opens = job.pass.zero = false;
    }
    run_job(&job, pass.restricts || pass.norm);
    double norm = 0;
    for (int slab = 0; pass.norm && slab < layout->n[slab_axis(layout)]; slab++)
        norm += level->slab_norm[slab];
    level->seconds += seconds_now() - start;
    return norm;
}
