/* The kernel for StarStages. loops.c includes it, once for each instruction set. */
#pragma once

#include "kernels/terms.h"

enum { STAR_WIDTH = 2 }; /* vectors in a block: more would ask for memory in bursts */

/* What the inlining turns into constants. */
typedef struct {
    bool has_rows, is_uniform;
    int width;
    enum { NO_SEAM, FIRST_SEAM, LAST_SEAM } seam; /* of its band, if the block is in one */
    bool is_last; /* the block holds the end of the row, beyond which the zeros must stay */
} StarForm;

/* A StarPart, ready to run. For each stage, u = keep u + gain (f - the couplings times u). The gain
 * is omega, over the centre if that is uniform. */
typedef struct {
    double keep[MAX_STAR_STAGES], gain[MAX_STAR_STAGES];
    Vector along, across, between; /* the uniform couplings */
    /* The part's first half row, and the slabs beyond its two ends. */
    double *u;
    const double *f, *ahead, *behind;
    const double *const (*weights)[STAR_POINTS];
    int stages, end, prefetches;
} StarRun;

/* The half row of one stage, from the start of a block. */
typedef struct {
    const double *f, *west, *south, *north;
} StarInputs;

INLINE Vector uniform_defect(const StarRun *w, StarForm form, StarInputs in, ptrdiff_t at,
                             Vector ahead, Vector behind) {
    Vector s =
        subtract_product(load(in.f + at), w->along, load(in.west + at) + load(in.west + at + 1));
    if (form.has_rows)
        s = subtract_product(s, w->across, load(in.south + at) + load(in.north + at));
    return subtract_product(s, w->between, ahead + behind);
}

/* The same for weights that vary, and over the centre. The block starts at i. */
INLINE Vector varying_defect(const double *const *w, ptrdiff_t i, StarForm form, StarInputs in,
                             ptrdiff_t at, Vector ahead, Vector behind) {
    Vector s = subtract_product(load(in.f + at), load(w[STAR_WEST] + i + at), load(in.west + at));
    s = subtract_product(s, load(w[STAR_EAST] + i + at), load(in.west + at + 1));
    if (form.has_rows) {
        s = subtract_product(s, load(w[STAR_SOUTH] + i + at), load(in.south + at));
        s = subtract_product(s, load(w[STAR_NORTH] + i + at), load(in.north + at));
    }
    s = subtract_product(s, load(w[STAR_BEHIND] + i + at), behind);
    return subtract_product(s, load(w[STAR_AHEAD] + i + at), ahead) / load(w[STAR_CENTRE] + i + at);
}

/* So many lanes of the first, and the rest of the second. */
INLINE Vector splice(Vector first, ptrdiff_t count, Vector second) {
    const Bits is_first = (Bits)(load((const double[]){0, 1, 2, 3, 4, 5, 6, 7}) < (double)count);
    return (Vector)(((Bits)first & is_first) | ((Bits)second & ~is_first));
}

INLINE Vector first_lanes(Vector v, ptrdiff_t count) {
    return splice(v, count, (Vector){0});
}

INLINE void prefetch_coarse(const StarStages *job, ptrdiff_t i, int width) {
    for (int p = 0; p < job->coarse_prefetches; p++)
        prefetch_block(job->coarse_soon[p] + i / 2, (width + 1) / 2);
}

/* In 3D the same stage comes to the next row soon. This asks for the two half rows that are new
 * there, which the processor would not foresee. */
INLINE void prefetch_next_row(StarInputs in, ptrdiff_t north, ptrdiff_t other_half, int width) {
    for (ptrdiff_t at = 0; at < (ptrdiff_t)width * LANES; at += CACHE_LINE) {
        __builtin_prefetch(in.f + north + other_half + at);
        __builtin_prefetch(in.north + north + other_half + at);
    }
}

INLINE void star_block(const StarStages *job, const StarRun *run, StarForm form, ptrdiff_t i) {
    const ptrdiff_t slab = job->slab, west = job->west, south = job->south, north = job->north;
    const int stages = run->stages;
    double *u = run->u + i;
    const double *f = run->f + i;
    Vector ahead[STAR_WIDTH], own[STAR_WIDTH];
    for (ptrdiff_t v = 0; v < form.width; v++) {
        ahead[v] = load(run->ahead + i + v * LANES);
        own[v] = load(u + v * LANES);
    }
    for (int p = 0; p < run->prefetches; p++)
        prefetch_block(job->soon[p] + i, form.width);
    prefetch_coarse(job, i, form.width);
    for (int s = 0; s < stages; s++, u -= slab, f -= slab) {
        KEEP_IN_REGISTER(u);
        KEEP_IN_REGISTER(f);
        const double *next = s + 1 < stages ? u - slab : run->behind + i;
        const StarInputs in = {f, u + west, u + south, u + north};
        const Vector keep = broadcast(run->keep[s]), gain = broadcast(run->gain[s]);
        if (form.has_rows)
            prefetch_next_row(in, north, west + (west > 0), form.width);
        for (ptrdiff_t v = 0, at = 0; v < form.width; v++, at += LANES) {
            const Vector kept = keep * own[v], behind = own[v] = load(next + at);
            const Vector defect =
                form.is_uniform
                    ? uniform_defect(run, form, in, at, ahead[v], behind)
                    : varying_defect(run->weights[s], i, form, in, at, ahead[v], behind);
            ahead[v] = add_product(kept, gain, defect);
        }
        if (form.is_last)
            ahead[form.width - 1] = first_lanes(ahead[form.width - 1],
                                                run->end - i - (ptrdiff_t)(form.width - 1) * LANES);
        for (ptrdiff_t v = 0; v < form.width; v++)
            store(u + v * LANES, ahead[v]);
    }
}

INLINE void prepare_run(const StarStages *job, const StarPart *part, bool is_uniform,
                        StarRun *run) {
    const int first = part->first_stage;
    run->stages = part->end_stage - first;
    run->end = part->end;
    run->prefetches = first ? 0 : job->prefetches;
    run->u = job->u - first * job->slab;
    run->f = job->f - first * job->slab;
    run->ahead = first ? run->u + job->slab : job->ahead;
    run->behind =
        part->end_stage < job->stages ? job->u - part->end_stage * job->slab : job->behind;
    run->weights = job->weights + first;
    for (int s = 0; s < run->stages; s++) {
        run->keep[s] = 1 - job->omega[first + s];
        run->gain[s] = job->omega[first + s] * (is_uniform ? part->uniform->inverse : 1);
    }
    if (!is_uniform)
        return;
    run->along = broadcast(part->uniform->along);
    run->across = broadcast(part->uniform->across);
    run->between = broadcast(part->uniform->between);
}

INLINE void star_row(const StarStages *job, const StarPart *part, bool has_rows, bool is_uniform) {
    StarRun run;
    prepare_run(job, part, is_uniform, &run);
    ptrdiff_t i = part->begin;
    for (; i + (ptrdiff_t)STAR_WIDTH * LANES < run.end; i += (ptrdiff_t)STAR_WIDTH * LANES)
        star_block(job, &run, (StarForm){has_rows, is_uniform, STAR_WIDTH, NO_SEAM, false}, i);
    switch ((run.end - i + LANES - 1) / LANES) {
    case 1: star_block(job, &run, (StarForm){has_rows, is_uniform, 1, NO_SEAM, true}, i); break;
    case 2: star_block(job, &run, (StarForm){has_rows, is_uniform, 2, NO_SEAM, true}, i); break;
    default: break;
    }
}

static void relax_star(const StarStages *job, const StarPart *part) {
    if (job->has_rows && part->uniform)
        star_row(job, part, true, true);
    else if (job->has_rows)
        star_row(job, part, true, false);
    else if (part->uniform)
        star_row(job, part, false, true);
    else
        star_row(job, part, false, false);
}
