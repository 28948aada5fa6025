/* Smoothing by incomplete factors A = L D U that have the shape of a stencil. In 2D that includes
 * the corners, with which the factors follow a wind from any direction. One stencil holds L, 1 / D
 * and U. Couplings round a periodic axis are left to the residual.
 *
 * A large grid is eliminated from both ends towards its middle slab, so two threads can work. */
#include "base/machine.h"
#include "multigrid/grid/smoother.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    const Stencil *a;
    Stencil factors;
    int middle; /* the slab that is eliminated last */
    double *change;
    /* For each part of the rows, the centre and the codes of U that lead to other rows; and those
     * of L. */
    struct {
        int count, index[CODE_COUNT];
    } across[3][2];
    double *lines; /* for each part, room for a row of weights */
} Ilu;

static int slab_of(const Ilu *ilu, int j, int k) {
    return ilu->factors.layout.dim == 3 ? k : j;
}

/* Beyond the middle, the order of the points is reversed. */
static int direction(const Ilu *ilu, int j, int k) {
    return slab_of(ilu, j, k) > ilu->middle ? -1 : 1;
}

/* Is the neighbour at `code` eliminated before the points of row (j, k)? */
static bool is_earlier(const Ilu *ilu, int code, int j, int k) {
    if (slab_of(ilu, j, k) == ilu->middle && code_offset(code, slab_axis(&ilu->factors.layout)))
        return true;
    return direction(ilu, j, k) * (code - CENTRE) < 0;
}

/* Where the fill goes when a step to an earlier point is followed by one from there to a later
 * point; -1 if the factors have no such weights. */
static int fill_target(const Stencil *factors, int first, int second) {
    for (int a = 0; a < 3; a++)
        if (abs(code_offset(first, a) + code_offset(second, a)) > 1)
            return -1;
    return shape_has(factors->shape, first + second - CENTRE) ? first + second - CENTRE : -1;
}

/* Eliminates a coupling to an earlier row, at all points of the row at once. */
static void eliminate_across(const Ilu *ilu, int lower, int j, int k, double *record) {
    const Stencil *factors = &ilu->factors;
    const Layout *layout = &factors->layout;
    const int y = j + code_offset(lower, 1), z = k + code_offset(lower, 2);
    for (int parity = 0; parity < 2; parity++) {
        const int n = layout_half_count(layout, parity), i = parity + code_offset(lower, 0);
        double *own = stencil_slot(factors, record, lower) + parity * layout->half;
        Terms term = {1, false, .x = {own}};
        for (int p = 1; p < factors->count; p++) {
            const int upper = factors->code[p], target = fill_target(factors, lower, upper);
            if (target < 0 || is_earlier(ilu, upper, y, z))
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
    const double least_pivot = 1e-6;
    const Stencil *factors = &ilu->factors;
    const Layout *layout = &factors->layout;
    const int step = direction(ilu, j, k), n = layout->n[0];
    double *upper[CODE_COUNT], *target[CODE_COUNT];
    double *behind = stencil_slot(factors, record, CENTRE - step),
           *pivot = stencil_slot(factors, record, CENTRE);
    const double *diagonal[] = {stencil_weights(ilu->a, CENTRE, 0, j, k),
                                stencil_weights(ilu->a, CENTRE, 1, j, k)};
    int count = 0;
    for (int p = 1; p < factors->count; p++)
        if (!is_earlier(ilu, factors->code[p], j, k)) {
            const int sum = fill_target(factors, CENTRE - step, factors->code[p]);
            upper[count] = stencil_slot(factors, record, factors->code[p]);
            target[count++] = sum < 0 ? NULL : stencil_slot(factors, record, sum);
        }
    for (int i = step > 0 ? 0 : n - 1; i >= 0 && i < n; i += step) {
        const ptrdiff_t at = layout_column(layout, i), before = layout_column(layout, i - step);
        const double coupling = behind[at], own = diagonal[i & 1][i / 2];
        for (int p = 0; p < count; p++)
            if (target[p])
                target[p][at] -= coupling * upper[p][before];
        behind[at] = coupling * pivot[before];
        /* A pivot that is tiny or has changed sign would ruin the smoothing. */
        const double inverse = pivot[at] = 1 / (pivot[at] / own > least_pivot ? pivot[at] : own);
        for (int p = 0; p < count; p++)
            upper[p][at] *= inverse;
    }
}

/* With constant coefficients the factors settle on one row. */
static bool has_settled(const Ilu *ilu, int j) {
    const Layout *layout = &ilu->factors.layout;
    const int step = direction(ilu, j, 0), older = j - 2 * step;
    const double *const *made = ilu->factors.rows.record;
    return layout->dim == 2 && older >= 0 && older < layout->n[1] &&
           made[j - step] == made[older] && rows_repeat(&ilu->a->rows, layout, j, 0, 1, 1, step);
}

static RowOutcome factor_row(void *context, int j, int k, unsigned known, double *record) {
    const Ilu *ilu = context;
    const Stencil *factors = &ilu->factors;
    const Layout *layout = &factors->layout;
    if (known & 1 && has_settled(ilu, j))
        return ROW_AS_BEFORE;
    const unsigned mode = flush_denormals();
    for (int p = 0; p < factors->count; p++)
        for (int parity = 0; parity < 2; parity++)
            memcpy(stencil_slot(factors, record, factors->code[p]) + parity * layout->half,
                   stencil_weights(ilu->a, factors->code[p], parity, j, k),
                   (size_t)layout_half_count(layout, parity) * sizeof(double));
    /* The furthest neighbours go first, on either side. */
    for (int distance = CENTRE; distance > 1; distance--)
        for (int code = CENTRE - distance; code <= CENTRE + distance; code += 2 * distance)
            if (shape_has(factors->shape, code) && is_earlier(ilu, code, j, k))
                eliminate_across(ilu, code, j, k, record);
    eliminate_along(ilu, j, k, record);
    restore_denormals(mode);
    return ROW_WRITTEN;
}

/* Takes from one half of a row what the other rows give it: y = r - L y, or x = -y / D - U x. With
 * that sign the second has the same form as the first, and x comes out as minus the change. */
static void substitute_across(const Ilu *ilu, int part, bool lower, int parity, int j, int k) {
    const Stencil *factors = &ilu->factors;
    const int n = layout_half_count(&factors->layout, parity);
    const int count = ilu->across[part][lower].count, *index = ilu->across[part][lower].index;
    double *own = ilu->change + layout_at(&factors->layout, parity, j, k);
    const double *base = lower ? own : factors->zeros;
    Terms all;
    stencil_values(factors, ilu->change, parity, j, k, &all);
    if (factors->rows.single) {
        SingleTerms terms;
        terms.next = stencil_single_step(factors, j, k, (lower ? 1 : -1) * direction(ilu, j, k));
        for (terms.count = 0; terms.count < count; terms.count++) {
            terms.x[terms.count] = all.x[index[terms.count]];
            terms.a[terms.count] =
                stencil_single_weights(factors, index[terms.count], parity, j, k);
        }
        kernels()->single_residual(own, base, &terms, n);
        return;
    }
    Terms terms;
    terms_clear(&terms, false);
    for (int t = 0; t < count; t++)
        terms_add(&terms,
                  stencil_inner_weights(factors, index[t], parity, j + k * factors->layout.n[1]),
                  all.x[index[t]]);
    kernels()->residual(own, base, &terms, 0, n);
}

/* Solves one row of L or of U, in place. */
static void substitute(const Ilu *ilu, int part, int j, int k, bool lower) {
    const Stencil *factors = &ilu->factors;
    const Layout *layout = &factors->layout;
    const int step = lower ? direction(ilu, j, k) : -direction(ilu, j, k);
    double *line = ilu->lines + part * layout->row;
    for (int parity = 0; parity < 2; parity++)
        substitute_across(ilu, part, lower, parity, j, k);
    /* West is the last code, and east the one after the centre. */
    if (factors->rows.single)
        kernels()->widen(
            line, stencil_single_weights(factors, step > 0 ? factors->count - 1 : 1, 0, j, k),
            (int)layout->row);
    (step > 0 ? kernels()->recur_up : kernels()->recur_down)(
        ilu->change + layout_row(layout, j, k),
        factors->rows.single ? line : stencil_weights(factors, CENTRE - step, 0, j, k),
        layout->half, layout->n[0]);
}

/* Part 0 is the rows before the middle slab, part 1 those beyond it, and part 2 that slab. */
static void solve_part(const Relaxation *r, double *u, const double *f, int part, bool lower) {
    const Ilu *ilu = r->state;
    const Layout *layout = &ilu->factors.layout;
    const int low = ilu->middle * slab_rows(layout), high = low + slab_rows(layout);
    const int begins[] = {0, high, low}, ends[] = {low, layout_rows(layout), high};
    const int begin = begins[part], end = ends[part];
    const unsigned mode = flush_denormals();
    for (int done = 0; done < end - begin; done++) {
        const int row = lower == (part != 1) ? begin + done : end - 1 - done,
                  j = row % layout->n[1], k = row / layout->n[1];
        const ptrdiff_t at = layout_row(layout, j, k);
        for (int parity = 0; parity < 2 && lower; parity++)
            stencil_residual_towards(r->a, ilu->change + at, u, f, parity, j, k,
                                     direction(ilu, j, k));
        substitute(ilu, part, j, k, lower);
        Terms term;
        terms_clear(&term, true);
        terms_add_constant(&term, -r->omega, ilu->change + at);
        if (!lower)
            kernels()->sum(u + at, u + at, &term, 0, (int)layout->row);
    }
    restore_denormals(mode);
}

static void ilu_sweep(const Relaxation *r, double *u, const double *f, bool reversed) {
    (void)reversed;
#pragma omp parallel if (r->a->layout.size > PARALLEL_MINIMUM)
    {
#pragma omp for schedule(static)
        for (int part = 0; part < 2; part++)
            solve_part(r, u, f, part, true);
#pragma omp single
        for (int lower = 1; lower >= 0; lower--)
            solve_part(r, u, f, 2, lower);
#pragma omp for schedule(static) nowait
        for (int part = 0; part < 2; part++)
            solve_part(r, u, f, part, false);
    }
}

static void list_couplings(Ilu *ilu) {
    const Stencil *factors = &ilu->factors;
    const int slabs[] = {ilu->middle - 1, ilu->middle + 1, ilu->middle};
    for (int part = 0; part < 3; part++)
        for (int p = 0; p < factors->count; p++) {
            const bool lower = is_earlier(ilu, factors->code[p], slabs[part], slabs[part]);
            if (abs(factors->code[p] - CENTRE) != 1)
                ilu->across[part][lower].index[ilu->across[part][lower].count++] = p;
        }
}

bool ilu_setup(Scope *scope, Relaxation *r) {
    Layout open = r->a->layout;
    const int slabs = open.n[slab_axis(&open)];
    /* Five points fill only two of the corners. */
    const Shape fill = r->a->shape & ~SHAPE_STAR ? SHAPE_PLANE : 1U << offset_code(-1, 1, 0);
    const Shape shape = r->a->shape | SHAPE_LINE | (open.dim == 2 && slabs > 1 ? fill : 0);
    Ilu *ilu = NEW(scope, Ilu, 1);
    if (!ilu)
        return false;
    memset(open.periodic, 0, sizeof open.periodic);
    *ilu =
        (Ilu){r->a, .middle = open.size > PARALLEL_MINIMUM ? slabs / 2 : slabs - 1,
              .change = NEW(scope, double, open.size), .lines = NEW(scope, double, 3 * open.row)};
    r->state = ilu;
    r->sweep = ilu_sweep;
    const RowSource source = {
        factor_row,
        ilu,
        {ilu->middle * slab_rows(&open), (ilu->middle + 1) * slab_rows(&open)},
        .is_rounded = r->a->rows.single};
    if (failed(scope) || !stencil_build(scope, &ilu->factors, &open, shape, false, source))
        return false;
    ilu->factors.constant = false;

    list_couplings(ilu);
    r->operations = 2.0 * (r->a->count + ilu->factors.count) * (double)layout_points(&open);
    return true;
}
