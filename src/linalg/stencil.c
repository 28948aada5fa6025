/* Storage and properties of a stencil. Its action on vectors is in stencil_apply.c. */
#include "linalg/stencil.h"

#include <float.h>

ptrdiff_t layout_neighbour(const Layout *layout, int code, int i, int j, int k) {
    const int r = layout_row_index(layout, j + code_offset(code, 1), k + code_offset(code, 2));
    i = layout_wrap(layout, 0, i + code_offset(code, 0));
    return r < 0 || i < 0 ? -1 : layout->origin + r * layout->row + layout_column(layout, i);
}

/* Can the row be skipped by a test of all rows, as one before it was the same? */
static bool row_seen(const Stencil *s, int j, int k) {
    return (j && rows_repeat(&s->rows, &s->layout, j, k, 1, 1, 1)) ||
           (k && rows_repeat(&s->rows, &s->layout, j, k, 1, 2, 1));
}

typedef bool PointTest(const Stencil *s, int i, int j, int k);

static bool holds_everywhere(const Stencil *s, PointTest *test) {
    for (int k = 0; k < s->layout.n[2]; k++)
        for (int j = 0; j < s->layout.n[1]; j++)
            for (int i = row_seen(s, j, k) ? -1 : s->layout.n[0] - 1; i >= 0; i--)
                if (!test(s, i, j, k))
                    return false;
    return true;
}

static bool has_the_constants(const Stencil *s, int i, int j, int k) {
    for (int p = 0; p < s->count; p++)
        if (stencil_at(s, s->code[p], i, j, k) != s->value[s->code[p]] &&
            layout_neighbour(&s->layout, s->code[p], i, j, k) >= 0)
            return false;
    return true;
}

/* Takes each weight at a corner from which its neighbour is inside. */
static void detect_constant(Stencil *s) {
    for (int p = 0; p < s->count; p++) {
        int at[3];
        for (int a = 0; a < 3; a++)
            at[a] = code_offset(s->code[p], a) < 0 ? s->layout.n[a] - 1 : 0;
        s->value[s->code[p]] = stencil_at(s, s->code[p], at[0], at[1], at[2]);
    }
    s->constant = holds_everywhere(s, has_the_constants);
}

static void tabulate_inner_rows(Stencil *s) {
    const Layout *layout = &s->layout;
    for (int p = 0; p < s->count; p++) {
        const int code = s->code[p],
                  rows = code_offset(code, 1) + layout->n[1] * code_offset(code, 2);
        const bool is_stored = s->slot[code] >= 0;
        s->holder[p] = is_stored ? 0 : rows;
        for (int parity = 0; parity < 2; parity++) {
            const ptrdiff_t neighbour = layout_column(layout, parity + code_offset(code, 0));
            s->offset[parity][p] = neighbour + rows * layout->row;
            s->place[parity][p] = MARGIN +
                                  s->slot[is_stored ? code : code_mirror(code)] * layout->row +
                                  (is_stored ? layout_column(layout, parity) : neighbour);
        }
    }
}

bool stencil_build(Scope *scope, Stencil *s, const Layout *layout, Shape shape, bool symmetric,
                   RowSource source) {
    const bool *periodic = layout->periodic;
    *s = (Stencil){*layout, .halved = symmetric && !periodic[0] && !periodic[1] && !periodic[2]};
    int stored = 0;
    for (int p = 0; p < CODE_COUNT; p++) {
        const int code = (CENTRE + p) % CODE_COUNT;
        const bool present =
            code == CENTRE || shape_has(shape, code) || shape_has(shape, code_mirror(code));
        s->slot[code] = present && (code >= CENTRE || !s->halved) ? stored++ : -1;
        if (present) {
            s->shape |= 1U << code;
            s->code[s->count++] = code;
        }
    }
    tabulate_inner_rows(s);
    const double *zeros = NEW(scope, double, layout->row + 2L * MARGIN);
    if (!zeros)
        return false;
    s->zeros = zeros + MARGIN;
    if (!rows_fill(scope, &s->rows, layout, (size_t)(2L * MARGIN + stored * layout->row), source))
        return false;
    detect_constant(s);
    return true;
}

double stencil_returned(const Stencil *s, int code, int i, int j, int k) {
    i = layout_wrap(&s->layout, 0, i + code_offset(code, 0));
    return i < 0 ? 0
                 : stencil_at(s, code_mirror(code), i, j + code_offset(code, 1),
                              k + code_offset(code, 2));
}

typedef struct {
    const Stencil *in, *out;
    double a, b;
    bool lumped;
} Blend;

static void lump(double *restrict weights, double *restrict diagonal, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) {
        const double positive = weights[i] > 0 ? weights[i] : 0;
        weights[i] -= positive;
        diagonal[i] += positive;
    }
}

/* A row that is made from a row and its neighbours repeats a known one if they do. Otherwise it is
 * to be written. */
static RowOutcome outcome_for_row(const Stencil *s, int j, int k, unsigned known) {
    for (int axis = 1; axis <= 2; axis++)
        if (known & (unsigned)axis && rows_repeat(&s->rows, &s->layout, j, k, 2, axis, 1))
            return axis == 1 ? ROW_AS_BEFORE : ROW_AS_BELOW;
    return ROW_WRITTEN;
}

static RowOutcome blend_row(void *context, int j, int k, unsigned known, double *record) {
    const Blend *blend = context;
    const Stencil *s = blend->in;
    const Layout *layout = &s->layout;
    const RowOutcome outcome = outcome_for_row(s, j, k, known);
    if (outcome != ROW_WRITTEN)
        return outcome;
    for (int p = 0; p < s->count; p++) {
        const int code = s->code[p], dx = code_offset(code, 0);

        double *row = stencil_slot(blend->out, record, code);
        for (int parity = 0; parity < 2; parity++) {
            const double *back =
                stencil_weights(s, code_mirror(code), parity + dx, j + code_offset(code, 1),
                                k + code_offset(code, 2));
            const Terms terms = {
                2, true, {stencil_weights(s, code, parity, j, k), back}, .c = {blend->a, blend->b}};
            kernels()->sum(row + parity * layout->half, NULL, &terms, 0,
                           layout_half_count(layout, parity));
        }
        const int end = dx < 0 ? 0 : layout->n[0] - 1;
        row[layout_column(layout, end)] = blend->a * stencil_at(s, code, end, j, k) +
                                          blend->b * stencil_returned(s, code, end, j, k);
        if (p && blend->lumped)
            lump(row, stencil_slot(blend->out, record, CENTRE), layout->row);
    }
    return ROW_WRITTEN;
}

static RowOutcome upwinded_row(void *context, int j, int k, unsigned known, double *record) {
    const Blend *blend = context;
    const Stencil *s = blend->in;
    const Layout *layout = &s->layout;
    const RowOutcome outcome = outcome_for_row(s, j, k, known);
    if (outcome != ROW_WRITTEN)
        return outcome;
    for (int i = 0; i < layout->n[0]; i++) {
        const ptrdiff_t at = layout_column(layout, i);
        double diagonal = stencil_at(s, CENTRE, i, j, k);
        for (int p = 1; p < s->count; p++) {
            const double weight = stencil_at(s, s->code[p], i, j, k),
                         diffusion =
                             fmax(0, fmax(weight, stencil_returned(s, s->code[p], i, j, k)));
            stencil_slot(blend->out, record, s->code[p])[at] = weight - diffusion;
            diagonal += diffusion;
        }
        stencil_slot(blend->out, record, CENTRE)[at] = diagonal;
    }
    return ROW_WRITTEN;
}

bool stencil_upwind(Scope *scope, const Stencil *s, Stencil *out) {
    return stencil_build(scope, out, &s->layout, s->shape, false,
                         (RowSource){upwinded_row, .context = &(Blend){.in = s, .out = out}});
}

bool stencil_blend_transpose(Scope *scope, const Stencil *s, double share, bool lumped,
                             Stencil *out) {
    return stencil_build(
        scope, out, &s->layout, s->shape, false,
        (RowSource){blend_row, .context = &(Blend){s, out, 1 - share, share, lumped}});
}

typedef struct {
    const Stencil *a, *b, *out;
    double alpha, beta;
} Combination;

static RowOutcome combine_row(void *context, int j, int k, unsigned known, double *record) {
    const Combination *c = context;
    const Layout *layout = &c->a->layout;
    (void)known;
    for (int code = 0; code < CODE_COUNT; code++)
        for (int parity = 0; parity < 2 && c->out->slot[code] >= 0; parity++) {
            double *out = stencil_slot(c->out, record, code) + parity * layout->half;
            const double *a = stencil_weights(c->a, code, parity, j, k),
                         *b = c->b ? stencil_weights(c->b, code, parity, j, k) : NULL;
            for (int m = 0; m < layout_half_count(layout, parity); m++)
                out[m] = c->alpha * a[m] + c->beta * (b ? b[m] : code == CENTRE);
        }
    return ROW_WRITTEN;
}

bool stencil_combine(Scope *scope, double alpha, const Stencil *a, double beta, const Stencil *b,
                     Shape shape, bool symmetric, Stencil *out) {
    return stencil_build(
        scope, out, &a->layout, shape & (a->shape | (b ? b->shape : 0)), symmetric,
        (RowSource){combine_row, .context = &(Combination){a, b, out, alpha, beta}});
}

static bool symmetric_at(const Stencil *s, int i, int j, int k) {
    const double scale = fabs(stencil_at(s, CENTRE, i, j, k));
    for (int p = 1; p < s->count; p++) {
        const double out = stencil_at(s, s->code[p], i, j, k);
        if (fabs(out - stencil_returned(s, s->code[p], i, j, k)) >
            ROW_ROUNDING * (scale + fabs(out)))
            return false;
    }
    return true;
}

bool stencil_is_symmetric(const Stencil *s) {
    return s->halved || holds_everywhere(s, symmetric_at);
}

static bool sum_vanishes(const Stencil *s, bool column, int i, int j, int k) {
    double sum = stencil_at(s, CENTRE, i, j, k), size = 0;
    for (int p = 1; p < s->count; p++) {
        const double w =
            column ? stencil_returned(s, s->code[p], i, j, k) : stencil_at(s, s->code[p], i, j, k);
        sum += w;
        size += fabs(w);
    }
    return size > 0 && fabs(sum) <= VANISHING_SUM * size;
}

static bool row_sum_vanishes(const Stencil *s, int i, int j, int k) {
    return sum_vanishes(s, false, i, j, k);
}

static bool column_sum_vanishes(const Stencil *s, int i, int j, int k) {
    return sum_vanishes(s, true, i, j, k);
}

bool stencil_sums_vanish(const Stencil *s, bool columns) {
    return holds_everywhere(s, columns ? column_sum_vanishes : row_sum_vanishes);
}

void stencil_row_sizes(const Stencil *s, double *size) {
    const Layout *layout = &s->layout;
    for (int row = 0; row < 2 * layout_rows(layout); row++) {
        const int parity = row % 2, j = row / 2 % layout->n[1], k = row / 2 / layout->n[1];
        const double *diagonal = stencil_weights(s, CENTRE, parity, j, k);
        double *own = size + layout_at(layout, parity, j, k);
        for (int p = 0; p < s->count; p++) {
            const double *weights = stencil_weights(s, s->code[p], parity, j, k);
            for (int m = 0; m < layout_half_count(layout, parity); m++)
                own[m] += copysign(weights[m], diagonal[m]);
        }
    }
}
