/* Each thread takes a strip of slabs. Near a border with another strip, each stage stops one slab
 * short of the one before. The wedges that this leaves are filled in afterwards.
 *
 * Planes are too large for the cache, so in 3D the pass is made tile by tile. A tile is a run of
 * rows in which each stage stays one row behind the one before. So are long rows in 2D, which are
 * cut into bands along x. */
#include "multigrid/grid/wavefront.h"

#include "base/machine.h"

#include <math.h>

typedef struct {
    const Wavefront *w;
    int slabs, threads, rounds; /* each thread has about one strip in a round */
    bool periodic;
    int stages; /* of all three kinds */
    int tiles, tile_rows;
    int fronts; /* that are taken together */
} Tiling;

/* The values that a tile has in use are to fit in a thread's share of the last-level cache. A tile
 * that fits the second level would load half of its rows twice. */
enum { TILE_VALUES = 400000, ALL_ROWS = 1 << 30, SHRINKING = 3 };

static bool is_closing(const Tiling *tiling, int stage) {
    return tiling->w->close && stage == tiling->stages - 1;
}

static void run_whole_slab(const Tiling *tiling, int stage, int slab) {
    const Wavefront *w = tiling->w;
    const Span span = {stage - !!w->open, 1, slab, 0, ALL_ROWS, 0};
    if (span.stage < 0)
        w->open(w->context, span);
    else if (is_closing(tiling, stage))
        w->close(w->context, span);
    else
        w->sweep(w->context, span);
}

static int lag(const Tiling *tiling, int stage) {
    return stage + tiling->periodic + is_closing(tiling, stage);
}

static int count_strips(const Tiling *tiling) {
    return tiling->threads * tiling->rounds;
}

/* A round takes two thirds of what is left, and the last takes all. So few strips, each of which
 * adds a wedge, even out cores that differ in speed by up to a factor of two. */
static int border(const Tiling *tiling, int strip) {
    const int round = min_int(strip / tiling->threads, tiling->rounds - 1);
    const double left = pow(SHRINKING, -round),
                 share = round + 1 < tiling->rounds ? left - left / SHRINKING : left;
    const double done = 1 - left + share * (strip - round * tiling->threads) / tiling->threads;
    return (int)lround(done * tiling->slabs);
}

/* Stage s takes the slabs from low + low_slope lag(s) up to high + high_slope lag(s). */
typedef struct {
    int low, low_slope, high, high_slope;
} Region;

/* A region, as far as it lies in the rows from `begin` to `end` of the first stage. */
typedef struct {
    Region region;
    int begin, end;
    int band;
} Tile;

/* What the stages from `first` up to `last` have to do at a front. */
static Span span_at(const Tiling *tiling, const Tile *tile, int front, int first, int last) {
    const Region *r = &tile->region;
    Span span = {0};
    for (int stage = last - 1; stage >= first; stage--) {
        const int behind = lag(tiling, stage), slab = front - behind;
        if (slab >= r->low + r->low_slope * behind && slab < r->high + r->high_slope * behind)
            span = (Span){stage - first,        span.count + 1,     slab,
                          tile->begin - behind, tile->end - behind, tile->band};
    }
    return span;
}

static void run_fronts(const Tiling *tiling, const Tile *tile, int first, int end) {
    const Wavefront *w = tiling->w;
    const int opens = !!w->open, after_sweeps = opens + w->sweep_stages, count = end - first;
    Front fronts[MOST_FRONTS];
    for (int k = 0; k < count; k++)
        fronts[k] = (Front){span_at(tiling, tile, first + k, 0, opens),
                            span_at(tiling, tile, first + k, opens, after_sweeps),
                            span_at(tiling, tile, first + k, after_sweeps, tiling->stages)};
    if (count == MOST_FRONTS && w->fuse && w->fuse(w->context, fronts))
        return;
    for (const Front *front = fronts; front < fronts + count; front++) {
        if (w->open && front->open.count)
            w->open(w->context, front->open);
        if (front->sweep.count)
            w->sweep(w->context, front->sweep);
        if (w->close && front->close.count)
            w->close(w->context, front->close);
    }
}

static bool has_all_stages(const Tiling *tiling, const Tile *tile, int front) {
    return span_at(tiling, tile, front, 0, tiling->stages).count == tiling->stages;
}

/* Returns the front after those that it has done. */
static int run_in_bands(const Tiling *tiling, Tile tile, int first) {
    int end = first;
    while (has_all_stages(tiling, &tile, end) && has_all_stages(tiling, &tile, end + 1))
        end += MOST_FRONTS;
    for (tile.band = 1; tile.band <= tiling->w->bands; tile.band++)
        for (int front = first; front < end; front += MOST_FRONTS)
            run_fronts(tiling, &tile, front, front + MOST_FRONTS);
    return end;
}

static void run_region(const Tiling *tiling, Region region) {
    const int end = region.high + 2 * lag(tiling, tiling->stages - 1);
    const int first =
        region.low - (region.low + tiling->w->first_front + !!tiling->w->open) % tiling->fronts;
    for (int t = 0; t < tiling->tiles; t++) {
        const Tile tile = {region, t * tiling->tile_rows,
                           t + 1 < tiling->tiles ? (t + 1) * tiling->tile_rows : ALL_ROWS, 0};
        for (int front = first; front < end; front += tiling->fronts) {
            if (tiling->w->bands > 1)
                front = run_in_bands(tiling, tile, front);
            run_fronts(tiling, &tile, front, min_int(front + tiling->fronts, end));
        }
    }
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
        for (int stage = 0; stage < tiling->stages; stage++)
            for (int d = -lag(tiling, stage); d < lag(tiling, stage); d++)
                run_whole_slab(tiling, stage,
                               ((w->reversed ? -1 - d : d) + tiling->slabs) % tiling->slabs);
    }
}

/* For a grid too short for wedges. Slab 0 may have the colour of the last one, so it goes alone. */
static void run_in_turn(const Tiling *tiling) {
    const Wavefront *w = tiling->w;
    for (int stage = 0; stage < tiling->stages; stage++) {
        if (w->reversed)
            run_whole_slab(tiling, stage, 0);
#pragma omp parallel for schedule(static) if (tiling->threads > 1)
        for (int slab = 1; slab < tiling->slabs; slab++)
            run_whole_slab(tiling, stage, slab);
        if (!w->reversed)
            run_whole_slab(tiling, stage, 0);
    }
}

static int rows_of_tile(const Layout *layout, const Wavefront *w, int stages) {
    if (!w->tiled_arrays)
        return slab_rows(layout);
    const int slabs_in_use = stages + 3;
    /* Neighbouring tiles both load the rows along their slanted border, one for each stage. */
    return max_int(stages + 4, (int)(TILE_VALUES / layout->row / slabs_in_use / w->tiled_arrays));
}

static int count_rounds(int slabs, int threads, int stages) {
    enum { SLABS_PER_STAGE = 8 };
    int rounds = 1;
    for (int each = slabs / threads;
         threads > 1 && (each /= SHRINKING) >= SLABS_PER_STAGE * (stages + 1);)
        rounds++;
    return rounds;
}

void wavefront_run(const Layout *layout, const Wavefront *w) {
    const int axis = slab_axis(layout);
    const int stages = !!w->open + w->sweep_stages + !!w->close;
    const int tile_rows = rows_of_tile(layout, w, stages);
    const int threads = layout->dim > 1 && layout->size > PARALLEL_MINIMUM ? thread_count() : 1;
    const Tiling tiling = {.w = w,
                           .slabs = layout->n[axis],
                           .threads = threads,
                           .rounds = count_rounds(layout->n[axis], threads, stages),
                           .periodic = layout->periodic[axis],
                           .stages = stages,
                           .tiles = (slab_rows(layout) + tile_rows - 1) / tile_rows,
                           .tile_rows = tile_rows,
                           .fronts = layout->dim == 3 ? 1 : MOST_FRONTS};
    if (!stages)
        return;
    if (threads == 1 && !tiling.periodic) {
        run_region(&tiling, (Region){0, 0, tiling.slabs, 0});
    } else if (tiling.slabs / threads < 2 * lag(&tiling, stages - 1) + 2) {
        run_in_turn(&tiling);
    } else {
#pragma omp parallel if (threads > 1)
        {
#pragma omp for schedule(dynamic)
            for (int strip = 0; strip < count_strips(&tiling); strip++)
                run_strip(&tiling, strip);
#pragma omp for schedule(dynamic) nowait
            for (int strip = 0; strip < count_strips(&tiling); strip++)
                run_wedge(&tiling, strip);
        }
    }
}
