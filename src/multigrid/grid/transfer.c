#include "multigrid/grid/transfer.h"

#include "kernels/kernels.h"

static int nonzero_offsets(int code) {
    return !!code_offset(code, 0) + !!code_offset(code, 1) + !!code_offset(code, 2);
}

bool transfer_create(Scope *scope, const Layout *fine, const bool along[3], Transfer *t) {
    *t = (Transfer){*fine, *fine, .runs = along[0] ? 1 : 2};
    for (int a = 0; a < 3; a++) {
        t->along[a] = along[a];
        t->coarse.n[a] = along[a] ? (fine->n[a] + 1 - fine->first[a]) / 2 : fine->n[a];
        t->rotated[a] = along[a] && fine->periodic[a] && fine->n[a] % 2;
        t->coarse.periodic[a] &= t->coarse.n[a] > 1;
    }
    layout_measure(&t->coarse);
    for (int distance = 0; distance <= 3; distance++)
        for (int code = 0; code < CODE_COUNT; code++) {
            bool wanted = nonzero_offsets(code) == distance;
            for (int a = 0; a < 3; a++)
                wanted &= along[a] || !code_offset(code, a);
            if (wanted)
                t->code[t->slot[code] = t->count++] = code;
        }
    t->run_stride = (transfer_run_length(t, 0) + 9L) / 8 * 8;
    t->line = t->coarse.row + 2L * MARGIN + 8 - t->coarse.row % 8;
    double *ones = NEW(scope, double, 2L * MARGIN + t->runs * t->run_stride);
    for (int i = -fine->periodic[0]; ones && i < t->coarse.n[0] + fine->periodic[0]; i++)
        ones[transfer_place(t, CENTRE, 0, i)] = 1;
    t->ones = ones;
    return ones;
}

int transfer_fine_index(const Transfer *t, int axis, int c, int o) {
    if (!t->along[axis])
        return o ? -1 : c;
    const int i = 2 * c + t->fine.first[axis] + o;
    return t->rotated[axis] && (i < 0 || i >= t->fine.n[axis]) ? -1
                                                               : layout_wrap(&t->fine, axis, i);
}

int transfer_coarse_index(const Transfer *t, int axis, int i) {
    if (!t->along[axis])
        return i;
    return (i + t->fine.first[axis]) % 2 ? -1 : i / 2;
}

static ptrdiff_t coarse_row(const Transfer *t, int j, int k) {
    return layout_row(&t->coarse, j + t->rotated[1], k + t->rotated[2]);
}

void transfer_store_line(const Transfer *t, double *row, double *line) {
    line[-1] = line[t->coarse.n[0] - 1];
    layout_write(&t->coarse, row, line - t->rotated[0]);
}

/* A coarse row by coarse index, with a value beyond each end. */
static void load_line(const Transfer *t, const double *row, double *line) {
    const int n = t->coarse.n[0];
    layout_read(&t->coarse, row, line - t->rotated[0]);
    if (t->rotated[0])
        line[n - 1] = line[-1];
    line[-1] = t->fine.periodic[0] ? line[n - 1] : 0;
    line[n] = t->fine.periodic[0] ? line[0] : 0;
}

static void add_weighted(const Transfer *t, const Weights *w, int code, int run, int shift, int j,
                         int k, const double *x, Terms *terms) {
    if (!w->constant)
        terms_add(terms, transfer_weights(t, w, code, run, shift, j, k), x);
    else if (w->value[code] != 0)
        terms_add_constant(terms, w->value[code], x);
}

void transfer_restrict(const Transfer *t, const double *rows[3][3], int j, int k, double *f,
                       double *scratch) {
    const bool wraps = t->along[0] && t->fine.periodic[0] && !t->rotated[0];
    double *row = f + coarse_row(t, j, k), *line = scratch + MARGIN, wrapped = 0;
    for (int run = 0; run < t->runs; run++) {
        Terms terms;
        terms_clear(&terms, t->r.constant);
        for (int p = 0; p < t->count; p++) {
            const int code = t->code[p], dx = code_offset(code, 0);
            const double *fine = rows[1 + code_offset(code, 2)][1 + code_offset(code, 1)];
            if (!fine)
                continue;
            add_weighted(t, &t->r, code, run, 0, j, k,
                         fine + layout_column(&t->fine, t->along[0] ? t->fine.first[0] + dx : run),
                         &terms);
            if (wraps && dx < 0)
                wrapped += fine[layout_column(&t->fine, t->fine.n[0] - 1)] *
                           (t->r.constant ? t->r.value[code]
                                          : *transfer_weights(t, &t->r, code, 0, 0, j, k));
        }
        kernels()->sum(t->along[0] ? line : row + run * t->coarse.half, NULL, &terms, 0,
                       transfer_run_length(t, run));
    }
    if (t->along[0]) {
        line[0] += wrapped;
        transfer_store_line(t, row, line);
    }
}

/* The coarse points that a fine index draws on. */
typedef struct {
    int count, index[4], offset[4];
    double weight[4];
} Parents;

static Parents linear_parents(const Transfer *t, int axis, int i) {
    const int own = transfer_coarse_index(t, axis, i);
    Parents parents = {own >= 0, {own}, .weight = {1}};
    for (int o = 1; own < 0 && o >= -1; o -= 2) {
        const int neighbour = layout_wrap(&t->fine, axis, i - o);
        parents.index[parents.count] = neighbour / 2;
        parents.offset[parents.count] = o;
        parents.count += neighbour >= 0;
    }
    return parents;
}

static void finish_row(const Transfer *t, const Terms terms[2], double *row, bool add) {
    for (int parity = 0; parity < 2; parity++) {
        double *half = row + parity * t->fine.half;
        kernels()->sum(half, add ? half : NULL, &terms[parity], 0,
                       layout_half_count(&t->fine, parity));
    }
}

void transfer_interpolate(const Transfer *t, const double *e, double *u, bool add, int j, int k,
                          double *scratch) {
    const Parents ys = linear_parents(t, 1, j), zs = linear_parents(t, 2, k);
    const int first = t->fine.first[0];
    Terms terms[2];
    terms_clear(&terms[0], t->p.constant);
    terms_clear(&terms[1], t->p.constant);
    for (int p = 0; p < ys.count * zs.count; p++) {
        const int y = ys.index[p % ys.count], z = zs.index[p / ys.count];
        const int code = offset_code(0, ys.offset[p % ys.count], zs.offset[p / ys.count]);
        const double *row = e + coarse_row(t, y, z);
        double *line = scratch + p * t->line + MARGIN;
        if (!t->along[0]) {
            for (int run = 0; run < 2; run++)
                add_weighted(t, &t->p, code, run, 0, y, z, row + run * t->coarse.half, &terms[run]);
            continue;
        }
        load_line(t, row, line);
        add_weighted(t, &t->p, code, 0, 0, y, z, line, &terms[first]);
        add_weighted(t, &t->p, code + 1, 0, -first, y, z, line - first, &terms[!first]);
        add_weighted(t, &t->p, code - 1, 0, 1 - first, y, z, line + 1 - first, &terms[!first]);
    }
    finish_row(t, terms, u + layout_row(&t->fine, j, k), add);
}

/* The second difference along an axis; 0 where it would touch the values of another side. */
static double bend_along(const Layout *layout, const double *v, const int at[3], int axis) {
    double sum = 0;
    if (!layout->periodic[axis] && (at[axis] < 2 || at[axis] > layout->n[axis] - 3))
        return 0;
    for (int step = -1; step <= 1; step++) {
        int p[] = {at[0], at[1], at[2]};
        p[axis] = layout_wrap(layout, axis, p[axis] + step);
        sum += (step ? 1 : -2) * v[layout_at(layout, p[0], p[1], p[2])];
    }
    return sum;
}

/* [1 2 1] / 4 adds a quarter of the second difference, and this takes it off again. */
static void keep_side(const Transfer *t, int axis, bool high, const double *fine, double *coarse) {
    const int b = (axis + 1) % 3, c = (axis + 2) % 3;
    const double weight = 0.5 * (1 + t->along[b]) * (1 + t->along[c]);
    int to[3], from[3];
    to[axis] = high ? t->coarse.n[axis] - 1 : 0;
    from[axis] = high ? t->fine.n[axis] - 1 : 0;
    for (to[c] = 0; to[c] < t->coarse.n[c]; to[c]++)
        for (to[b] = 0; to[b] < t->coarse.n[b]; to[b]++) {
            from[b] = transfer_fine_index(t, b, to[b], 0);
            from[c] = transfer_fine_index(t, c, to[c], 0);
            const double bend = (t->along[b] ? bend_along(&t->fine, fine, from, b) : 0) +
                                (t->along[c] ? bend_along(&t->fine, fine, from, c) : 0);
            coarse[layout_at(&t->coarse, to[0], to[1], to[2])] -= weight * bend / 4;
        }
}

void transfer_keep_boundary_values(const Transfer *t, const Grid *grid, const double *fine,
                                   double *coarse) {
    for (int a = 0; a < grid->dim; a++) {
        const Axis *axis = &grid->axis[a];
        if (!t->along[a] || axis->periodic)
            continue;
        if (axis->first > 0)
            keep_side(t, a, false, fine, coarse);
        if (axis->last < axis->cells && axis->cells % 2 == 0)
            keep_side(t, a, true, fine, coarse);
    }
}

bool transfer_has_cubics(const Transfer *t) {
    for (int a = 0; a < 3; a++)
        if (t->along[a] && (t->coarse.n[a] < 4 || t->rotated[a]))
            return false;
    return true;
}

static Parents cubic_parents(const Transfer *t, int axis, int i) {
    if (transfer_coarse_index(t, axis, i) >= 0)
        return linear_parents(t, axis, i);
    const double at = (i - t->fine.first[axis]) / 2.0;
    int start = (int)floor(at) - 1;
    if (!t->fine.periodic[axis])
        start = max_int(0, min_int(start, t->coarse.n[axis] - 4));
    Parents parents = {.count = 4};
    for (int p = 0; p < 4; p++) {
        parents.index[p] = start + p;
        parents.weight[p] = 1;
        for (int q = 0; q < 4; q++)
            parents.weight[p] *= q == p ? 1 : (at - start - q) / (p - q);
    }
    return parents;
}

/* Two more values beyond each end: round the axis, or on the cubic through the last four. */
static void extend_line(double *line, int n, bool periodic) {
    for (int g = 1; g <= 2; g++) {
        double *low = line - g, *high = line + n - 1 + g;
        *low = periodic ? low[n] : 4 * low[1] - 6 * low[2] + 4 * low[3] - low[4];
        *high = periodic ? high[-n] : 4 * high[-1] - 6 * high[-2] + 4 * high[-3] - high[-4];
    }
}

void transfer_cubic(const Transfer *t, const double *e, double *u, bool add, int j, int k,
                    double *scratch) {
    const Parents ys = cubic_parents(t, 1, j), zs = cubic_parents(t, 2, k);
    const int first = t->fine.first[0];
    double *row = scratch, *line = scratch + t->line + MARGIN;
    Terms terms[2];
    terms_clear(&terms[0], true);
    for (int p = 0; p < ys.count * zs.count; p++)
        terms_add_constant(&terms[0], ys.weight[p % ys.count] * zs.weight[p / ys.count],
                           e + coarse_row(t, ys.index[p % ys.count], zs.index[p / ys.count]));
    kernels()->sum(row, NULL, &terms[0], 0, (int)t->coarse.row);
    terms_clear(&terms[0], true);
    terms_clear(&terms[1], true);
    if (t->along[0]) {
        layout_read(&t->coarse, row, line);
        extend_line(line, t->coarse.n[0], t->fine.periodic[0]);
        terms_add_constant(&terms[first], 1, line);
        for (int p = -1; p <= 2; p++)
            terms_add_constant(&terms[!first], p == 0 || p == 1 ? 9.0 / 16 : -1.0 / 16,
                               line + p - first);
    } else {
        terms_add_constant(&terms[0], 1, row);
        terms_add_constant(&terms[1], 1, row + t->coarse.half);
    }
    finish_row(t, terms, u + layout_row(&t->fine, j, k), add);
}
