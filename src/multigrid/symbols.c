/* What a sweep of each smoother does to the harmonics: it is I - M^-1 A for its splitting M. */
#include <stdlib.h>

#include "linalg/chebyshev.h"
#include "multigrid/harmonics.h"

static void scale_row(Symbol *s, int h, double complex factor) {
    for (int j = 0; j < s->n; j++)
        symbol_row(s, h)[j] *= factor;
}

static void damp(const FrozenSweep *w, double diagonal, Symbol *s) {
    for (int h = 0; h < s->n; h++)
        scale_row(s, h, 1 - w->settings.omega * stencil_symbol(w->a, w->harmonics, h) / diagonal);
}

static double row_size(const FrozenStencil *a) {
    double sum = 0;
    for (int t = 0; t < a->count; t++)
        sum += fabs(a->tap[t].weight);
    return copysign(sum, a->tap[0].weight);
}

void jacobi_symbol(const FrozenSweep *w, Symbol *s) {
    damp(w, w->a->tap[0].weight, s);
}

void l1_jacobi_symbol(const FrozenSweep *w, Symbol *s) {
    damp(w, row_size(w->a), s);
}

Interval frozen_interval(const FrozenStencil *a, int dim) {
    Harmonics samples;
    double largest = 0;
    find_harmonics((double[3]){0}, (int[]){4, dim > 1 ? 4 : 1, dim > 2 ? 4 : 1}, &samples);
    for (int h = 0; h < samples.count; h++)
        largest = fmax(largest, cabs(stencil_symbol(a, &samples, h)));
    return high_frequencies(largest / fabs(a->tap[0].weight), row_size(a) / a->tap[0].weight, dim);
}

void chebyshev_symbol(const FrozenSweep *w, Symbol *s) {
    for (int h = 0; h < s->n; h++) {
        const double complex lambda = stencil_symbol(w->a, w->harmonics, h) / w->a->tap[0].weight;
        double complex error = 1, change = 0;
        ChebyshevStep step = {.spectrum = w->settings.interval};
        for (int k = 0; k < w->settings.degree; k++) {
            step = next_chebyshev_step(step);
            error += change = step.keep * change - step.gain * lambda * error;
        }
        scale_row(s, h, error);
    }
}

/* Below 0 if a lexical sweep comes to the offset before the centre, and 0 if it lies on the same
 * line. */
static int lexical_place(const int offset[3], const int direction[3], int line_axis) {
    for (int a = 2; a >= 0; a--)
        if (offset[a] && a != line_axis)
            return offset[a] * direction[a];
    return 0;
}

/* A point or a line is solved for, with the new values of those of its colour that came before. The
 * colours go by the parities along the axes of `mask`. */
static void find_splitting(const FrozenSweep *w, Traversal way, int mask, FrozenStencil *m) {
    m->count = 0;
    for (const Tap *t = w->a->tap; t < w->a->tap + w->a->count; t++) {
        const int place =
            lexical_place(t->offset, w->direction, way.axis) * (way.is_backward ? -1 : 1);
        const int parities = (t->offset[0] & 1) + 2 * (t->offset[1] & 1) + 4 * (t->offset[2] & 1);
        if (place <= 0 && !(parities & mask))
            m->tap[m->count++] = (Tap){{t->offset[0], t->offset[1], t->offset[2]},
                                       t->weight / (place ? 1 : w->settings.omega)};
    }
}

/* The harmonic that lies pi further along the axes of `bits`. */
static int shifted(const Harmonics *harmonics, int h, int bits) {
    int other = 0;
    for (int a = 2; a >= 0; a--)
        other = other * harmonics->period[a] +
                (harmonic_digit(harmonics, h, a) + (bits >> a & 1) * harmonics->period[a] / 2) %
                    harmonics->period[a];
    return other;
}

/* The indicator of a colour is the mean of (-1)^(bits . (x - colour)) over the bits within the
 * mask. */
static void relax_colour(const FrozenSweep *w, const FrozenStencil *m, int mask, int colour,
                         Symbol *s) {
    Symbol stage;
    symbol_identity(s->n, &stage);
    for (int from = 0; from < s->n; from++) {
        const double complex change = stencil_symbol(w->a, w->harmonics, from) /
                                      stencil_symbol(m, w->harmonics, from) /
                                      (1 << __builtin_popcount((unsigned)mask));
        for (int bits = 0; bits <= mask; bits++)
            if (!(bits & ~mask))
                symbol_row(&stage, shifted(w->harmonics, from, bits))[from] -=
                    __builtin_parity((unsigned)(bits & colour)) ? -change : change;
    }
    symbol_multiply(&stage, s);
}

void successive_symbol(const FrozenSweep *w, Symbol *s) {
    const Ordering ordering = (Ordering)w->settings.ordering;
    const int all = (1 << w->dim) - 1;
    Traversal list[MOST_TRAVERSALS];
    FrozenStencil m;
    for (int t = 0,
             count = list_traversals(w->smoother->line_axes & (unsigned)all, ordering, false, list);
         t < count; t++) {
        const int across = list[t].axis == NO_AXIS ? all : all & ~(1 << list[t].axis),
                  mask = is_by_colours((int)ordering) ? across : 0;
        find_splitting(w, list[t], mask, &m);
        for (int turn = 0; turn <= all; turn++)
            if (!(colour_in_order(ordering, w->dim, turn) & ~mask))
                relax_colour(w, &m, mask, colour_in_order(ordering, w->dim, turn), s);
    }
}

static const int forwards[] = {1, 1, 1};

/* As on a grid: in 2D five points get two corners, and any other narrow stencil all four. */
static void add_corners(FrozenStencil *factors) {
    bool is_star = true, is_narrow = true;
    for (const Tap *t = factors->tap; t < factors->tap + factors->count; t++) {
        is_star &= !t->offset[0] || !t->offset[1];
        is_narrow &= abs(t->offset[0]) < 2 && abs(t->offset[1]) < 2;
    }
    for (int k = 0; k < 9 && is_narrow; k++)
        if (!is_star || k % 8)
            add_tap(factors, (int[]){k % 3 - 1, k / 3 - 1, 0}, 0);
}

/* (L + D) D^-1 (D + U) agrees with A on the pattern. This repeats the elimination of one row until
 * that holds. */
void freeze_factors(const FrozenStencil *a, int dim, FrozenStencil *f) {
    enum { MOST_ROWS = 20000 };
    *f = *a;
    if (dim == 2)
        add_corners(f);
    double change = 1;
    for (int row = 0; row < MOST_ROWS && change > LAST_BITS; row++) {
        change = 0;
        for (Tap *t = f->tap; t < f->tap + f->count; t++) {
            double weight = weight_at(a, t->offset);
            for (const Tap *l = f->tap; l < f->tap + f->count; l++) {
                const int upper[] = {t->offset[0] - l->offset[0], t->offset[1] - l->offset[1],
                                     t->offset[2] - l->offset[2]};
                if (lexical_place(l->offset, forwards, NO_AXIS) < 0 &&
                    lexical_place(upper, forwards, NO_AXIS) > 0)
                    weight -= l->weight * weight_at(f, upper) / f->tap[0].weight;
            }
            change = fmax(change, fabs((weight - t->weight) / a->tap[0].weight));
            t->weight = weight;
        }
    }
}

void ilu_symbol(const FrozenSweep *w, Symbol *s) {
    const FrozenStencil *f = w->factors;
    FrozenStencil part[2];
    for (int side = 0; side < 2; side++) {
        part[side].count = 0;
        for (const Tap *t = f->tap; t < f->tap + f->count; t++)
            if (lexical_place(t->offset, forwards, NO_AXIS) * (side ? 1 : -1) >= 0)
                part[side].tap[part[side].count++] = *t;
    }
    for (int h = 0; h < s->n; h++) {
        const double complex m = stencil_symbol(&part[0], w->harmonics, h) *
                                 stencil_symbol(&part[1], w->harmonics, h) / f->tap[0].weight;
        scale_row(s, h, 1 - w->settings.omega * stencil_symbol(w->a, w->harmonics, h) / m);
    }
}
