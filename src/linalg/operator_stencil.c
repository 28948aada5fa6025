/* A stencil as an Operator. */
#include "base/machine.h"
#include "linalg/operator.h"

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
    double least = *low, greatest = *high;
#pragma omp parallel for schedule(static) reduction(min                                            \
                                                    : least)                                       \
    reduction(max                                                                                  \
              : greatest) if (a->size > PARALLEL_MINIMUM)
    for (int r = 0; r < layout_rows(layout); r++) {
        if (r && s->rows.record[r] == s->rows.record[r - 1])
            continue;
        for (int parity = 0; parity < 2; parity++)
            kernels()->extremes(
                stencil_weights(s, CENTRE, parity, r % layout->n[1], r / layout->n[1]),
                layout_half_count(layout, parity), &least, &greatest);
    }
    *low = least;
    *high = greatest;
}

/* With `counts`, it only counts the entries, into start[row + 1]. Two couplings that meet round a
 * short periodic axis count as one. */
static void add_line(const Stencil *s, const int *number, Csr *matrix, int j, int k, bool counts) {
    const Layout *layout = &s->layout;
    const bool wraps = layout->periodic[0] || layout->periodic[1] || layout->periodic[2];
    const double *weights[CODE_COUNT][2];
    const int *line[CODE_COUNT];
    int step[CODE_COUNT], count = 0, centre = 0;
    for (int code = 0; code < CODE_COUNT; code++) {
        if (!shape_has(s->shape, code))
            continue;
        centre = code == CENTRE ? count : centre;
        for (int parity = 0; parity < 2; parity++)
            weights[count][parity] = stencil_weights(s, code, parity, j, k);
        line[count] =
            number + layout_row(layout, j + code_offset(code, 1), k + code_offset(code, 2));
        step[count++] = code_offset(code, 0);
    }
    for (int i = 0; i < layout->n[0]; i++) {
        const int row = line[centre][layout_column(layout, i)] - 1;
        int columns[CODE_COUNT];
        double values[CODE_COUNT];
        if (row < 0)
            continue;
        Csr own = {.column = counts ? columns : matrix->column + matrix->start[row],
                   .value = counts ? values : matrix->value + matrix->start[row]};
        const ptrdiff_t column[] = {layout_column(layout, layout_wrap(layout, 0, i - 1)),
                                    layout_column(layout, i),
                                    layout_column(layout, layout_wrap(layout, 0, i + 1))};
        size_t end = 0;
        for (int c = 0; c < count; c++) {
            const int other = line[c][column[1 + step[c]]];
            const double weight = weights[c][i & 1][i / 2];
            if (!other || (weight == 0 && c != centre))
                continue;
            if (wraps) {
                csr_row_add(&own, 0, &end, other - 1, weight);
                continue;
            }
            own.column[end] = other - 1;
            own.value[end++] = weight;
        }
        if (counts)
            matrix->start[row + 1] = end;
    }
}

static void fill_matrix(const Operator *a, const int *number, Csr *matrix) {
    const Stencil *s = a->storage;
    const int per_plane = s->layout.n[1];
    for (int counts = 1; counts >= 0; counts--) {
#pragma omp parallel for schedule(static) if (a->size > PARALLEL_MINIMUM)
        for (int r = 0; r < layout_rows(&s->layout); r++)
            add_line(s, number, matrix, r % per_plane, r / per_plane, counts);
        for (int i = 0; counts && i < matrix->n; i++)
            matrix->start[i + 1] += matrix->start[i];
    }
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
