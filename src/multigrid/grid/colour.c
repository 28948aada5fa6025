/* Gauss-Seidel by colours, in stages that a wavefront can fuse. */
#include "multigrid/grid/smoother.h"

#include <stdlib.h>

static void relax_stage(const SweepRun *sweeps, int stage, int slab) {
    const Relaxation *r = sweeps->relaxation;
    const Layout *layout = &r->a->layout;
    const bool reversed = sweeps->reversed;
    const double omega = stage_omega(sweeps, stage);
    const ColourStage *s =
        &r->stage[reversed ? r->stages - 1 - stage % r->stages : stage % r->stages];
    const int rows = slab_rows(layout), k = slab_k(layout, slab), axis = slab_axis(layout);
    for (int c = 0; c < s->count; c++) {
        const int colour = s->colour[reversed ? s->count - 1 - c : c];
        if ((slab + layout->first[axis] + (colour >> axis)) % 2)
            continue;
        const int first = axis == 2 ? (layout->first[1] + (colour >> 1)) % 2 : 0,
                  count = (rows - first + 1) / 2;
        for (int m = 0; m < count; m++)
            stencil_relax_half(r->a, sweeps->u, sweeps->f, omega, (colour + layout->first[0]) % 2,
                               slab_j(layout, slab, first + 2 * (reversed ? count - 1 - m : m)), k);
    }
}

void relax_stages(const SweepRun *sweeps, Span span) {
    if (sweeps->relaxation->red_black_star) {
        relax_star_stages(sweeps, span);
        return;
    }
    for (int s = 0; s < span.count; s++)
        relax_stage(sweeps, span.stage + s, span.slab - s);
}

static void run_stages(const void *sweeps, Span span) {
    relax_stages(sweeps, span);
}

static bool run_pair(const void *sweeps, const Front *fronts) {
    const bool is_pair = are_paired(sweeps, fronts);
    if (is_pair)
        relax_star_pair(sweeps, fronts, (const Surroundings[2]){{0}});
    return is_pair;
}

static void colour_sweep(const Relaxation *r, double *u, const double *f, bool reversed) {
    const SweepRun sweep = {.relaxation = r, .u = u, .f = f, .count = 1, .reversed = reversed};
    const Wavefront wavefront = {.sweep = run_stages,
                                 .fuse = run_pair,
                                 .context = &sweep,
                                 .sweep_stages = r->stages,
                                 .reversed = reversed,
                                 .tiled_arrays = tiled_arrays(r),
                                 .first_front = first_front(&sweep)};
    wavefront_run(&r->a->layout, &wavefront);
}

/* May a colour join a stage? Not if it is coupled to one of that stage in another slab. */
static bool fits_stage(const Stencil *a, const ColourStage *stage, int colour) {
    for (int c = 0; c < stage->count; c++)
        for (int p = 1; p < a->count; p++) {
            const int code = a->code[p];
            const int flips = abs(code_offset(code, 0)) + 2 * abs(code_offset(code, 1)) +
                              4 * abs(code_offset(code, 2));
            if (flips == (colour ^ stage->colour[c]) && code_offset(code, slab_axis(&a->layout)))
                return false;
        }
    return true;
}

static void plan_stages(Relaxation *r) {
    const int dim = r->a->layout.dim;
    r->stages = 1;
    for (int c = 0; c < 1 << dim; c++) {
        const int colour = colour_in_order(r->ordering, dim, c);
        const bool first_black = r->ordering == ORDER_RED_BLACK && c == 1 << (dim - 1);
        const bool star = !(r->a->shape & ~SHAPE_STAR);
        r->stages += (first_black && star) || !fits_stage(r->a, &r->stage[r->stages - 1], colour);
        ColourStage *stage = &r->stage[r->stages - 1];
        stage->colour[stage->count++] = colour;
    }
}

void colour_setup(Relaxation *r) {
    r->sweep = colour_sweep;
    plan_stages(r);
    red_black_setup(r);
}
