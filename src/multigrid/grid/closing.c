#include "multigrid/grid/closing.h"

#include "base/machine.h"

static const Layout *layout_of(const Closing *c) {
    return &c->sweeps->relaxation->a->layout;
}

/* A band closes up to the middle of the seam at its end, which all its stages have passed. */
static PointRun closing_points(const Closing *c, int band) {
    const PointRun own = band_points(c->sweeps, band);
    return (PointRun){own.begin ? own.begin + SEAM / 2 : 0,
                      min_int(own.end + SEAM / 2, (int)layout_of(c)->half)};
}

/* A colour that has just been solved for has only rounding errors as its residual. The norm must
 * show them, but on a large grid a sample of the rows does that. Returns how many rows this one
 * stands for, or 0. */
static int rounding_weight(const Closing *c, int slab, int row) {
    enum { SAMPLED_EVERY = 7 };
    if (!c->row_norm || c->colours == RED_AND_BLACK)
        return 0;
    if (layout_of(c)->size <= PARALLEL_MINIMUM)
        return 1;
    return (slab + row) % SAMPLED_EVERY ? 0 : SAMPLED_EVERY;
}

/* A whole row is added up band by band too, as the threads decide which rows are taken whole. */
static void measure_row(const Closing *c, const double *residual, Span span, int row) {
    const Layout *layout = layout_of(c);
    const int j = slab_j(layout, span.slab, row), k = slab_k(layout, span.slab),
              last = span.band ? span.band : count_bands(c->sweeps);
    double *sum = &c->row_norm[span.slab * slab_rows(layout) + row];
    if (span.band <= 1)
        *sum = 0;
    for (int band = max_int(span.band, 1); band <= last; band++)
        for (int parity = 0; parity < 2; parity++) {
            const PointRun points = closing_points(c, band);
            const double *own = residual + parity * layout->half + points.begin;
            const int weight = c->colours & layout_colour(layout, parity, j, k)
                                   ? 1
                                   : rounding_weight(c, span.slab, row);
            if (weight)
                *sum += weight * kernels()->dot(own, own, points.end - points.begin);
        }
}

static int held_place(int slab) {
    return (slab + HELD_SLABS) % HELD_SLABS;
}

static double *room_for(const Closing *c, const PassWorker *worker, int slab) {
    return worker->residuals + held_place(slab) * layout_of(c)->row * slab_rows(layout_of(c));
}

/* On a span and the rows and points beside it, in a slab that may be one beyond a periodic end. The
 * colours that are `known` are there already. */
static void find_residual(const Closing *c, PassWorker *worker, Span span, int unwrapped,
                          Colours known) {
    const SweepRun *s = c->sweeps;
    const Layout *layout = layout_of(c);
    const int slab = layout_wrap(layout, slab_axis(layout), unwrapped), k = slab_k(layout, slab);
    const PointRun own = closing_points(c, span.band),
                   points = {max_int(own.begin - MARGIN, 0), own.end + 1};
    for (int row = max_int(span.begin - 1, 0); row < min_int(span.end + 1, slab_rows(layout));
         row++) {
        const int j = slab_j(layout, slab, row);
        const Colours wanted = rounding_weight(c, slab, row) ? RED_AND_BLACK : c->colours;
        double *residual = room_for(c, worker, unwrapped) + row * layout->row;
        for (int parity = 0; parity < 2; parity++)
            if (wanted & ~known & layout_colour(layout, parity, j, k))
                stencil_residual_within(s->relaxation->a, residual, s->u, s->f, parity, j, k,
                                        points);
    }
    span.slab = unwrapped;
    worker->held[held_place(unwrapped)] = span;
}

static const double *residual_slab(const Closing *c, PassWorker *worker, Span span, int unwrapped) {
    const Layout *layout = layout_of(c);
    const int slab = layout_wrap(layout, slab_axis(layout), unwrapped);
    const Span *held = &worker->held[held_place(unwrapped)];
    if (c->is_zero)
        return c->sweeps->f + layout_row(layout, slab_j(layout, slab, 0), slab_k(layout, slab));
    if (held->slab != unwrapped || held->begin != span.begin || held->end != span.end ||
        held->band != span.band)
        find_residual(c, worker, span, unwrapped, 0);
    return room_for(c, worker, unwrapped);
}

/* The rows of three slabs that lie around a coarse row. */
static Restrictand around_row(const Closing *c, const double *const slabs[3], int coarse_row,
                              int band) {
    const Transfer *t = c->sweeps->transfer;
    Restrictand r = {.colours = c->colours, .points = closing_points(c, band)};
    for (int o = 0; o < 3; o++) {
        const int j = t->fine.dim == 3 ? transfer_fine_index(t, 1, coarse_row, o - 1) : -1;
        for (int s = 0; s < 3 && j >= 0; s++)
            r.rows[s][o] = slabs[s] ? slabs[s] + j * t->fine.row : NULL;
        if (t->fine.dim < 3)
            r.rows[1][o] = slabs[o];
    }
    return r;
}

/* To which a slab is restricted; -1 for none. */
static int coarse_slab_of(const Closing *c, int slab) {
    const Transfer *t = c->sweeps->transfer;
    return c->coarse_f ? transfer_coarse_index(t, slab_axis(&t->fine), slab) : -1;
}

/* Does the closing of a slab read the residual at this offset from it? */
static bool reads_slab(const Closing *c, int coarse_slab, int offset) {
    const Transfer *t = c->sweeps->transfer;
    if (coarse_slab < 0)
        return !offset && c->row_norm;
    return transfer_fine_index(t, slab_axis(&t->fine), coarse_slab, offset) >= 0;
}

static void close_onto(const Closing *c, PassWorker *worker, Span span, int coarse_slab) {
    const Transfer *t = c->sweeps->transfer;
    const double *slabs[3] = {NULL};
    for (int o = -1; o <= 1; o++)
        if (reads_slab(c, coarse_slab, o))
            slabs[o + 1] = residual_slab(c, worker, span, span.slab + o);
    for (int row = max_int(span.begin, 0); slabs[1] && row < min_int(span.end, slab_rows(&t->fine));
         row++) {
        const int coarse_row = t->fine.dim == 3 ? transfer_coarse_index(t, 1, row) : 0;
        if (c->row_norm)
            measure_row(c, slabs[1] + row * t->fine.row, span, row);
        if (coarse_slab < 0 || coarse_row < 0)
            continue;
        const Restrictand r = around_row(c, slabs, coarse_row, span.band);
        transfer_restrict(t, &r, slab_j(&t->coarse, coarse_slab, coarse_row),
                          slab_k(&t->coarse, coarse_slab), c->coarse_f, worker->lines);
    }
}

void close_span(const Closing *c, PassWorker *worker, Span span) {
    close_onto(c, worker, span, coarse_slab_of(c, span.slab));
}

/* The kernel finds the residual of the slabs ahead of those that close, on the colour of its first
 * stage. If the other colour has none, it restricts as well. */
void hand_over_closing(const Closing *c, PassWorker *worker, const Front fronts[2],
                       ScaledSum sums[2], Surroundings work[2]) {
    const Transfer *t = c->sweeps->transfer;
    if (!fronts[0].close.count || !fronts[1].close.count || c->sweeps->relaxation->a->rows.single)
        return;
    for (int k = 0; k < 2; k++)
        work[k].residual = room_for(c, worker, fronts[k].close.slab + 1);
    if (!t->r.constant || c->colours == RED_AND_BLACK)
        return;
    for (int k = 0, count = 0; k < 2; k++) {
        const Span span = fronts[k].close;
        const int coarse_slab = coarse_slab_of(c, span.slab);
        const double *slabs[3] = {NULL};
        if (coarse_slab < 0)
            continue;
        for (int o = -1; o <= 1; o++)
            if (reads_slab(c, coarse_slab, o))
                slabs[o + 1] = k + o > 0 ? work[k + o - 1].residual
                                         : residual_slab(c, worker, span, span.slab + o);
        const Restrictand r = around_row(c, slabs, 0, span.band);
        plan_restriction(t, &r, coarse_slab, 0, c->coarse_f, sums + count);
        for (int run = 0; run < t->runs; run++, count++)
            work[count].after = &sums[count];
    }
}

void finish_closing(const Closing *c, PassWorker *worker, const Front fronts[2],
                    const Surroundings work[2]) {
    for (int k = 0; k < 2 && work[k].residual; k++)
        find_residual(c, worker, fronts[k].close, fronts[k].close.slab + 1,
                      c->sweeps->reversed ? BLACK : RED);
    for (int k = 0; k < 2; k++)
        if (fronts[k].close.count)
            close_onto(c, worker, fronts[k].close,
                       work[0].after ? -1 : coarse_slab_of(c, fronts[k].close.slab));
}
