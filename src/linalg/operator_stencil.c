/* A stencil as an Operator. */
#include "linalg/operator_kind.h"

static double apply(const Operator *a, double *y, const double *x) {
    return stencil_apply(a->storage, y, x);
}

static double residual(const Operator *a, double *r, const double *u, const double *f) {
    return stencil_residual(a->storage, r, u, f);
}

static double magnitude(const Operator *a, const double *u, const double *f) {
    return stencil_magnitude(a->storage, u, f);
}

static double entries(const Operator *a) {
    const Stencil *s = a->storage;
    return s->count * (double)a->unknowns;
}

static Layout layout_of(const Operator *a) {
    const Stencil *s = a->storage;
    return s->layout;
}

static void diagonal_of(const Operator *a, double *diagonal) {
    const Stencil *s = a->storage;
    FOR_EACH_POINT (&s->layout, i, j, k)
        diagonal[layout_at(&s->layout, i, j, k)] = stencil_at(s, CENTRE, i, j, k);
}

static double first_diagonal(const Operator *a) {
    return stencil_at(a->storage, CENTRE, 0, 0, 0);
}

static void diagonal_extremes(const Operator *a, double *low, double *high) {
    const Stencil *s = a->storage;
    const Layout *layout = &s->layout;
    for (int r = 0; r < layout_rows(layout); r++) {
        if (r && s->rows.record[r] == s->rows.record[r - 1])
            continue;
        for (int parity = 0; parity < 2; parity++)
            kernels()->extremes(
                stencil_weights(s, CENTRE, parity, r % layout->n[1], r / layout->n[1]),
                layout_half_count(layout, parity), low, high);
    }
}

static void add_row(const Stencil *s, const int *number, Csr *matrix, int i, int j, int k) {
    const int row = number[layout_at(&s->layout, i, j, k)] - 1;
    size_t *end = &matrix->start[row + 1];
    *end = matrix->start[row];
    for (int code = 0; code < CODE_COUNT; code++) {
        if (!shape_has(s->shape, code))
            continue;
        const ptrdiff_t at = layout_neighbour(&s->layout, code, i, j, k);
        const double weight = stencil_at(s, code, i, j, k);
        if (at >= 0 && number[at] && (weight != 0 || code == CENTRE))
            csr_row_add(matrix, matrix->start[row], end, number[at] - 1, weight);
    }
}

static void fill_matrix(const Operator *a, const int *number, Csr *matrix) {
    const Stencil *s = a->storage;
    FOR_EACH_POINT (&s->layout, i, j, k)
        if (number[layout_at(&s->layout, i, j, k)])
            add_row(s, number, matrix, i, j, k);
}

static const void *transpose(Scope *scope, const Operator *a) {
    Stencil *out = NEW(scope, Stencil, 1);
    return out && stencil_blend_transpose(scope, a->storage, 1, false, out) ? out : NULL;
}

static const void *combine(Scope *scope, double alpha, const Operator *a, double beta,
                           const Operator *b) {
    const bool symmetric = a->symmetric && (!b || b->symmetric);
    Stencil *out = NEW(scope, Stencil, 1);
    return out && stencil_combine(scope, alpha, a->storage, beta, b ? b->storage : NULL, ~0U,
                                  symmetric, out)
               ? out
               : NULL;
}

static const OperatorKind kind = {.apply = apply,
                                  .residual = residual,
                                  .magnitude = magnitude,
                                  .entries = entries,
                                  .layout = layout_of,
                                  .diagonal = diagonal_of,
                                  .first_diagonal = first_diagonal,
                                  .diagonal_extremes = diagonal_extremes,
                                  .fill_matrix = fill_matrix,
                                  .transpose = transpose,
                                  .combine = combine};

Operator stencil_operator(const Stencil *stencil, bool symmetric) {
    return (Operator){.kind = &kind,
                      .storage = stencil,
                      .size = stencil->layout.size,
                      .unknowns = layout_points(&stencil->layout),
                      .symmetric = symmetric};
}

Operator operator_of_stencil(const Stencil *stencil) {
    return stencil_operator(stencil, stencil_is_symmetric(stencil));
}

const Stencil *operator_stencil(const Operator *a) {
    return a->kind == &kind ? a->storage : NULL;
}
