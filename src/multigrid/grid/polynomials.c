#include "multigrid/grid/transfer.h"

struct Polynomials {
    int points;
    bool mirrored;
    const Parents *along[3]; /* for each fine index along y and z */
    Parents middle;          /* halfway from 0 to 1 */
    Parents beyond[4];       /* for the coarse indices -2, -1, n and n + 1 along x */
};

bool has_room_for_polynomials(const Transfer *t, int points) {
    for (int a = 0; a < 3; a++)
        if (t->along[a] && (t->coarse.n[a] < points || t->rotated[a]))
            return false;
    return true;
}

/* Lagrange's weights at a place, which is measured in coarse indices. */
static Parents lagrange(int first, int points, double at) {
    Parents parents = {.count = points};
    for (int p = 0; p < points; p++) {
        parents.index[p] = first + p;
        parents.weight[p] = lagrange_weight((const double[]){0, 1, 2, 3}, points, p, at - first);
    }
    return parents;
}

/* A correction is odd about a side that fixes u, and even about any other. */
static void mirror(const Transfer *t, int axis, int *index, double *weight) {
    const bool is_fixed[] = {t->fine.first[axis], (t->fine.n[axis] + t->fine.first[axis]) % 2 == 0};
    const int side[] = {-is_fixed[0], t->coarse.n[axis] - 1 + is_fixed[1]};
    for (int end = 0; *index < side[0] || *index > side[1]; end = !end)
        if (end ? *index > side[1] : *index < side[0]) {
            *index = 2 * side[end] - *index;
            *weight *= is_fixed[end] ? -1 : 1;
        }
    if (*index < 0 || *index >= t->coarse.n[axis])
        *weight = *index = 0;
}

static Parents parents_at(const Transfer *t, const Polynomials *p, int axis, double at) {
    const int n = t->coarse.n[axis];
    const bool goes_on = t->fine.periodic[axis] || p->mirrored;
    const int points = at == floor(at) && (goes_on || (at >= 0 && at < n)) ? 1 : p->points;
    const int first = (int)floor(at) - (points - 1) / 2;
    Parents parents =
        lagrange(goes_on ? first : max_int(0, min_int(first, n - points)), points, at);
    for (int k = 0; k < points && goes_on; k++)
        if (t->fine.periodic[axis])
            parents.index[k] = (parents.index[k] + 2 * n) % n;
        else
            mirror(t, axis, &parents.index[k], &parents.weight[k]);
    return parents;
}

const Polynomials *polynomials_create(Scope *scope, const Transfer *t, int points, bool mirrored) {
    Polynomials *p = NEW(scope, Polynomials, 1);
    if (!p)
        return NULL;
    *p = (Polynomials){
        .points = points, .mirrored = mirrored, .middle = lagrange(1 - points / 2, points, 0.5)};
    for (int axis = 1; axis < 3; axis++) {
        Parents *parents = NEW(scope, Parents, t->fine.n[axis]);
        for (int i = 0; parents && i < t->fine.n[axis]; i++)
            parents[i] = t->along[axis] ? parents_at(t, p, axis, (i - t->fine.first[axis]) / 2.0)
                                        : lagrange(i, 1, i);
        p->along[axis] = parents;
    }
    for (int k = 0; k < 4 && t->along[0]; k++)
        p->beyond[k] = parents_at(t, p, 0, k < 2 ? k - 2 : t->coarse.n[0] + k - 2);
    return failed(scope) ? NULL : p;
}

static void extend_line(const Transfer *t, const Polynomials *p, double *line) {
    const ptrdiff_t half = scratch_half(t);
    for (int k = 0; k < 4; k++) {
        double sum = 0;
        for (int m = 0; m < p->beyond[k].count; m++)
            sum += p->beyond[k].weight[m] * line[split_place(half, p->beyond[k].index[m])];
        line[split_place(half, k < 2 ? k - 2 : t->coarse.n[0] + k - 2)] = sum;
    }
}

/* The terms that interpolate along y and z, from place `start` of the coarse rows on. */
static void add_across(const Transfer *t, const Polynomials *p, const double *e, ptrdiff_t start,
                       int j, int k, Terms *terms) {
    const Parents *ys = &p->along[1][j], *zs = &p->along[2][k];
    for (int c = 0; c < zs->count; c++)
        for (int b = 0; b < ys->count; b++) {
            const double *row = e + transfer_coarse_row(t, ys->index[b], zs->index[c]);
            terms->odd[terms->count] = row + t->coarse.half;
            terms_add_constant(terms, ys->weight[b] * zs->weight[c], row + start);
        }
}

/* Points that lie between the coarse ones along x take their values from a line of scratch, which
 * is interpolated along y and z first. */
void plan_polynomials(const Transfer *t, const Polynomials *p, const Interpolant *job, int j, int k,
                      double *scratch, ScaledSum sums[2]) {
    const int first = t->fine.first[0];
    double *line = scratch + MARGIN;
    begin_interpolation(t, job, j, k, true, sums);
    if (!t->along[0] || !is_interpolated(t, job, !first, j, k)) {
        for (int parity = 0; parity < 2; parity++)
            if (is_interpolated(t, job, parity, j, k))
                add_across(t, p, job->e, t->along[0] ? 0 : parity * t->coarse.half, j, k,
                           &sums[parity].terms);
        return;
    }
    for (int parity = 0; parity < 2; parity++) {
        const int begin = max_int(job->points.begin / 2 - MARGIN, 0),
                  end =
                      min_int(job->points.end / 2 + MARGIN, layout_half_count(&t->coarse, parity));
        Terms across;
        terms_clear(&across, true);
        add_across(t, p, job->e, parity * t->coarse.half, j, k, &across);
        kernels()->sum(line + parity * scratch_half(t) + begin, NULL, &across, (size_t)begin,
                       end - begin);
    }
    extend_line(t, p, line);
    for (int m = 0; m < p->middle.count; m++) {
        terms_add_constant(&sums[!first].terms, p->middle.weight[m], NULL);
        read_split(&sums[!first].terms, line, scratch_half(t), p->middle.index[m] - first);
    }
    if (is_interpolated(t, job, first, j, k)) {
        terms_add_constant(&sums[first].terms, 1, NULL);
        read_split(&sums[first].terms, line, scratch_half(t), 0);
    }
}
