/* The action of a stencil on vectors, half a row at a time. */
#include "linalg/stencil.h"
#include "linalg/vector.h"

void stencil_values(const Stencil *s, const double *u, int parity, int j, int k, Terms *terms) {
    const Layout *layout = &s->layout;
    const int count = terms->count = s->count;
    if (stencil_row_is_inner(s, j, k)) {
        const double *row = u + layout->origin + (j + k * layout->n[1]) * layout->row;
        for (int p = 0; p < count; p++)
            terms->x[p] = row + s->offset[parity][p];
        return;
    }
    for (int p = 0; p < count; p++)
        terms->x[p] = u + layout_at(layout, parity + code_offset(s->code[p], 0),
                                    j + code_offset(s->code[p], 1), k + code_offset(s->code[p], 2));
}

static void point_at_weights(const Stencil *s, int parity, int j, int k, Terms *terms) {
    const int count = s->count, row = j + k * s->layout.n[1];
    terms->constant = s->constant;
    if (s->constant)
        for (int p = 0; p < count; p++)
            terms->c[p] = s->value[s->code[p]];
    else if (stencil_row_is_inner(s, j, k))
        for (int p = 0; p < count; p++)
            terms->a[p] = stencil_inner_weights(s, p, parity, row);
    else
        for (int p = 0; p < count; p++)
            terms->a[p] = stencil_weights(s, s->code[p], parity, j, k);
}

void stencil_terms(const Stencil *s, const double *u, int parity, int j, int k, Terms *terms) {
    stencil_values(s, u, parity, j, k, terms);
    point_at_weights(s, parity, j, k, terms);
}

static int end_point(const Stencil *s, int end) {
    return end ? s->layout.n[0] - 1 : 0;
}

double stencil_wrap(const Stencil *s, const double *u, int end, int j, int k) {
    const int i = end_point(s, end);
    double sum = 0;
    for (int p = 1; p < s->count; p++) {
        const int code = s->code[p];
        if (code_offset(code, 0) == 2 * end - 1)
            sum += stencil_at(s, code, i, j, k) *
                   u[layout_at(&s->layout, end_point(s, !end), j + code_offset(code, 1),
                               k + code_offset(code, 2))];
    }
    return sum;
}

static bool wraps(const Stencil *s, int end, int parity) {
    return s->layout.periodic[0] && end_point(s, end) % 2 == parity;
}

/* Goes through the pieces of half a row, and gives the terms the weights of each in turn. */
typedef struct {
    const Stencil *stencil;
    int parity, j, k;
    int piece, begin, end;
} PieceWalk;

static bool next_piece(PieceWalk *walk, Terms *terms) {
    const Stencil *s = walk->stencil;
    const int length = layout_half_count(&s->layout, walk->parity);
    walk->begin = walk->end;
    if (walk->begin >= length)
        return false;
    const RowPiece *piece =
        s->pieces ? &s->pieces[walk->j + walk->k * s->layout.n[1]][walk->piece++] : NULL;
    walk->end = piece ? min_int(piece->end, length) : length;
    if (piece && piece->weight) {
        terms->constant = true;
        for (int p = 0; p < s->count; p++)
            terms->c[p] = piece->weight[p];
    } else {
        point_at_weights(s, walk->parity, walk->j, walk->k, terms);
    }
    return true;
}

void stencil_residual_towards(const Stencil *s, double *r, const double *u, const double *f,
                              int parity, int j, int k, int step) {
    if (!s->rows.single) {
        stencil_residual_half(s, r, u, f, parity, j, k);
        return;
    }
    Terms values;
    SingleTerms terms;
    stencil_values(s, u, parity, j, k, &values);
    terms.count = s->count;
    terms.next = stencil_single_step(s, j, k, step);
    for (int p = 0; p < s->count; p++) {
        terms.x[p] = values.x[p];
        terms.a[p] = stencil_single_weights(s, p, parity, j, k);
    }
    kernels()->single_residual(r + parity * s->layout.half, f + layout_at(&s->layout, parity, j, k),
                               &terms, layout_half_count(&s->layout, parity));
}

void stencil_residual_within(const Stencil *s, double *r, const double *u, const double *f,
                             int parity, int j, int k, PointRun points) {
    if (s->rows.single) {
        stencil_residual_towards(s, r, u, f, parity, j, k, 1);
        return;
    }
    const Layout *layout = &s->layout;
    Terms terms;
    stencil_values(s, u, parity, j, k, &terms);
    for (PieceWalk w = {s, parity, .j = j, .k = k}; next_piece(&w, &terms);) {
        const int begin = max_int(w.begin, points.begin), end = min_int(w.end, points.end);
        if (begin < end)
            kernels()->residual(r + parity * layout->half + begin,
                                f + layout_at(layout, parity, j, k) + begin, &terms, (size_t)begin,
                                end - begin);
    }
    for (int end = 0; end < 2; end++)
        if (wraps(s, end, parity))
            r[layout_column(layout, end_point(s, end))] -= stencil_wrap(s, u, end, j, k);
}

void stencil_residual_half(const Stencil *s, double *r, const double *u, const double *f,
                           int parity, int j, int k) {
    stencil_residual_within(s, r, u, f, parity, j, k, whole_half(&s->layout));
}

void stencil_relax_half(const Stencil *s, double *u, const double *f, double omega, int parity,
                        int j, int k) {
    const Layout *layout = &s->layout;
    const ptrdiff_t at = layout_at(layout, parity, j, k);
    double wrapped[2] = {0, 0};
    Terms terms;
    for (int end = 0; end < 2; end++)
        if (wraps(s, end, parity))
            wrapped[end] =
                stencil_wrap(s, u, end, j, k) / stencil_at(s, CENTRE, end_point(s, end), j, k);
    stencil_values(s, u, parity, j, k, &terms);
    for (PieceWalk w = {s, parity, .j = j, .k = k}; next_piece(&w, &terms);)
        kernels()->relax(u + at + w.begin, f + at + w.begin, &terms, (size_t)w.begin, omega,
                         w.end - w.begin);
    for (int end = 0; end < 2; end++)
        if (wraps(s, end, parity))
            u[layout_at(layout, end_point(s, end), j, k)] -= omega * wrapped[end];
}

typedef enum { PRODUCT, RESIDUAL, MAGNITUDE } Yield;

typedef struct {
    const Stencil *stencil;
    Yield result;
    double *out; /* may be NULL */
    const double *u, *f;
} StencilAction;

static double act_on_half(const StencilAction *act, int parity, int j, int k) {
    const Stencil *s = act->stencil;
    const Kernels *kernel = kernels();
    const int count = layout_half_count(&s->layout, parity);
    double buffer[BLOCK], sum = 0;
    Terms terms;
    stencil_terms(s, act->u, parity, j, k, &terms);
    for (int m = 0; m < count; m += BLOCK) {
        const int n = min_int(BLOCK, count - m);
        const ptrdiff_t at = layout_at(&s->layout, parity, j, k) + m;
        double *out = act->out ? act->out + at : buffer;
        if (act->result == PRODUCT)
            kernel->sum(out, NULL, &terms, (size_t)m, n);
        else
            (act->result == RESIDUAL ? kernel->residual : kernel->magnitude)(
                out, act->f ? act->f + at : s->zeros, &terms, (size_t)m, n);
        for (int end = 0; end < 2 && act->result != MAGNITUDE; end++)
            if (wraps(s, end, parity) && (end ? m + n == count : m == 0))
                out[end ? n - 1 : 0] +=
                    (act->result == PRODUCT ? 1 : -1) * stencil_wrap(s, act->u, end, j, k);
        sum += kernel->dot(out, act->result == PRODUCT ? act->u + at : out, n);
    }
    return sum;
}

static double act_on_rows(const void *context, size_t begin, size_t end) {
    const StencilAction *act = context;
    const int per_plane = act->stencil->layout.n[1];
    double sum = 0;
    for (int r = (int)begin; r < (int)end; r++)
        for (int parity = 0; parity < 2; parity++)
            sum += act_on_half(act, parity, r % per_plane, r / per_plane);
    return sum;
}

static double run_action(StencilAction act) {
    const Layout *layout = &act.stencil->layout;
    return sum_over_pieces((size_t)layout_rows(layout), 1, layout->size, act_on_rows, &act);
}

double stencil_apply(const Stencil *s, double *y, const double *x) {
    return run_action((StencilAction){s, PRODUCT, y, x, NULL});
}

double stencil_residual(const Stencil *s, double *r, const double *u, const double *f) {
    return run_action((StencilAction){s, RESIDUAL, r, u, f});
}

double stencil_magnitude(const Stencil *s, const double *u, const double *f) {
    return run_action((StencilAction){s, MAGNITUDE, NULL, u, f});
}
