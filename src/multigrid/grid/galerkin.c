/* R A P for a run of coarse points at a time, in two steps. First RA(e), the weight of the fine
 * point at e from the coarse point, with each e_i in -2..2. Then the coupling to the coarse point
 * at D is the sum over e of RA(e) P(e - 2 D), with the weights of that point. */
#include "base/machine.h"
#include "multigrid/grid/coarsening.h"

#include <stdlib.h>

enum { REACHES = 125, LINE_OUT = REACHES, LINE_COPIES, LINE_COUNT = LINE_COPIES + CODE_COUNT };

typedef struct {
    const Transfer *t;
    const Stencil *a, *coarse;
    double *scratch;
} Product;

/* One run of one coarse row. */
typedef struct {
    const Product *product;
    int run, at[3], n;
    double *lines;
    const double *ra[REACHES]; /* NULL where it is zero */
} CoarseRun;

static int reach_index(const int e[3]) {
    return (e[0] + 2) + 5 * (e[1] + 2) + 25 * (e[2] + 2);
}

/* Across the seam of an odd periodic axis, one fine step reaches the next coarse point. */
static int reach_along(const CoarseRun *r, int axis, int offset, int step) {
    const Transfer *t = r->product->t;
    const int o = code_offset(offset, axis), d = code_offset(step, axis);
    const bool seam =
        axis && t->rotated[axis] && !o && r->at[axis] == (d < 0 ? 0 : t->coarse.n[axis] - 1);
    return seam ? 2 * d : o + d;
}

/* The same along x, where it concerns the two ends of a line only. */
static void move_across_seam(CoarseRun *r) {
    const Transfer *t = r->product->t;
    for (int middle = 2; middle < REACHES; middle += 5)
        for (int d = -1; d <= 1; d += 2) {
            const int end = d < 0 ? 0 : r->n - 1;
            double *near = r->lines + (middle + d) * t->line, *far = near + d * t->line;
            if (!r->ra[middle + d])
                continue;
            if (!r->ra[middle + 2 * d])
                kernels()->sum(far, NULL, &(Terms){0}, 0, r->n);
            r->ra[middle + 2 * d] = far;
            far[end] = near[end];
            near[end] = 0;
        }
}

static void restrict_operator(CoarseRun *r) {
    const Transfer *t = r->product->t;
    const Stencil *a = r->product->a;
    unsigned char offsets[REACHES][CODE_COUNT], steps[REACHES][CODE_COUNT], count[REACHES] = {0};
    for (int p = 0; p < t->count; p++)
        for (int q = 0; q < a->count; q++) {
            const int o = t->code[p], step = a->code[q];
            const int e =
                reach_index((int[]){reach_along(r, 0, o, step), reach_along(r, 1, o, step),
                                    reach_along(r, 2, o, step)});
            if (transfer_fine_index(t, 1, r->at[1], code_offset(o, 1)) < 0 ||
                transfer_fine_index(t, 2, r->at[2], code_offset(o, 2)) < 0)
                continue;
            offsets[e][count[e]] = (unsigned char)o;
            steps[e][count[e]++] = (unsigned char)step;
        }
    for (int e = 0; e < REACHES; e++) {
        Terms terms;
        terms_clear(&terms, false);
        for (int m = 0; m < count[e]; m++)
            terms_add(&terms,
                      /* NOLINTNEXTLINE(clang-analyzer-core.CallAndMessage): count[e] are set */
                      transfer_weights(t, &t->r, offsets[e][m], r->run, 0, r->at[1], r->at[2]),
                      fine_weights(t, a, steps[e][m], offsets[e][m], r->run, r->at[1], r->at[2],
                                   r->lines + (LINE_COPIES + m) * t->line));
        r->ra[e] = count[e] ? r->lines + e * t->line : NULL;
        if (count[e])
            kernels()->sum(r->lines + e * t->line, NULL, &terms, 0, r->n);
    }
    if (t->rotated[0])
        move_across_seam(r);
}

/* The coarse point at d along an axis; -1 if there is none. */
static int coarse_neighbour(const CoarseRun *r, int axis, int d) {
    const Transfer *t = r->product->t;
    const int n = t->coarse.n[axis], c = r->at[axis] + d;
    if (t->fine.periodic[axis])
        return (c + n) % n;
    return c < n ? c : -1;
}

/* Adds the coupling to the coarse point at `step` to a line. */
static void add_coupling(const CoarseRun *r, int step, double *out) {
    const Transfer *t = r->product->t;
    const int j = coarse_neighbour(r, 1, code_offset(step, 1)),
              k = coarse_neighbour(r, 2, code_offset(step, 2));
    Terms terms;
    terms_clear(&terms, false);
    for (int p = 0; p < t->count && j >= 0 && k >= 0; p++) {
        int e[3];
        for (int a = 0; a < 3; a++)
            e[a] = (1 + t->along[a]) * code_offset(step, a) + code_offset(t->code[p], a);
        if (abs(e[0]) <= 2 && abs(e[1]) <= 2 && abs(e[2]) <= 2 && r->ra[reach_index(e)])
            terms_add(&terms, r->ra[reach_index(e)],
                      transfer_weights(t, &t->p, t->code[p], r->run, code_offset(step, 0), j, k));
    }
    kernels()->sum(out, out, &terms, 0, r->n);
}

/* Along an axis with one coarse point, every step comes back to that point or leaves the grid. */
static int folded(const Transfer *t, int step) {
    for (int a = 0; a < 3; a++)
        if (t->coarse.n[a] == 1 && t->fine.periodic[a])
            step -= code_offset(step, a) * code_stride(a);
    return step;
}

static RowOutcome product_row(void *context, int j, int k, unsigned known, double *record) {
    const Product *product = context;
    const Transfer *t = product->t;
    const RowOutcome outcome = coarse_row_repeats(t, product->a, true, j, k, known);
    for (int run = 0; run < t->runs && outcome == ROW_WRITTEN; run++) {
        CoarseRun r = {product,
                       run,
                       {0, layout_wrap(&t->coarse, 1, j - t->rotated[1]),
                        layout_wrap(&t->coarse, 2, k - t->rotated[2])},
                       transfer_run_length(t, run),
                       .lines =
                           product->scratch + (ptrdiff_t)thread_index() * LINE_COUNT * t->line};
        restrict_operator(&r);
        for (int code = 0; code < CODE_COUNT; code++) {
            if (product->coarse->slot[code] < 0)
                continue;
            double *row = stencil_slot(product->coarse, record, code);
            double *out =
                t->along[0] ? r.lines + LINE_OUT * t->line + MARGIN : row + run * t->coarse.half;
            kernels()->sum(out, NULL, &(Terms){0}, 0, r.n);
            for (int step = 0; step < CODE_COUNT; step++)
                if (folded(t, step) == code)
                    add_coupling(&r, step, out);
            if (t->along[0])
                transfer_store_line(t, row, out);
        }
    }
    return outcome;
}

/* Interpolation spreads each coupling over all the coarsened axes. */
static Shape coarse_shape(const Transfer *t, const Stencil *a) {
    Shape shape = 0;
    for (int code = 0; code < CODE_COUNT; code++)
        for (int p = 0; p < a->count; p++) {
            bool reached = true;
            for (int axis = 0; axis < 3; axis++) {
                const int d = code_offset(code, axis);
                reached &= t->coarse.n[axis] == 1
                               ? !d
                               : t->along[axis] || d == code_offset(a->code[p], axis);
            }
            shape |= reached ? 1U << code : 0;
        }
    return shape;
}

bool galerkin_product(Scope *scope, const Transfer *t, const Stencil *a, bool symmetric,
                      Stencil *coarse) {
    WORK_SCOPE(work, scope);
    Product product = {t, a, coarse,
                       NEW(&work, double, (ptrdiff_t)thread_count() * LINE_COUNT * t->line)};
    return product.scratch &&
           stencil_build(scope, coarse, &t->coarse, coarse_shape(t, a), symmetric,
                         (RowSource){product_row, .context = &product});
}
