#include "time/predictor.h"

#include "linalg/vector.h"
#include "multigrid/grid/wavefront.h"

void find_extrapolation(int count, double step_ratio, StepGuess *p) {
    double *weight = p->weight;
    weight[0] = count == 2 ? 1 + step_ratio : count;
    for (int j = 1; j < count; j++)
        weight[j] = count == 2 ? -step_ratio : -weight[j - 1] * (count - j) / (j + 1);
}

/* Working from differences keeps the digits that an offset would take. */
FOR_EACH_WIDTH static double extrapolate(const void *guess, size_t begin, size_t end) {
    const StepGuess p = *(const StepGuess *)guess;
#pragma omp simd
    for (size_t i = begin; i < end; i++) {
        const double last = p.past[0][i];
        double rise = 0;
        for (int j = 1; j < PAST_STATES; j++)
            rise += p.weight[j] * (p.past[j][i] - last);
        const double next = last + rise;
        p.slope[i] = ((next - last) - p.back * (last - p.past[1][i])) * (1 / p.k);
        p.y[i] = next;
    }
    return 0;
}

/* On a grid the residual follows the guess through the cache. */
typedef struct {
    const Stages *stages;
    const StepGuess *guess;
    const Stencil *a, *mass;
    double *slab_norm;
} GridGuess;

static void extrapolate_slab(const void *context, Span span) {
    const GridGuess *g = context;
    const Layout *layout = &g->a->layout;
    const ptrdiff_t length = layout->row * slab_rows(layout),
                    begin = layout->origin + span.slab * length;
    extrapolate(g->guess, (size_t)begin, (size_t)(begin + length));
}

static void take_residual(const void *context, Span span) {
    const GridGuess *g = context;
    const Layout *layout = &g->a->layout;
    double *r = g->stages->residual;
    for (int row = 0; row < slab_rows(layout); row++)
        for (int parity = 0; parity < 2; parity++) {
            const int j = slab_j(layout, span.slab, row), k = slab_k(layout, span.slab);
            const double *half = r + layout_at(layout, parity, j, k);
            stencil_residual_half(g->a, r + layout_row(layout, j, k), g->guess->y, g->stages->rhs,
                                  parity, j, k);
            stencil_residual_half(g->mass, r + layout_row(layout, j, k), g->guess->slope, r, parity,
                                  j, k);
            g->slab_norm[span.slab] += small_dot(half, half, layout_half_count(layout, parity));
        }
}

static double guess_on_grid(GridGuess g) {
    const Layout *layout = &g.a->layout;
    const int slabs = layout->n[slab_axis(layout)];
    WORK_SCOPE(work, g.stages->scope);
    double sum = 0;
    if (!(g.slab_norm = NEW(&work, double, slabs)))
        return 0;
    wavefront_run(layout,
                  &(Wavefront){.open = extrapolate_slab, .close = take_residual, .context = &g});
    for (int slab = 0; slab < slabs; slab++)
        sum += g.slab_norm[slab];
    return sqrt(sum);
}

double guess_step(Stages *s, const StepGuess *p) {
    const Operator *a = &s->jacobian.a, *mass = &s->mass[1];
    if (operator_stencil(a) && operator_stencil(mass) && !a->product.apply)
        return guess_on_grid(
            (GridGuess){s, p, operator_stencil(a), .mass = operator_stencil(mass)});
    sum_over_pieces(s->size, BLOCK, s->size, extrapolate, p);
    operator_residual(a, s->residual, p->y, s->rhs);
    return operator_residual(mass, s->residual, p->slope, s->residual);
}
