/* Gauss-Seidel by colours, in stages that a wavefront can fuse. */
#include "multigrid/smoother.h"

#include "base/numeric.h"
#include "multigrid/wavefront.h"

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

static void relax_uniform(const Relaxation *r, double *u, const double *f, int count, int parity,
                          int j, int k) {
    const Layout *layout = &r->a->layout;
    const double *value = r->a->value;
    const int dz = layout->dim == 3, dy = !dz;
    const bool south = dz && j > 0, north = dz && j + 1 < layout->n[1];
    const ptrdiff_t at = layout_at(layout, parity, j, k);
    const StarStages job = {u + at,
                            f + at,
                            count,
                            layout_half_count(layout, parity),
                            layout->row * slab_rows(layout),
                            u + layout_at(layout, parity, j + dy, k + dz),
                            u + layout_at(layout, parity, j - count * dy, k - count * dz),
                            layout_column(layout, parity - 1) - parity * layout->half,
                            dz,
                            -south * layout->row,
                            north * layout->row,
                            value[CENTRE],
                            value[CENTRE + 1],
                            value[offset_code(0, dy, dz)],
                            south * value[CENTRE - 3],
                            north * value[CENTRE + 3],
                            r->omega,
                            u + layout_row(layout, j + 2 * dy, k + 2 * dz),
                            f + layout_row(layout, j + dy, k + dz)};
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

void relax_stages(const Relaxation *r, double *u, const double *f, Span span, bool reversed) {
    const Layout *layout = &r->a->layout;
    const int shift =
        span.stage + reversed + layout->first[0] + layout->first[1] + layout->first[2];
    for (int s = 0; s < span.count && !r->red_black_star; s++)
        relax_stage(r, u, f, (span.stage + s) % r->stages, reversed, span.slab - s);
    for (int row = max_int(span.begin - span.count + 1, 0);
         r->red_black_star && row < min_int(span.end, slab_rows(layout)); row++) {
        const int first = max_int(span.begin - row, 0),
                  count = min_int(span.count, span.end - row) - first;
        const int j = slab_j(layout, span.slab - first, row), k = slab_k(layout, span.slab - first);
        (r->uniform_star ? relax_uniform : relax_in_turns)(r, u, f, count,
                                                           (shift + first + j + k) % 2, j, k);
    }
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
    wavefront_run(&r->a->layout, &(Wavefront){run_stages, &(ColourSweep){r, u, f, reversed},
                                              r->stages, false, reversed, r->red_black_star});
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
