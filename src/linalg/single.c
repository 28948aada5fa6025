/* Rounds the weights of a stencil to single precision. */
#include "base/machine.h"
#include "linalg/stencil.h"

/* A float ends at 1e38 and 1e-38. Within these bounds on the weights and on the diagonal, what
 * underflows is far below the rounding error of its row. */
static const double largest_weight = 1e25, least_diagonal = 1e-25;

/* Records that repeat stay in the cache as they are. */
static bool has_mostly_distinct_rows(const Stencil *s) {
    const int rows = layout_rows(&s->layout), per_plane = s->layout.n[1];
    const double *const *record = s->rows.record;
    int distinct = 0;
    for (int r = 1; r < rows; r++)
        distinct +=
            record[r] != record[r - 1] && (r < per_plane || record[r] != record[r - per_plane]);
    return 2 * distinct > rows;
}

static bool row_fits(const Stencil *s, const double *record) {
    double least = HUGE_VAL, greatest = 0;
    for (int parity = 0; parity < 2; parity++)
        kernels()->extremes(record + s->place[parity][0], layout_half_count(&s->layout, parity),
                            &least, &greatest);
    return least > least_diagonal &&
           kernels()->dot(record, record, (int)s->rows.length) < square(largest_weight);
}

const Stencil *stencil_in_single(Scope *scope, const Stencil *s) {
    const Layout *layout = &s->layout;
    if (s->halved || s->pieces || layout->dim == 1 || layout->periodic[0] ||
        layout->size <= PARALLEL_MINIMUM || !has_mostly_distinct_rows(s))
        return s;
    const int rows = layout_rows(layout);
    Stencil *copy = NEW(scope, Stencil, 1);
    const float **records = NEW(scope, const float *, rows);
    float *rounded = NEW(scope, float, (size_t)rows * s->rows.length);
    if (!copy || !records || !rounded)
        return NULL;
    int misfits = 0;
#pragma omp parallel for schedule(static) reduction(+ : misfits)
    for (int r = 0; r < rows; r++) {
        float *record = rounded + (size_t)r * s->rows.length;
        const unsigned mode = flush_denormals();
        if (row_fits(s, s->rows.record[r]))
            kernels()->narrow(record, s->rows.record[r], (int)s->rows.length);
        else
            misfits++;
        restore_denormals(mode);
        records[r] = record;
    }
    *copy = *s;
    copy->rows.single = records;
    return misfits ? s : copy;
}
