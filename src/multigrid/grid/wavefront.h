/* Runs several stages over the slabs of a grid (its rows in 2D, its planes in 3D) in one pass.
 * Each stage follows one slab behind the one before, so that it finds its data in the cache.
 *
 * A stage writes its own slab and reads those next to it. The result is that of running the
 * stages one after another, whatever the number of threads. */
#pragma once

#include "geometry/grid/layout.h"

/* `count` stages from `stage` on. The first takes the rows [begin, end) of this slab, as far as
 * they exist; each next one is a slab and a row further back. */
typedef struct {
    int stage, count, slab, begin, end;
    int band; /* in 2D: which of the bands along x, from 1 up; 0 for the whole row */
} Span;

/* The fronts that are taken together in 2D. Of planes, the cache holds only those of one. */
enum { MOST_FRONTS = 2 };

/* What the three kinds of stages have to do at a front. Any may have a count of 0. */
typedef struct {
    Span open, sweep, close;
} Front;

/* An opening stage, if there is one; some stages of sweeps, numbered from 0; and a closing stage,
 * if there is one, which reads two slabs and rows to each side. */
typedef struct {
    void (*open)(const void *context, Span span);
    void (*sweep)(const void *context, Span span);
    void (*close)(const void *context, Span span);
    /* If this is not NULL, it is offered MOST_FRONTS fronts in a row to do at once, and may
     * decline. */
    bool (*fuse)(const void *context, const Front *fronts);
    int bands; /* if more than 1, `fuse` takes any fronts that have all the stages, band by band */
    const void *context;
    int sweep_stages;
    bool reversed; /* take the seam of a periodic axis from the other side */
    /* If the stages can take a plane a few rows at a time, the count of arrays they read; else 0.
     */
    int tiled_arrays;
    int first_front; /* 0 or 1: a slab of the first sweep at which fronts are best taken together */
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
