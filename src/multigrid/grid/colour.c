/* Gauss-Seidel by colours, in stages that a wavefront can fuse. */
#include "multigrid/grid/smoother.h"

#include <stdlib.h>

static void relax_stage(const Relaxation *r, double *u, const double *f, int stage, bool reversed,
                        int slab) {
    const Layout *layout = &r->a->layout;
    const ColourStage *s = &r->stage[reversed ? r->stages - 1 - stage : stage];
    const int rows = slab_rows(layout), k = slab_k(layout, slab), axis = slab_axis(layout);
    for (int c = 0; c < s->count; c++) {
        const int colour = s->colour[reversed ? s->count - 1 - c : c];
        if ((slab + layout->first[axis] + (colour >> axis)) % 2)
            continue;
        const int first = axis == 2 ? (layout->first[1] + (colour >> 1)) % 2 : 0,
                  count = (rows - first + 1) / 2;
        for (int m = 0; m < count; m++)
            stencil_relax_half(r->a, u, f, r->omega, (colour + layout->first[0]) % 2,
                               slab_j(layout, slab, first + 2 * (reversed ? count - 1 - m : m)), k);
    }
}

/* `count` stages at once, the first on one half of row (j, k) and each next one a slab back. */
static void relax_uniform(const Relaxation *r, double *u, const double *f, int count, int parity,
                          int j, int k) {
    const Layout *layout = &r->a->layout;
    const double *weight = r->a->value;
    const bool has_rows = layout->dim == 3;
    /* The step to the next slab. */
    const int dj = has_rows ? 0 : 1, dk = has_rows ? 1 : 0;
    /* A missing row gets the weight 0, and reads the point's own row. */
    const bool has_south = has_rows && j > 0, has_north = has_rows && j + 1 < layout->n[1];
    const ptrdiff_t at = layout_at(layout, parity, j, k);
    const StarStages job = {
        .u = u + at,
        .f = f + at,
        .stages = count,
        .n = layout_half_count(layout, parity),
        .slab = layout->row * slab_rows(layout),
        .ahead = u + layout_at(layout, parity, j + dj, k + dk),
        .behind = u + layout_at(layout, parity, j - count * dj, k - count * dk),
        .west = layout_column(layout, parity - 1) - parity * layout->half,
        .has_rows = has_rows,
        .south = has_south ? -layout->row : 0,
        .north = has_north ? layout->row : 0,
        .centre = weight[CENTRE],
        .along = weight[offset_code(1, 0, 0)],
        .between = weight[offset_code(0, dj, dk)],
        .south_weight = has_south ? weight[offset_code(0, -1, 0)] : 0,
        .north_weight = has_north ? weight[offset_code(0, 1, 0)] : 0,
        .omega = r->omega,
        .u_soon = u + layout_row(layout, j + 2 * dj, k + 2 * dk),
        .f_soon = f + layout_row(layout, j + dj, k + dk),
    };
    kernels()->relax_star(&job);
}

/* The stages take turns on a short piece of their rows, which then stays in the first-level cache.
 */
static void relax_in_turns(const Relaxation *r, double *u, const double *f, int count, int parity,
                           int j, int k) {
    enum { PIECE = 128, MOST_STAGES = 8 };
    const Layout *layout = &r->a->layout;
    const int dz = layout->dim == 3, dy = !dz, n = layout_half_count(layout, parity);
    for (int first = 0; first < count; first += MOST_STAGES) {
        const int batch = min_int(count - first, MOST_STAGES);
        Terms terms[MOST_STAGES];
        ptrdiff_t at[MOST_STAGES];
        for (int s = 0; s < batch; s++) {
            stencil_terms(r->a, u, parity, j - (first + s) * dy, k - (first + s) * dz, &terms[s]);
            at[s] = terms[s].x[0] - u;
        }
        for (int m = 0; m < n; m += PIECE)
            for (int s = 0; s < batch; s++)
                kernels()->relax(u + at[s] + m, f + at[s] + m, &terms[s], (size_t)m, r->omega,
                                 min_int(PIECE, n - m));
    }
}

/* Red and black take turns, so the stages that lie over one another all relax the same half row. */
static void relax_star_stages(const Relaxation *r, double *u, const double *f, Span span,
                              bool reversed) {
    const Layout *layout = &r->a->layout;
    const int first_node = layout->first[0] + layout->first[1] + layout->first[2];
    const int end = min_int(span.end, slab_rows(layout));
    for (int row = max_int(span.begin - span.count + 1, 0); row < end; row++) {
        /* Each stage is a row behind the one before, so only some of them take this row. */
        const int skipped = max_int(span.begin - row, 0);
        const int count = min_int(span.count, span.end - row) - skipped;
        const int slab = span.slab - skipped, j = slab_j(layout, slab, row),
                  k = slab_k(layout, slab);
        const int parity = (span.stage + skipped + reversed + first_node + j + k) % 2;
        if (r->uniform_star)
            relax_uniform(r, u, f, count, parity, j, k);
        else
            relax_in_turns(r, u, f, count, parity, j, k);
    }
}

void relax_stages(const Relaxation *r, double *u, const double *f, Span span, bool reversed) {
    if (r->red_black_star) {
        relax_star_stages(r, u, f, span, reversed);
        return;
    }
    for (int s = 0; s < span.count; s++)
        relax_stage(r, u, f, (span.stage + s) % r->stages, reversed, span.slab - s);
}

typedef struct {
    const Relaxation *relaxation;
    double *u;
    const double *f;
    bool reversed;
} ColourSweep;

static void run_stages(const void *context, Span span) {
    const ColourSweep *s = context;
    relax_stages(s->relaxation, s->u, s->f, span, s->reversed);
}

static void colour_sweep(const Relaxation *r, double *u, const double *f, bool reversed) {
    const ColourSweep sweep = {.relaxation = r, .u = u, .f = f, .reversed = reversed};
    const Wavefront wavefront = {.run = run_stages,
                                 .context = &sweep,
                                 .stages = r->stages,
                                 .reversed = reversed,
                                 .in_tiles = r->red_black_star};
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

int colour_in_order(Ordering ordering, int dim, int index) {
    static const int red_black[3][8] = {{0, 1}, {0, 3, 2, 1}, {0, 3, 5, 6, 4, 7, 1, 2}};
    return ordering == ORDER_RED_BLACK ? red_black[dim - 1][index] : index;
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
    const Stencil *a = r->a;
    const bool *periodic = a->layout.periodic;
    r->sweep = colour_sweep;
    plan_stages(r);
    r->red_black_star = r->ordering == ORDER_RED_BLACK && !(a->shape & ~SHAPE_STAR) &&
                        a->layout.dim > 1 && !periodic[0] && !periodic[1] && !periodic[2];
    r->uniform_star = r->red_black_star && a->constant && a->halved;
}
