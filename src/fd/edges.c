#include "fd/edges.h"

#include "kernels/kernels.h"

#include <string.h>

enum { OUT_EAST, OUT_NORTH, OUT_TOP, OUT_ROW_SUM, OUT_RHS, OUT_COUNT };

/* The weights of the edges that lead up an axis from one row. */
typedef struct {
    int j, k;
    double *weight;
} KeptRow;

struct SharedEdges {
    const Space *space;
    Segment segment;
    Evaluator *upper, *first_west;
    double *west, *centre, *lower[3];
    KeptRow *kept[3]; /* for y the last row, and for z the last one with each j */
};

static int length_of(const SharedEdges *e) {
    return e->segment.end - e->segment.begin;
}

static KeptRow *create_kept_rows(Scope *scope, int count, int length) {
    KeptRow *rows = NEW(scope, KeptRow, count);
    double *weights = NEW(scope, double, (size_t)count *(size_t)length);
    for (int r = 0; rows && weights && r < count; r++)
        rows[r] = (KeptRow){.j = -1, .weight = weights + (ptrdiff_t)r * length};
    return rows;
}

SharedEdges *edges_create(Scope *scope, const Space *space, RowFormulas formulas, Segment segment) {
    const Pool *pool = space->problem->pool;
    const Expr *weight = formulas.weight;
    const Expr outputs[OUT_COUNT] = {weight[offset_code(1, 0, 0)], weight[offset_code(0, 1, 0)],
                                     weight[offset_code(0, 0, 1)], formulas.row_sum, formulas.rhs};
    const int length = segment.end - segment.begin;
    SharedEdges *e = NEW(scope, SharedEdges, 1);
    if (!e)
        return NULL;
    *e = (SharedEdges){.space = space,
                       .segment = segment,
                       .upper = segment_evaluator(scope, pool, outputs, OUT_COUNT, segment),
                       .first_west =
                           segment_evaluator(scope, pool, &weight[offset_code(-1, 0, 0)], 1,
                                             (Segment){segment.begin, segment.begin + 1}),
                       .west = NEW(scope, double, length),
                       .centre = NEW(scope, double, length)};
    for (int axis = 1; axis < space->grid.dim; axis++) {
        e->lower[axis] = NEW(scope, double, length);
        e->kept[axis] = create_kept_rows(scope, axis == 1 ? 1 : space->grid.axis[1].cells, length);
    }
    return failed(scope) ? NULL : e;
}

static KeptRow *kept_row(const SharedEdges *e, int axis, int j) {
    return &e->kept[axis][axis == 1 ? 0 : j];
}

void edges_forget(SharedEdges *e) {
    for (int axis = 1; axis < e->space->grid.dim; axis++)
        for (int j = 0; j < e->space->grid.axis[1].cells; j++)
            kept_row(e, axis, j)->j = -1;
}

/* Keeps what the evaluator has just made for row (j, k). */
static void keep(const SharedEdges *e, int axis, int j, int k) {
    KeptRow *row = kept_row(e, axis, j);
    memcpy(row->weight, evaluator_output(e->upper, OUT_EAST + axis),
           (size_t)length_of(e) * sizeof(double));
    row->j = j;
    row->k = k;
}

/* The weights towards the row below along an axis. The kept row gets another buffer for its next.
 */
static const double *take_lower(SharedEdges *e, Sampler *sampler, int axis, int j, int k) {
    const int below_j = j - (axis == 1), below_k = k - (axis == 2);
    KeptRow *row = kept_row(e, axis, j);
    if (row->j != below_j || row->k != below_k) {
        sampler_run(sampler, e->upper, e->segment, below_j, below_k, NULL);
        keep(e, axis, below_j, below_k);
    }
    double *weight = row->weight;
    *row = (KeptRow){.j = -1, .weight = e->lower[axis]};
    return e->lower[axis] = weight;
}

bool edges_evaluate(SharedEdges *e, Sampler *sampler, int j, int k, const double **weight,
                    const double **rhs) {
    const Kernels *kernel = kernels();
    const int dim = e->space->grid.dim, n = length_of(e);
    for (int axis = 1; axis < dim; axis++)
        weight[CENTRE - code_stride(axis)] = take_lower(e, sampler, axis, j, k);
    sampler_run(sampler, e->first_west, (Segment){e->segment.begin, e->segment.begin + 1}, j, k,
                NULL);
    sampler_run(sampler, e->upper, e->segment, j, k, NULL);
    e->west[0] = *evaluator_output(e->first_west, 0);
    memcpy(e->west + 1, evaluator_output(e->upper, OUT_EAST), (size_t)(n - 1) * sizeof(double));
    weight[CENTRE - 1] = e->west;

    double least = e->west[0], greatest = e->west[0];
    Terms couplings;
    terms_clear(&couplings, true);
    for (int axis = 0; axis < dim; axis++) {
        const double *upper = weight[CENTRE + code_stride(axis)] =
            evaluator_output(e->upper, OUT_EAST + axis);
        if (axis)
            keep(e, axis, j, k);
        kernel->extremes(upper, n, &least, &greatest);
        terms_add_constant(&couplings, 1, weight[CENTRE - code_stride(axis)]);
        terms_add_constant(&couplings, 1, upper);
    }
    kernel->residual(e->centre, evaluator_output(e->upper, OUT_ROW_SUM), &couplings, 0, n);
    weight[CENTRE] = e->centre;
    *rhs = evaluator_output(e->upper, OUT_RHS);
    return greatest < 0 &&
           isfinite(kernel->dot(e->centre, e->centre, n) + kernel->dot(*rhs, *rhs, n));
}
