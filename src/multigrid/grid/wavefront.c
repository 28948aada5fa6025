/* Each thread takes a strip of slabs. Near a border with another strip, each stage stops one slab
 * short of the one before. The wedges that this leaves are filled in afterwards.
 *
 * Planes are too large for the cache, so in 3D the pass is made tile by tile. A tile is a band of
 * rows in which each stage stays one row behind the one before. */
#include "multigrid/grid/wavefront.h"

#include "base/machine.h"

typedef struct {
    const Wavefront *w;
    int slabs, strips;
    bool periodic;
    int tiles, tile_rows;
} Tiling;

/* The values that a tile has in use are to fit in a second-level cache. */
enum { TILE_VALUES = 140000, ALL_ROWS = 1 << 30 };

static void run_whole_slab(const Wavefront *w, int stage, int slab) {
    w->run(w->context, (Span){stage, 1, slab, 0, ALL_ROWS});
}

static int lag(const Tiling *tiling, int stage) {
    return stage + tiling->periodic +
           (tiling->w->last_reads_further && stage == tiling->w->stages - 1);
}

static int border(const Tiling *tiling, int strip) {
    return (int)((long long)tiling->slabs * strip / tiling->strips);
}

/* Stage s takes the slabs from low + low_slope lag(s) up to high + high_slope lag(s). */
typedef struct {
    int low, low_slope, high, high_slope;
} Region;

static void run_tile(const Tiling *tiling, Region region, int begin, int end) {
    const Wavefront *w = tiling->w;
    for (int front = region.low; front < region.high + 2 * lag(tiling, w->stages - 1); front++)
        for (int stage = 0, count; stage < w->stages; stage += max_int(count, 1)) {
            const int first = lag(tiling, stage);
            for (count = 0; stage + count < w->stages; count++) {
                const int behind = lag(tiling, stage + count), slab = front - behind;
                if (slab < region.low + region.low_slope * behind ||
                    slab >= region.high + region.high_slope * behind || behind != first + count)
                    break;
            }
            if (count)
                w->run(w->context, (Span){stage, count, front - first, begin - first, end - first});
        }
}

static void run_region(const Tiling *tiling, Region region) {
    for (int tile = 0; tile < tiling->tiles; tile++)
        run_tile(tiling, region, tile * tiling->tile_rows,
                 tile + 1 < tiling->tiles ? (tile + 1) * tiling->tile_rows : ALL_ROWS);
}

static void run_strip(const Tiling *tiling, int strip) {
    run_region(tiling, (Region){border(tiling, strip), 1, border(tiling, strip + 1), -1});
}

/* The two ends of the grid count as one wedge, so that each thread has one. */
static void run_wedge(const Tiling *tiling, int strip) {
    const Wavefront *w = tiling->w;
    if (strip) {
        run_region(tiling, (Region){border(tiling, strip), -1, border(tiling, strip), 1});
    } else if (!tiling->periodic) {
        run_region(tiling, (Region){0, 0, 0, 1});
        run_region(tiling, (Region){tiling->slabs, -1, tiling->slabs, 0});
    } else {
        for (int stage = 0; stage < w->stages; stage++)
            for (int d = -lag(tiling, stage); d < lag(tiling, stage); d++)
                run_whole_slab(w, stage,
                               ((w->reversed ? -1 - d : d) + tiling->slabs) % tiling->slabs);
    }
}

/* For a grid too short for wedges. Slab 0 may have the colour of the last one, so it goes alone. */
static void run_in_turn(const Tiling *tiling) {
    const Wavefront *w = tiling->w;
    for (int stage = 0; stage < w->stages; stage++) {
        if (w->reversed)
            run_whole_slab(w, stage, 0);
#pragma omp parallel for schedule(static) if (tiling->strips > 1)
        for (int slab = 1; slab < tiling->slabs; slab++)
            run_whole_slab(w, stage, slab);
        if (!w->reversed)
            run_whole_slab(w, stage, 0);
    }
}

static int rows_of_tile(const Layout *layout, const Wavefront *w) {
    if (!w->tiled_arrays)
        return slab_rows(layout);
    const int slabs_in_use = w->stages + 3;
    /* Neighbouring tiles both load the rows along their slanted border, one for each stage. */
    return max_int(w->stages + 4,
                   (int)(TILE_VALUES / layout->row / slabs_in_use / w->tiled_arrays));
}

void wavefront_run(const Layout *layout, const Wavefront *w) {
    const int axis = slab_axis(layout);
    const int tile_rows = rows_of_tile(layout, w);
    const Tiling tiling = {w,
                           layout->n[axis],
                           layout->dim > 1 && layout->size > PARALLEL_MINIMUM ? thread_count() : 1,
                           layout->periodic[axis],
                           (slab_rows(layout) + tile_rows - 1) / tile_rows,
                           tile_rows};
    if (tiling.strips == 1 && !tiling.periodic) {
        run_region(&tiling, (Region){0, 0, tiling.slabs, 0});
    } else if (tiling.slabs / tiling.strips < 2 * lag(&tiling, w->stages - 1) + 2) {
        run_in_turn(&tiling);
    } else {
#pragma omp parallel if (tiling.strips > 1)
        {
#pragma omp for schedule(static)
            for (int strip = 0; strip < tiling.strips; strip++)
                run_strip(&tiling, strip);
#pragma omp for schedule(static) nowait
            for (int strip = 0; strip < tiling.strips; strip++)
                run_wedge(&tiling, strip);
        }
    }
}
