/* Runs several stages over the slabs of a grid (its rows in 2D, its planes in 3D) in one pass.
 * Each stage follows one slab behind the one before, so that it finds its data in the cache.
 *
 * A stage writes its own slab and reads those next to it. The result is that of running the
 * stages one after another, whatever the number of threads. */
#pragma once

#include "grid/layout.h"

typedef struct {
    void (*run)(const void *context, int stage, int slab);
    const void *context;
    int stages;
    bool last_reads_further; /* the last stage reads two slabs to each side */
    bool reversed;           /* take the seam of a periodic axis from the other side */
} Wavefront;

static inline int slab_axis(const Layout *layout) {
    return layout->dim == 3 ? 2 : 1;
}

static inline int slab_rows(const Layout *layout) {
    return layout->dim == 3 ? layout->n[1] : 1;
}

/* j and k of row number `row` of a slab. */
static inline int slab_j(const Layout *layout, int slab, int row) {
    return layout->dim == 3 ? row : slab;
}

static inline int slab_k(const Layout *layout, int slab) {
    return layout->dim == 3 ? slab : 0;
}

void wavefront_run(const Layout *layout, const Wavefront *w);
