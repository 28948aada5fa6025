/* Each thread takes a strip of slabs. Near a border with another strip, each stage stops one slab
 * short of the one before. The wedges that this leaves are filled in afterwards.
 *
 * Planes are too large for the cache, so in 3D the pass is made tile by tile. A tile is a band of
 * rows in which each stage stays one row behind the one before. */
#include "multigrid/wavefront.h"

#include "base/machine.h"
#include "base/numeric.h"

typedef struct {
    const Wavefront *w;
    int slabs, strips;
    bool periodic;
    int tiles, tile_rows;
} Plan;

/* The part of u that a tile has in use is to fill about half of a second-level cache. */
enum { TILE_VALUES = 80000, ALL_ROWS = 1 << 30 };

static void run_whole_slab(const Wavefront *w, int stage, int slab) {
    w->run(w->context, (Span){stage, 1, slab, 0, ALL_ROWS});
}

static int lag(const Plan *plan, int stage) {
    return stage + plan->periodic + (plan->w->last_reads_further && stage == plan->w->stages - 1);
}

static int border(const Plan *plan, int strip) {
    return (int)((long long)plan->slabs * strip / plan->strips);
}

/* Stage s takes the slabs from low + low_slope lag(s) up to high + high_slope lag(s). */
typedef struct {
    int low, low_slope, high, high_slope;
} Region;

static void run_tile(const Plan *plan, Region region, int begin, int end) {
    const Wavefront *w = plan->w;
    for (int front = region.low; front < region.high + 2 * lag(plan, w->stages - 1); front++)
        for (int stage = 0, count; stage < w->stages; stage += max_int(count, 1)) {
            const int first = lag(plan, stage);
            for (count = 0; stage + count < w->stages; count++) {
                const int behind = lag(plan, stage + count), slab = front - behind;
                if (slab < region.low + region.low_slope * behind ||
                    slab >= region.high + region.high_slope * behind || behind != first + count)
                    break;
            }
            if (count)
                w->run(w->context, (Span){stage, count, front - first, begin - first, end - first});
        }
}

static void run_region(const Plan *plan, Region region) {
    for (int tile = 0; tile < plan->tiles; tile++)
        run_tile(plan, region, tile * plan->tile_rows,
                 tile + 1 < plan->tiles ? (tile + 1) * plan->tile_rows : ALL_ROWS);
}

static void run_strip(const Plan *plan, int strip) {
    const bool shared_low = strip > 0 || plan->periodic,
               shared_high = strip < plan->strips - 1 || plan->periodic;
    run_region(plan,
               (Region){border(plan, strip), shared_low, border(plan, strip + 1), -shared_high});
}

static void run_wedge(const Plan *plan, int strip) {
    const Wavefront *w = plan->w;
    if (strip)
        run_region(plan, (Region){border(plan, strip), -1, border(plan, strip), 1});
    for (int stage = 0; !strip && stage < w->stages; stage++)
        for (int d = -lag(plan, stage); d < lag(plan, stage); d++)
            run_whole_slab(w, stage, ((w->reversed ? -1 - d : d) + plan->slabs) % plan->slabs);
}

/* For a grid too short for wedges. Slab 0 may have the colour of the last one, so it goes alone. */
static void run_in_turn(const Plan *plan) {
    const Wavefront *w = plan->w;
    for (int stage = 0; stage < w->stages; stage++) {
        if (w->reversed)
            run_whole_slab(w, stage, 0);
#pragma omp parallel for schedule(static) if (plan->strips > 1)
        for (int slab = 1; slab < plan->slabs; slab++)
            run_whole_slab(w, stage, slab);
        if (!w->reversed)
            run_whole_slab(w, stage, 0);
    }
}

void wavefront_run(const Layout *layout, const Wavefront *w) {
    const int axis = slab_axis(layout);
    const int tile_rows =
        w->in_tiles ? max_int(w->stages + 4, (int)(TILE_VALUES / layout->row / (w->stages + 3)))
                    : slab_rows(layout);
    const Plan plan = {w,
                       layout->n[axis],
                       layout->dim > 1 && layout->size > PARALLEL_MINIMUM ? thread_count() : 1,
                       layout->periodic[axis],
                       (slab_rows(layout) + tile_rows - 1) / tile_rows,
                       tile_rows};
    if (plan.strips == 1 && !plan.periodic) {
        run_strip(&plan, 0);
    } else if (plan.slabs / plan.strips < 2 * lag(&plan, w->stages - 1) + 2) {
        run_in_turn(&plan);
    } else {
#pragma omp parallel if (plan.strips > 1)
        {
#pragma omp for schedule(static)
            for (int strip = 0; strip < plan.strips; strip++)
                run_strip(&plan, strip);
#pragma omp for schedule(static) nowait
            for (int strip = !plan.periodic; strip < plan.strips; strip++)
                run_wedge(&plan, strip);
        }
    }
}
