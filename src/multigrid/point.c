/* Point relaxation: Jacobi, and Gauss-Seidel in each ordering. */
#include "multigrid/smoother.h"

#include "base/machine.h"
#include "linalg/sweep.h"
#include "multigrid/wavefront.h"

#include <stdlib.h>

static void jacobi_sweep(const Relaxation *r, double *u, const double *f, bool reversed) {
    const Layout *layout = &r->a->layout;
    const double *residual = r->state;
    (void)reversed;
    stencil_residual(r->a, r->state, u, f);
#pragma omp parallel for schedule(static) if (layout->size > PARALLEL_MINIMUM)
    for (int row = 0; row < layout_rows(layout); row++)
        for (int parity = 0; parity < 2; parity++) {
            const int j = row % layout->n[1], k = row / layout->n[1];
            const ptrdiff_t at = layout_at(layout, parity, j, k);
            const double *diagonal = stencil_weights(r->a, CENTRE, parity, j, k);
            for (int m = 0; m < layout_half_count(layout, parity); m++)
                u[at + m] += r->omega * residual[at + m] / diagonal[m];
        }
}

bool jacobi_setup(Scope *scope, Relaxation *r) {
    r->sweep = jacobi_sweep;
    r->state = NEW(scope, double, r->a->layout.size);
    return r->state;
}

/* Each change in a row takes its share off the residual of the next point. */
static void relax_row_in_order(const Relaxation *r, double *u, const double *f, int j, int k,
                               int direction) {
    const Stencil *a = r->a;
    const Layout *layout = &a->layout;
    const int n = layout->n[0], first = direction > 0 ? 0 : n - 1, last = n - 1 - first;
    const double *diagonal[2], *behind[2];
    double *change = r->state, *row = u + layout_row(layout, j, k), previous = 0;
    for (int parity = 0; parity < 2; parity++) {
        stencil_residual_half(a, change, u, f, parity, j, k);
        diagonal[parity] = stencil_weights(a, CENTRE, parity, j, k);
        behind[parity] = stencil_weights(a, CENTRE - direction, parity, j, k);
    }
    for (int i = first; i != last + direction; i += direction) {
        const ptrdiff_t at = layout_column(layout, i);
        if (i == last && layout->periodic[0])
            change[at] -=
                stencil_at(a, CENTRE + direction, i, j, k) * change[layout_column(layout, first)];
        previous = change[at] =
            r->omega / diagonal[i & 1][i / 2] * (change[at] - behind[i & 1][i / 2] * previous);
        row[at] += previous;
    }
}

static void ordered_sweep(const Relaxation *r, double *u, const double *f, bool reversed) {
    const Layout *layout = &r->a->layout;
    const int rows = layout_rows(layout),
              direction = reversed == (r->ordering == ORDER_REVERSE) ? 1 : -1;
    for (int count = 0; count < rows; count++) {
        const int row = direction > 0 ? count : rows - 1 - count;
        relax_row_in_order(r, u, f, row % layout->n[1], row / layout->n[1], direction);
    }
}

static void downstream_sweep(const Relaxation *r, double *u, const double *f, bool reversed) {
    sweep_run(r->state, u, f, r->omega, reversed);
}

void relax_stage(const Relaxation *r, double *u, const double *f, int stage, bool reversed,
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

typedef struct {
    const Relaxation *relaxation;
    double *u;
    const double *f;
    bool reversed;
} ColourSweep;

static void run_stage(const void *context, int stage, int slab) {
    const ColourSweep *s = context;
    relax_stage(s->relaxation, s->u, s->f, stage, s->reversed, slab);
}

static void colour_sweep(const Relaxation *r, double *u, const double *f, bool reversed) {
    wavefront_run(&r->a->layout, &(Wavefront){run_stage, &(ColourSweep){r, u, f, reversed},
                                              r->stages, false, reversed});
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

bool gauss_seidel_setup(Scope *scope, Relaxation *r) {
    if (r->ordering == ORDER_RED_BLACK || r->ordering == ORDER_FOUR_COLOR) {
        r->sweep = colour_sweep;
        plan_stages(r);
        return true;
    }
    if (r->ordering == ORDER_DOWNSTREAM) {
        const Operator a = operator_of_stencil(r->a);
        r->sweep = downstream_sweep;
        r->state = sweep_create(scope, &a, SWEEP_DOWNSTREAM);
    } else {
        r->sweep = ordered_sweep;
        r->state = NEW(scope, double, r->a->layout.row);
    }
    return r->state;
}
