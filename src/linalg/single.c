/* Rounds the weights of a stencil to single precision. */
#include "base/machine.h"
#include "linalg/stencil.h"

#include <string.h>

/* A float ends at 1e38 and 1e-38. Within these bounds on the weights and on the diagonal, what
 * underflows is far below the rounding error of its row. */
static const double largest_weight = 1e25, least_diagonal = 1e-25;

static bool same_record(const Stencil *s, int a, int b) {
    return memcmp(s->rows.record[a], s->rows.record[b], s->rows.length * sizeof(double)) == 0;
}

/* Records that repeat stay in the cache as they are. Their numbers are compared, as their addresses
 * depend on how threads shared the rows. */
static bool has_mostly_distinct_rows(const Stencil *s) {
    enum { SAMPLES = 32 };
    const int rows = layout_rows(&s->layout), per_plane = s->layout.n[1];
    int distinct = 0;
    for (int sample = 0; sample < SAMPLES && rows > 1; sample++) {
        const int r = 1 + (int)((rows - 1) * (1 + random_at(0, (uint64_t)sample)) / 2);
        distinct +=
            !same_record(s, r, r - 1) && (r < per_plane || !same_record(s, r, r - per_plane));
    }
    return 2 * distinct > SAMPLES;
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
