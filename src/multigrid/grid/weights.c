#include "base/machine.h"
#include "multigrid/grid/coarsening.h"

#include <string.h>

typedef struct {
    const Transfer *t;
    const Weights *w;
    const Grid *grid;
    bool triangles;
    const Stencil *a;
    double *scratch;
} Maker;

enum {
    LINE_OFF,
    LINE_SUM,
    LINE_LOW,
    LINE_HIGH,
    LINE_COPIES,
    LINE_COUNT = LINE_COPIES + CODE_COUNT
};

static bool fill(Scope *scope, Weights *w, RowMaker *make, Maker *maker) {
    const Transfer *t = maker->t;
    const size_t length = (size_t)(2L * MARGIN + (ptrdiff_t)t->count * t->runs * t->run_stride);
    return rows_fill(scope, &w->rows, &t->coarse, length, (RowSource){make, .context = maker});
}

/* On a periodic x axis, the weights go on beyond each end. */
static void wrap_record(const Transfer *t, double *record) {
    const int n = t->coarse.n[0];
    for (int p = 0; p < t->count && t->fine.periodic[0]; p++) {
        record[transfer_place(t, t->code[p], 0, -1)] =
            record[transfer_place(t, t->code[p], 0, n - 1)];
        record[transfer_place(t, t->code[p], 0, n)] = record[transfer_place(t, t->code[p], 0, 0)];
    }
}

/* The weight of coarse point c at offset o, along one axis. */
static double hat(const Maker *m, int a, int c, int o) {
    const Axis *axis = &m->grid->axis[a];
    const int node = 2 * c + 2 * axis->first, far = node + 2 * o;
    if (!o || axis->periodic)
        return o ? 0.5 : 1;
    if (node + o < axis->first || node + o > axis->last)
        return 0.5; /* there is no unknown, and any value will do */
    if (far > axis->cells)
        return 1;
    return axis->uniform || (axis->odd_end && far < axis->cells)
               ? 0.5
               : (axis->node[far] - axis->node[node + o]) / (axis->node[far] - axis->node[node]);
}

static double linear_weight(const Maker *m, int code, int i, int j, int k) {
    const int dx = code_offset(code, 0), dy = code_offset(code, 1);
    const double x = hat(m, 0, i, dx), y = hat(m, 1, j, dy);
    if (m->triangles && dx && dy && x < 1 && y < 1)
        return dx == dy ? (x + y) / 2 : 0;
    return x * y * hat(m, 2, k, code_offset(code, 2));
}

static bool hats_repeat(const Maker *m, int axis, int c) {
    return !m->t->along[axis] || (hat(m, axis, c, -1) == hat(m, axis, c - 1, -1) &&
                                  hat(m, axis, c, 1) == hat(m, axis, c - 1, 1));
}

static RowOutcome geometric_row(void *context, int j, int k, unsigned known, double *record) {
    const Maker *m = context;
    const Transfer *t = m->t;
    if (known & 1 && (m->w->constant || hats_repeat(m, 1, j)))
        return ROW_AS_BEFORE;
    if (known & 2 && (m->w->constant || hats_repeat(m, 2, k)))
        return ROW_AS_BELOW;
    for (int p = 0; p < t->count; p++)
        for (int i = 0; i < t->coarse.n[0]; i++)
            record[transfer_place(t, t->code[p], 0, i)] =
                m->w->constant ? m->w->value[t->code[p]] : linear_weight(m, t->code[p], i, j, k);
    wrap_record(t, record);
    return ROW_WRITTEN;
}

bool weights_linear(Scope *scope, const Transfer *t, const Grid *fine, bool triangles, bool stored,
                    Weights *w) {
    const Grid ring = {3, {{.periodic = true}, {.periodic = true}, {.periodic = true}}};
    Maker maker = {t, w, .grid = &ring, .triangles = triangles};
    w->constant = true;
    for (int p = 0; p < t->count; p++)
        w->value[t->code[p]] = linear_weight(&maker, t->code[p], 0, 0, 0);
    for (int a = 0; a < 3; a++) {
        const Axis *axis = &fine->axis[a];
        w->constant &= !t->along[a] || axis->periodic ||
                       (axis->uniform && (axis->cells % 2 == 0 || axis->last < axis->cells));
    }
    maker.grid = fine;
    return (w->constant && !stored) || fill(scope, w, geometric_row, &maker);
}

bool weights_plain(Scope *scope, const Transfer *t, Restriction kind, Weights *w) {
    const int axes = t->along[0] + t->along[1] + t->along[2];
    const double total = 1 << axes;
    *w = (Weights){.constant = true};
    w->value[CENTRE] = kind == RESTRICT_HALF ? total / 2 : total;
    for (int p = 1; p <= 2 * axes && kind == RESTRICT_HALF; p++)
        w->value[t->code[p]] = total / (4 * axes);
    return fill(scope, w, geometric_row, &(Maker){t, .w = w});
}

const double *fine_weights(const Transfer *t, const Stencil *a, int code, int offset, int run,
                           int j, int k, double *scratch) {
    const int dx = code_offset(offset, 0), last = t->fine.n[0] - 1;
    j = transfer_fine_index(t, 1, j, code_offset(offset, 1));
    k = transfer_fine_index(t, 2, k, code_offset(offset, 2));
    if (j < 0 || k < 0)
        return NULL;
    const double *direct =
        stencil_weights(a, code, t->along[0] ? t->fine.first[0] + dx : run, j, k);
    if (dx >= 0 || !t->fine.periodic[0] || t->rotated[0])
        return direct;
    memcpy(scratch, direct, (size_t)t->coarse.n[0] * sizeof *scratch);
    scratch[0] = stencil_at(a, code, last, j, k);
    return scratch;
}

RowOutcome coarse_row_repeats(const Transfer *t, const Stencil *a, bool with_weights, int j, int k,
                              unsigned known) {
    for (int axis = 1; axis <= 2 && !t->rotated[1] && !t->rotated[2]; axis++)
        if (known & (unsigned)axis &&
            rows_repeat(&a->rows, &a->layout, transfer_fine_index(t, 1, j, 0),
                        transfer_fine_index(t, 2, k, 0), 2, axis, 1 + t->along[axis]) &&
            (!with_weights || (rows_repeat(&t->p.rows, &t->coarse, j, k, 1, axis, 1) &&
                               rows_repeat(&t->r.rows, &t->coarse, j, k, 0, axis, 1))))
            return axis == 1 ? ROW_AS_BEFORE : ROW_AS_BELOW;
    return ROW_WRITTEN;
}

/* The part of a step that goes along the axes of an offset. */
static int projected(int code, int offset) {
    return offset_code(code_offset(offset, 0) ? code_offset(code, 0) : 0,
                       code_offset(offset, 1) ? code_offset(code, 1) : 0,
                       code_offset(offset, 2) ? code_offset(code, 2) : 0);
}

/* Does a step from the fine point at `offset` lead towards the coarse point, and never away? */
static bool leads_back(int step, int offset) {
    for (int a = 0; a < 3; a++)
        if (code_offset(step, a) && code_offset(step, a) == code_offset(offset, a))
            return false;
    return step != CENTRE;
}

/* The row sum is a reaction, which damps the weights, or a coupling to a Dirichlet side. Along an
 * axis that is summed over, that coupling must not damp them: take it to be like the one opposite.
 */
static void discount_sides(const Maker *m, const double *const *weights, int axis, double *lines,
                           int n) {
    double *sum = lines + LINE_SUM * m->t->line,
           *side[] = {lines + LINE_LOW * m->t->line, lines + LINE_HIGH * m->t->line};
    for (int end = 0; end < 2; end++) {
        Terms terms;
        terms_clear(&terms, true);
        for (int p = 1; p < m->a->count; p++)
            if (code_offset(m->a->code[p], axis) == 2 * end - 1)
                terms_add_constant(&terms, 1, weights[p]);
        kernels()->sum(side[end], NULL, &terms, 0, n);
    }
    for (int i = 0; i < n; i++) {
        const double low = side[0][i], high = side[1][i];
        sum[i] += (low == 0 ? high : 0) + (high == 0 ? low : 0);
    }
}

/* A fine point's equation, summed over the axes along which it has a coarse coordinate, gives its
 * value from neighbours that are nearer to the coarse points. */
static void operator_run(const Maker *m, int offset, int run, int j, int k, double *record) {
    const Transfer *t = m->t;
    const Kernels *kernel = kernels();
    const int n = transfer_run_length(t, run);
    double *lines = m->scratch + (ptrdiff_t)thread_index() * LINE_COUNT * t->line;
    double *out = record + transfer_place(t, offset, run, 0), *off = lines,
           *sum = lines + LINE_SUM * t->line;
    const double *weights[CODE_COUNT];
    Terms pull, across, within;
    terms_clear(&pull, false);
    terms_clear(&across, true);
    terms_clear(&within, true);
    for (int p = 0; p < m->a->count; p++) {
        const int step = projected(m->a->code[p], offset), nearer = offset + step - CENTRE;
        weights[p] = fine_weights(t, m->a, m->a->code[p], offset, run, j, k,
                                  lines + (LINE_COPIES + p) * t->line);
        weights[p] = weights[p] ? weights[p] : m->a->zeros;
        terms_add_constant(step == CENTRE ? &within : &across, 1, weights[p]);
        if (leads_back(step, offset))
            terms_add(&pull, weights[p],
                      (nearer == CENTRE ? t->ones : record) + transfer_place(t, nearer, run, 0));
    }
    kernel->sum(out, NULL, &pull, 0, n);
    kernel->sum(off, NULL, &across, 0, n);
    kernel->sum(sum, off, &within, 0, n);
    for (int a = 0; a < t->fine.dim; a++)
        if (!code_offset(offset, a))
            discount_sides(m, weights, a, lines, n);
    /* Couplings of the wrong sign must not make a weight between two coarse points extrapolate. */
    const double limit = shape_has(SHAPE_STAR, offset) ? 0 : 1;
    for (int i = 0; i < n; i++) {
        const double divisor = off[i] - (sum[i] > 0 ? sum[i] : 0);
        const double weight = out[i] / (divisor < 0 ? divisor : -HUGE_VAL);
        const double capped = weight < 1 + limit ? weight : 1 + limit;
        out[i] = capped > -limit ? capped : -limit;
    }
}

static RowOutcome operator_row(void *context, int j, int k, unsigned known, double *record) {
    const Maker *m = context;
    const RowOutcome outcome = coarse_row_repeats(m->t, m->a, false, j, k, known);
    if (outcome != ROW_WRITTEN)
        return outcome;
    for (int p = 1; p < m->t->count; p++)
        for (int run = 0; run < m->t->runs; run++)
            operator_run(m, m->t->code[p], run, j, k, record);
    wrap_record(m->t, record);
    return ROW_WRITTEN;
}

static bool weights_from_operator(Scope *scope, const Transfer *t, const Stencil *a, Weights *w) {
    WORK_SCOPE(work, scope);
    Maker maker = {t, w, .a = a,
                   .scratch = NEW(&work, double, (ptrdiff_t)thread_count() * LINE_COUNT * t->line)};
    *w = (Weights){.constant = false};
    return maker.scratch && fill(scope, w, operator_row, &maker);
}

/* The weights for (1 - share) A + share A^T. Couplings of the wrong sign, which coarse operators
 * have, would make weights that lose the constants; they are moved to the diagonal first. */
static bool weights_from_blend(Scope *scope, const Transfer *t, const Stencil *a, double share,
                               Weights *w) {
    WORK_SCOPE(work, scope);
    Stencil blend;
    return stencil_blend_transpose(&work, a, share, true, &blend) &&
           weights_from_operator(scope, t, &blend, w);
}

bool transfer_from_operator(Scope *scope, const Stencil *a, WeightSource source, Transfer *t) {
    if (source == WEIGHTS_ONE_SIDED)
        return weights_from_blend(scope, t, a, 0, &t->p) &&
               weights_from_blend(scope, t, a, 1, &t->r);
    if (source == WEIGHTS_CENTRED)
        return weights_from_blend(scope, t, a, 0.5, &t->p) &&
               weights_from_blend(scope, t, a, 3.0 / 4, &t->r);
    const bool ok = a->shape & ~SHAPE_STAR ? weights_from_blend(scope, t, a, 0, &t->p)
                                           : weights_from_operator(scope, t, a, &t->p);
    t->r = t->p;
    return ok;
}
