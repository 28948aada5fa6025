/* Smoothing by incomplete factors A = L D U that have the shape of a stencil. In 2D that is all
 * nine points, which follows a wind from any direction. One stencil holds L below its centre,
 * 1 / D at it and U above it. Couplings round a periodic axis are left to the residual. */
#include "multigrid/smoother.h"

#include "base/machine.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const Stencil *a;
    Stencil factors;
    double *change;
} Ilu;

/* The code of two steps in a row; -1 if the factors have no such weight. */
static int sum_of_steps(const Stencil *factors, int first, int second) {
    for (int a = 0; a < 3; a++)
        if (abs(code_offset(first, a) + code_offset(second, a)) > 1)
            return -1;
    return shape_has(factors->shape, first + second - CENTRE) ? first + second - CENTRE : -1;
}

/* Eliminates a coupling to an earlier row, at all points of the row at once. */
static void eliminate_across(const Stencil *factors, int lower, int j, int k, double *record) {
    const Layout *layout = &factors->layout;
    for (int parity = 0; parity < 2; parity++) {
        const int n = layout_half_count(layout, parity), i = parity + code_offset(lower, 0);
        const int y = j + code_offset(lower, 1), z = k + code_offset(lower, 2);
        double *own = stencil_slot(factors, record, lower) + parity * layout->half;
        Terms term = {1, false, .x = {own}};
        for (int upper = CENTRE + 1; upper < CODE_COUNT; upper++) {
            const int target = sum_of_steps(factors, lower, upper);
            if (target < 0 || !shape_has(factors->shape, upper))
                continue;
            double *out = stencil_slot(factors, record, target) + parity * layout->half;
            term.a[0] = stencil_weights(factors, upper, i, y, z);
            kernels()->residual(out, out, &term, 0, n);
        }
        term.a[0] = stencil_weights(factors, CENTRE, i, y, z);
        kernels()->sum(own, NULL, &term, 0, n);
    }
}

/* Eliminates the coupling to the point before, and scales the upper weights. */
static void eliminate_along(const Ilu *ilu, int j, int k, double *record) {
    const Stencil *factors = &ilu->factors;
    const Layout *layout = &factors->layout;
    double *upper[CENTRE], *target[CENTRE];
    double *west = stencil_slot(factors, record, CENTRE - 1),
           *pivot = stencil_slot(factors, record, CENTRE);
    const double *diagonal[] = {stencil_weights(ilu->a, CENTRE, 0, j, k),
                                stencil_weights(ilu->a, CENTRE, 1, j, k)};
    int count = 0;
    for (int code = CENTRE + 1; code < CODE_COUNT; code++)
        if (shape_has(factors->shape, code)) {
            const int sum = sum_of_steps(factors, CENTRE - 1, code);
            upper[count] = stencil_slot(factors, record, code);
            target[count++] = sum < 0 ? NULL : stencil_slot(factors, record, sum);
        }
    for (int i = 0; i < layout->n[0]; i++) {
        const ptrdiff_t at = layout_column(layout, i), before = layout_column(layout, i - 1);
        const double coupling = west[at], own = diagonal[i & 1][i / 2];
        for (int p = 0; p < count; p++)
            if (target[p])
                target[p][at] -= coupling * upper[p][before];
        west[at] = coupling * pivot[before];
        /* A pivot that is tiny or has changed sign would ruin the smoothing. */
        const double inverse = pivot[at] =
            1 / (pivot[at] * own > 1e-6 * own * own ? pivot[at] : own);
        for (int p = 0; p < count; p++)
            upper[p][at] *= inverse;
    }
}

static RowOutcome factor_row(void *context, int j, int k, unsigned known, double *record) {
    const Ilu *ilu = context;
    const Stencil *factors = &ilu->factors;
    const Layout *layout = &factors->layout;
    /* With constant coefficients the factors settle on one row. */
    if (known & 1 && layout->dim == 2 && j > 1 &&
        factors->rows.record[j - 1] == factors->rows.record[j - 2] &&
        rows_repeat(&ilu->a->rows, layout, j, k, 1, 1, 1))
        return ROW_AS_BEFORE;
    for (int p = 0; p < factors->count; p++)
        for (int parity = 0; parity < 2; parity++)
            memcpy(stencil_slot(factors, record, factors->code[p]) + parity * layout->half,
                   stencil_weights(ilu->a, factors->code[p], parity, j, k),
                   (size_t)layout_half_count(layout, parity) * sizeof(double));

    for (int lower = 0; lower < CENTRE - 1; lower++)
        if (shape_has(factors->shape, lower))
            eliminate_across(factors, lower, j, k, record);
    eliminate_along(ilu, j, k, record);
    return ROW_WRITTEN;
}

/* Takes from row (j, k) of x its couplings to the rows on one side. */
static void subtract_rows(const Stencil *factors, double *x, int j, int k, bool upper) {
    const Layout *layout = &factors->layout;
    for (int parity = 0; parity < 2; parity++) {
        double *own = x + layout_at(layout, parity, j, k);
        Terms terms;
        terms_clear(&terms, false);
        for (int p = 0; p < factors->count; p++) {
            const int code = factors->code[p];
            if (upper ? code > CENTRE + 1 : code < CENTRE - 1)
                terms_add(&terms, stencil_weights(factors, code, parity, j, k),
                          x + layout_at(layout, parity + code_offset(code, 0),
                                        j + code_offset(code, 1), k + code_offset(code, 2)));
        }
        kernels()->residual(own, own, &terms, 0, layout_half_count(layout, parity));
    }
}

static void ilu_sweep(const Relaxation *r, double *u, const double *f, bool reversed) {
    const Ilu *ilu = r->state;
    const Stencil *factors = &ilu->factors;
    const Layout *layout = &factors->layout;
    const Kernels *kernel = kernels();
    const int rows = layout_rows(layout), length = (int)layout->row;
    const unsigned mode = flush_denormals();
    (void)reversed;
    stencil_residual(r->a, ilu->change, u, f);
    for (int row = 0; row < rows; row++) {
        const int j = row % layout->n[1], k = row / layout->n[1];
        subtract_rows(factors, ilu->change, j, k, false);
        kernel->recur_up(ilu->change + layout_row(layout, j, k),
                         stencil_weights(factors, CENTRE - 1, 0, j, k), layout->half, layout->n[0]);
    }
    for (int row = rows - 1; row >= 0; row--) {
        const int j = row % layout->n[1], k = row / layout->n[1];
        double *change = ilu->change + layout_row(layout, j, k),
               *own = u + layout_row(layout, j, k);
        Terms term;
        terms_clear(&term, false);
        terms_add(&term, stencil_weights(factors, CENTRE, 0, j, k), change);
        kernel->sum(change, NULL, &term, 0, length);
        subtract_rows(factors, ilu->change, j, k, true);
        kernel->recur_down(change, stencil_weights(factors, CENTRE + 1, 0, j, k), layout->half,
                           layout->n[0]);
        terms_clear(&term, true);
        terms_add_constant(&term, r->omega, change);
        kernel->sum(own, own, &term, 0, length);
    }
    restore_denormals(mode);
}

bool ilu_setup(Scope *scope, Relaxation *r) {
    Layout open = r->a->layout;
    const Shape shape = r->a->shape | (open.dim == 2 ? SHAPE_PLANE : SHAPE_LINE);
    Ilu *ilu = NEW(scope, Ilu, 1);
    if (!ilu)
        return false;
    memset(open.periodic, 0, sizeof open.periodic);
    *ilu = (Ilu){r->a, .change = NEW(scope, double, open.size)};
    r->state = ilu;
    r->sweep = ilu_sweep;
    const unsigned mode = flush_denormals();
    const bool ok = ilu->change && stencil_build(scope, &ilu->factors, &open, shape, false,
                                                 (RowSource){factor_row, ilu, true});
    restore_denormals(mode);
    r->operations = 2.0 * (r->a->count + ilu->factors.count) * (double)layout_points(&open);
    return ok;
}
