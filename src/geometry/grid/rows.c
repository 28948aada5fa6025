#include "geometry/grid/rows.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "kernels/kernels.h"

#include <string.h>

/* Room for new records, taken in chunks that grow. */
typedef struct {
    double *next;
    size_t left, taken;
} Supply;

static bool resupply(Scope *scope, Supply *supply, size_t length, size_t rows_left) {
    /* Past a few distinct rows, all the others are likely to be distinct too. */
    const size_t wanted =
        supply->taken < 16 ? 4 : supply->taken + (4 << 20) / sizeof(double) / length;
    supply->left = wanted < rows_left ? wanted : rows_left;
    supply->taken += supply->left;
    supply->next = NEW(scope, double, supply->left *length);
    return supply->next;
}

static bool fill_rounded_run(Scope *scope, RowStore *store, int per_plane, int first, int count,
                             int step, RowSource source) {
    const size_t length = store->length;
    const int in_use = min_int(count, per_plane + 2);
    double *ring = NEW(scope, double, (size_t)in_use *length);
    float *rounded = NEW(scope, float, (size_t)count *length);
    for (int done = 0, r = first; ring && rounded && done < count;
         done++, r += step, rounded += length) {
        double *record = ring + (size_t)(done % in_use) * length;
        if (source.make(source.context, r % per_plane, r / per_plane, 0, record) == ROW_FAILED)
            return false;
        const unsigned mode = flush_denormals();
        kernels()->narrow(rounded, record, (int)length);
        restore_denormals(mode);
        store->record[r] = record;
        store->single[r] = rounded;
    }
    return ring && rounded;
}

/* Makes `count` rows from `first` on, in steps of 1 or -1. */
static bool fill_run(Scope *scope, RowStore *store, int per_plane, int first, int count, int step,
                     RowSource source) {
    if (source.is_rounded)
        return fill_rounded_run(scope, store, per_plane, first, count, step, source);
    const size_t bytes = store->length * sizeof(double);
    Supply supply = {0};
    for (int done = 0, r = first; done < count; done++, r += step) {
        if (!supply.left && !resupply(scope, &supply, store->length, (size_t)(count - done)))
            return false;
        const double *before =
            done && (r - step) / per_plane == r / per_plane ? store->record[r - step] : NULL;
        const double *below = done >= per_plane ? store->record[r - step * per_plane] : NULL;
        const RowOutcome outcome = source.make(source.context, r % per_plane, r / per_plane,
                                               (before ? 1U : 0U) | (below ? 2U : 0U), supply.next);
        if (outcome == ROW_FAILED)
            return false;
        if (outcome != ROW_WRITTEN) {
            store->record[r] = outcome == ROW_AS_BEFORE ? before : below;
        } else if (below && memcmp(below, supply.next, bytes) == 0) {
            store->record[r] = below;
        } else if (before && memcmp(before, supply.next, bytes) == 0) {
            store->record[r] = before;
        } else {
            store->record[r] = supply.next;
            supply.next += store->length;
            supply.left--;
        }
    }
    return true;
}

bool rows_fill(Scope *scope, RowStore *store, const Layout *layout, size_t length,
               RowSource source) {
    const int rows = layout_rows(layout), *middle = source.middle;
    const bool parallel = layout->size > PARALLEL_MINIMUM, inward = middle[1] > 0;
    const int threads = parallel ? thread_count() : 1, runs = inward ? 2 : threads;
    *store = (RowStore){(length + 7) / 8 * 8, NEW(scope, const double *, rows),
                        source.is_rounded ? NEW(scope, const float *, rows) : NULL};
    if (!store->record || (source.is_rounded && !store->single))
        return false;
    int failures = 0;
    if (parallel)
        share_processors();
#pragma omp parallel for schedule(static) reduction(+ : failures) if (parallel)
    for (int run = 0; run < runs; run++) {
        const int begin = inward ? run * middle[1] : piece_begin(rows, runs, run);
        const int end = inward && !run ? middle[0] : piece_begin(rows, runs, run + 1);
        const bool down = inward && run;
        failures += !fill_run(scope, store, layout->n[1], down ? end - 1 : begin, end - begin,
                              down ? -1 : 1, source);
    }
    return !failures &&
           fill_run(scope, store, layout->n[1], middle[0], middle[1] - middle[0], 1, source);
}

bool rows_repeat(const RowStore *store, const Layout *layout, int j, int k, int reach, int axis,
                 int step) {
    const int reach_y = layout->n[1] > 1 ? reach : 0, reach_z = layout->n[2] > 1 ? reach : 0;
    for (int z = k - reach_z; z <= k + reach_z; z++)
        for (int y = j - reach_y; y <= j + reach_y; y++) {
            const int here = layout_row_index(layout, y, z);
            const int there =
                layout_row_index(layout, y - (axis == 1) * step, z - (axis == 2) * step);
            if ((here < 0 ? NULL : store->record[here]) !=
                (there < 0 ? NULL : store->record[there]))
                return false;
        }
    return true;
}
