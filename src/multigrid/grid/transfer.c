#include "multigrid/grid/transfer.h"

#include "kernels/kernels.h"

#include <string.h>

static int nonzero_offsets(int code) {
    return !!code_offset(code, 0) + !!code_offset(code, 1) + !!code_offset(code, 2);
}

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

static void tabulate(Scope *scope, Transfer *t) {
    for (int axis = 1; axis < 3; axis++) {
        const int n = t->fine.n[axis];
        Parents *parents = NEW(scope, Parents, n);
        if (!parents)
            return;
        t->linear[axis] = parents;
        for (int i = 0; i < n; i++)
            parents[i] = linear_parents(t, axis, i);
    }
    for (int run = 0; run < t->runs; run++)
        for (int p = 0; p < t->count; p++) {
            const int i = t->along[0] ? t->fine.first[0] + code_offset(t->code[p], 0) : run;
            t->column[run][p] = layout_column(&t->fine, i);
            t->place[run][p] = transfer_place(t, t->code[p], run, 0);
        }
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
    t->line = t->coarse.row + 3L * MARGIN + 8 - t->coarse.row % 8;
    double *ones = NEW(scope, double, 2L * MARGIN + t->runs * t->run_stride);
    for (int i = -fine->periodic[0]; ones && i < t->coarse.n[0] + fine->periodic[0]; i++)
        ones[transfer_place(t, CENTRE, 0, i)] = 1;
    t->ones = ones;
    tabulate(scope, t);
    return !failed(scope);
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

void transfer_store_line(const Transfer *t, double *row, double *line) {
    line[-1] = line[t->coarse.n[0] - 1];
    layout_write(&t->coarse, row, line - t->rotated[0]);
}

static const double *record_of(const Transfer *t, const Weights *w, int j, int k) {
    return w->constant ? NULL : w->rows.record[j + k * t->coarse.n[1]];
}

/* Adds the term of code number p, for the points `shift` beyond those of a run along x. */
static inline void add_weighted(const Transfer *t, const Weights *w, const double *record, int p,
                                int run, int shift, const double *x, Terms *terms) {
    if (record)
        terms_add(terms, (p ? record : t->ones) + t->place[run][p] + shift, x);
    else if (w->value[t->code[p]] != 0)
        terms_add_constant(terms, w->value[t->code[p]], x);
}

/* What the first coarse point of a periodic line gets from the last fine point. */
static double restrict_across_seam(const Transfer *t, const double *const rows[3][3],
                                   const double *record) {
    double sum = 0;
    for (int p = 1; p < t->count; p++) {
        const int code = t->code[p];
        const double *fine = rows[1 + code_offset(code, 2)][1 + code_offset(code, 1)];
        if (fine && code_offset(code, 0) < 0)
            sum += fine[layout_column(&t->fine, t->fine.n[0] - 1)] *
                   (record ? record[t->place[0][p]] : t->r.value[code]);
    }
    return sum;
}

void plan_restriction(const Transfer *t, const Restrictand *r, int j, int k, double *f,
                      ScaledSum *sums) {
    const double *record = record_of(t, &t->r, j, k);
    double *row = f + transfer_coarse_row(t, j, k);
    for (int run = 0; run < t->runs; run++) {
        const Colours own =
            layout_colour(&t->fine, t->along[0] ? t->fine.first[0] : run,
                          transfer_fine_index(t, 1, j, 0), transfer_fine_index(t, 2, k, 0));
        /* Each step along an axis changes the colour, and makes the code odd or even in turn. */
        const bool counts[] = {r->colours & other_colour(own), r->colours & own};
        ScaledSum *sum = &sums[run];
        scaled_sum_clear(sum, row + run * t->coarse.half, r->points.begin,
                         min_int(r->points.end, transfer_run_length(t, run)), !record);
        sum->odd_out = t->along[0] ? row + t->coarse.half : NULL;
        for (int p = 0; p < t->count; p++) {
            const int code = t->code[p];
            const double *fine = r->rows[code / 9][code / 3 % 3];
            if (fine && counts[code % 2])
                add_weighted(t, &t->r, record, p, run, 0, fine + t->column[run][p], &sum->terms);
        }
    }
}

void transfer_restrict(const Transfer *t, const Restrictand *r, int j, int k, double *f,
                       double *scratch) {
    double *row = f + transfer_coarse_row(t, j, k);
    ScaledSum sums[2];
    sums->end = 0; /* The analyser cannot see that there is always a first run. */
    plan_restriction(t, r, j, k, f, sums);
    if (t->rotated[0]) {
        kernels()->sum(scratch + MARGIN, NULL, &sums->terms, 0, sums->end);
        transfer_store_line(t, row, scratch + MARGIN);
        return;
    }
    for (int run = 0; run < t->runs; run++)
        kernels()->scaled_sum(&sums[run]);
    if (t->along[0] && t->fine.periodic[0])
        row[0] += restrict_across_seam(t, r->rows, record_of(t, &t->r, j, k));
}

void begin_interpolation(const Transfer *t, const Interpolant *job, int j, int k, bool constant,
                         ScaledSum sums[2]) {
    for (int parity = 0; parity < 2; parity++) {
        double *half = job->u + layout_at(&t->fine, parity, j, k);
        const bool has_work = !job->adds || is_interpolated(t, job, parity, j, k);
        ScaledSum *sum = &sums[parity];
        scaled_sum_clear(
            sum, half, job->points.begin,
            has_work ? min_int(layout_half_count(&t->fine, parity), job->points.end) : 0, constant);
        sum->base = job->adds ? half : NULL;
        sum->factor = job->factor;
        sum->is_split = t->along[0];
    }
}

/* A stored row has zeros beyond its ends. A periodic one is copied, and goes on round. */
static const double *wrap_line(const Transfer *t, const double *row, double *copy) {
    const int n = t->coarse.n[0];
    const ptrdiff_t half = scratch_half(t);
    for (int parity = 0; parity < 2; parity++)
        memcpy(copy + parity * half, row + parity * t->coarse.half,
               (size_t)layout_half_count(&t->coarse, parity) * sizeof *row);
    copy[split_place(half, -1)] = copy[split_place(half, n - 1)];
    for (int i = 0; i < 2; i++)
        copy[split_place(half, n + i)] = copy[split_place(half, i)];
    return copy;
}

/* The term of code number p, for the coarse points from `shift` on. */
static void add_split(const Transfer *t, const double *record, int p, const double *line, int shift,
                      Terms *terms) {
    const int before = terms->count;
    add_weighted(t, &t->p, record, p, 0, shift, NULL, terms);
    if (terms->count > before)
        read_split(terms, line, t->fine.periodic[0] ? scratch_half(t) : t->coarse.half,
                   shift + t->rotated[0]);
}

void plan_interpolation(const Transfer *t, const Interpolant *job, int j, int k, double *scratch,
                        ScaledSum sums[2]) {
    const Parents *ys = &t->linear[1][j], *zs = &t->linear[2][k];
    const int first = t->fine.first[0];
    const bool wanted[] = {is_interpolated(t, job, 0, j, k), is_interpolated(t, job, 1, j, k)};
    __builtin_prefetch(ys + 2); /* a pass has long pushed these out of the cache */
    begin_interpolation(t, job, j, k, t->p.constant, sums);
    for (int c = 0; c < zs->count; c++)
        for (int b = 0; b < ys->count; b++) {
            const int y = ys->index[b], z = zs->index[c];
            const int *p = &t->slot[offset_code(0, ys->offset[b], zs->offset[c])];
            const double *record = record_of(t, &t->p, y, z),
                         *line = job->e + transfer_coarse_row(t, y, z);
            for (int run = 0; !t->along[0] && run < 2; run++)
                if (wanted[run])
                    add_weighted(t, &t->p, record, *p, run, 0, line + run * t->coarse.half,
                                 &sums[run].terms);
            if (!t->along[0])
                continue;
            if (t->fine.periodic[0])
                line = wrap_line(t, line, scratch + (b + 2 * c) * t->line + MARGIN);
            if (wanted[first])
                add_split(t, record, p[0], line, 0, &sums[first].terms);
            for (int side = 0; wanted[!first] && side < 2; side++)
                add_split(t, record, p[1 - 2 * side], line, side - first, &sums[!first].terms);
        }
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
