/* The kernel for StarStages. loops.c includes it, once for each instruction set. */
#pragma once

#include "kernels/lanes.h"

enum { STAR_WIDTH = 4 }; /* vectors in a block: enough to hide the latency of a stage */

/* What the inlining turns into constants. */
typedef struct {
    bool has_rows, is_uniform;
    int width;
    bool is_last; /* the block holds the end of the row, beyond which the zeros must stay */
} StarForm;

/* For each stage, u = keep u + gain (f - the couplings times u). The gain is omega, over the centre
 * if that is uniform. */
typedef struct {
    double keep[MAX_STAR_STAGES], gain[MAX_STAR_STAGES];
    Vector along, across, between; /* the uniform couplings */
} StarFactors;

/* The half row of one stage, from the start of a block. */
typedef struct {
    const double *f, *west, *south, *north;
} StarInputs;

INLINE Vector uniform_defect(const StarFactors *w, StarForm form, StarInputs in, ptrdiff_t at,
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

INLINE Vector first_lanes(Vector v, ptrdiff_t count) {
    const Vector lanes = load((const double[]){0, 1, 2, 3, 4, 5, 6, 7});
    return (Vector)((Bits)v & (Bits)(lanes < (double)count));
}

INLINE void star_block(const StarStages *job, const StarFactors *factors, StarForm form,
                       ptrdiff_t i) {
    const ptrdiff_t slab = job->slab, west = job->west, south = job->south, north = job->north;
    const int stages = job->stages;
    double *u = job->u + i;
    const double *f = job->f + i;
    Vector ahead[STAR_WIDTH], own[STAR_WIDTH];
    for (int p = 0; p < job->prefetches; p++)
        for (ptrdiff_t line = 0; line < (ptrdiff_t)form.width * LANES; line += 8)
            __builtin_prefetch(job->soon[p] + i + line, 0, 2);
    for (ptrdiff_t v = 0; v < form.width; v++) {
        ahead[v] = load(job->ahead + i + v * LANES);
        own[v] = load(u + v * LANES);
    }
    for (int s = 0; s < stages; s++, u -= slab, f -= slab) {
        const double *next = s + 1 < stages ? u - slab : job->behind + i;
        const StarInputs in = {f, u + west, u + south, u + north};
        const Vector keep = broadcast(factors->keep[s]), gain = broadcast(factors->gain[s]);
        for (ptrdiff_t v = 0, at = 0; v < form.width; v++, at += LANES) {
            const Vector kept = keep * own[v], behind = own[v] = load(next + at);
            const Vector defect =
                form.is_uniform
                    ? uniform_defect(factors, form, in, at, ahead[v], behind)
                    : varying_defect(job->weights[s], i, form, in, at, ahead[v], behind);
            ahead[v] = add_product(kept, gain, defect);
        }
        if (form.is_last)
            ahead[form.width - 1] = first_lanes(ahead[form.width - 1],
                                                job->end - i - (ptrdiff_t)(form.width - 1) * LANES);
        for (ptrdiff_t v = 0; v < form.width; v++)
            store(u + v * LANES, ahead[v]);
    }
}

INLINE void star_row(const StarStages *job, bool has_rows, bool is_uniform) {
    const double inverse = is_uniform ? 1 / job->uniform[STAR_CENTRE] : 1;
    StarFactors factors;
    factors.along = broadcast(job->uniform[STAR_EAST]);
    factors.across = broadcast(job->uniform[STAR_NORTH]);
    factors.between = broadcast(job->uniform[STAR_AHEAD]);
    for (int s = 0; s < job->stages; s++) {
        factors.keep[s] = 1 - job->omega[s];
        factors.gain[s] = job->omega[s] * inverse;
    }
    ptrdiff_t i = job->begin;
    for (; i + (ptrdiff_t)STAR_WIDTH * LANES < job->end; i += (ptrdiff_t)STAR_WIDTH * LANES)
        star_block(job, &factors, (StarForm){has_rows, is_uniform, STAR_WIDTH, false}, i);
    switch ((job->end - i + LANES - 1) / LANES) {
    case 1: star_block(job, &factors, (StarForm){has_rows, is_uniform, 1, true}, i); break;
    case 2: star_block(job, &factors, (StarForm){has_rows, is_uniform, 2, true}, i); break;
    case 3: star_block(job, &factors, (StarForm){has_rows, is_uniform, 3, true}, i); break;
    case 4: star_block(job, &factors, (StarForm){has_rows, is_uniform, 4, true}, i); break;
    default: break;
    }
}

static void relax_star(const StarStages *job) {
    if (job->has_rows && job->is_uniform)
        star_row(job, true, true);
    else if (job->has_rows)
        star_row(job, true, false);
    else if (job->is_uniform)
        star_row(job, false, true);
    else
        star_row(job, false, false);
}
