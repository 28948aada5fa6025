/* The kernel for two StarStages in a row, in 2D. The neighbours of either along x are values that
 * the other has in registers, so an update takes two loads. Its bits are those of star.h, and those
 * of the work around the stages are those of terms.h. */
#pragma once

#include "kernels/star.h"

enum { ODD, EVEN };

enum { PAIR_BLOCK = STAR_WIDTH * LANES };

typedef struct {
    const StarStages *job[2];
    StarRun of[2];
    Vector centre;
    ptrdiff_t slab;
    ptrdiff_t handover; /* of the first stage, in the present seam */
    const double *soon[2 * MAX_PREFETCHES], **last_soon[MAX_STAR_STAGES];
} PairRun;

/* What one stage hands to the next, for a block. */
typedef struct {
    Vector ahead[2][STAR_WIDTH], own[2][STAR_WIDTH];
} PairBlock;

/* The values at and around a vector of points. */
typedef struct {
    Vector own, west, east, behind, ahead;
} Around;

INLINE Vector pair_update(const PairRun *pair, int side, bool is_uniform, int stage, ptrdiff_t i,
                          Vector f, Around u) {
    const StarRun *run = &pair->of[side], *first = pair->of;
    const double *const *w = run->weights[stage];
    if (is_uniform) {
        f = subtract_product(f, first->along, u.west + u.east);
        f = subtract_product(f, first->between, u.ahead + u.behind);
    } else {
        f = subtract_product(f, load(w[STAR_WEST] + i), u.west);
        f = subtract_product(f, load(w[STAR_EAST] + i), u.east);
        f = subtract_product(f, load(w[STAR_BEHIND] + i), u.behind);
        f = subtract_product(f, load(w[STAR_AHEAD] + i), u.ahead) / load(w[STAR_CENTRE] + i);
    }
    return add_product(first->keep[stage] * u.own, broadcast(first->gain[stage]), f);
}

INLINE Vector pair_residual(const PairRun *pair, int side, bool is_uniform, int stage, ptrdiff_t i,
                            Vector f, Around u) {
    const double *const *w = pair->of[side].weights[stage];
    const Vector along = pair->of->along, between = pair->of->between;
    f = subtract_product(f, is_uniform ? pair->centre : load(w[STAR_CENTRE] + i), u.own);
    f = subtract_product(f, is_uniform ? along : load(w[STAR_EAST] + i), u.east);
    f = subtract_product(f, is_uniform ? between : load(w[STAR_AHEAD] + i), u.ahead);
    f = subtract_product(f, is_uniform ? between : load(w[STAR_BEHIND] + i), u.behind);
    return subtract_product(f, is_uniform ? along : load(w[STAR_WEST] + i), u.west);
}

INLINE void put_ahead(const PairRun *run, StarForm form, int side, ptrdiff_t i, PairBlock *b,
                      double *out) {
    for (ptrdiff_t v = 0, at = 0; v < form.width; v++, at += LANES) {
        if (form.is_last)
            b->ahead[side][v] = first_lanes(b->ahead[side][v], run->of[side].end - i - at);
        store(out + at, b->ahead[side][v]);
    }
}

/* The half rows of a stage. */
typedef struct {
    double *odd, *even;
    const double *odd_f, *even_f;
} PairRows;

INLINE void pair_stage(const PairRun *run, StarForm form, bool is_residual, int stage, ptrdiff_t i,
                       PairRows rows, ptrdiff_t slab, PairBlock *b) {
    double *odd = rows.odd, *even = rows.even;
    const double *odd_f = rows.odd_f, *even_f = rows.even_f;
    Vector before = load(odd + slab - LANES);
    for (ptrdiff_t v = 0, k = 0; v < form.width; v++, k += LANES) {
        const Vector beside = b->ahead[ODD][v], between = load(even - slab + k);
        const Around of_odd = {b->own[ODD][v], between, load(even - slab + k + 1),
                               load(odd - slab + k), beside},
                     of_even = {b->own[EVEN][v], SHUFFLE(before, beside, ONE_BACK), beside, between,
                                b->ahead[EVEN][v]};
        const Vector f[] = {load(odd_f + k), load(even_f + k)};
        b->ahead[ODD][v] = (is_residual ? pair_residual : pair_update)(
            run, ODD, form.is_uniform, stage, i + k, f[ODD], of_odd);
        b->ahead[EVEN][v] = (is_residual ? pair_residual : pair_update)(
            run, EVEN, form.is_uniform, stage, i + k, f[EVEN], of_even);
        for (int side = ODD; side <= EVEN && form.seam && !is_residual; side++) {
            const ptrdiff_t count = run->handover - stage - i - k;
            Vector *value = &b->ahead[side][v], old = b->own[side][v];
            *value =
                form.seam == LAST_SEAM ? splice(*value, count, old) : splice(old, count, *value);
        }
        b->own[ODD][v] = of_odd.behind;
        b->own[EVEN][v] = between;
        before = beside;
    }
    put_ahead(run, form, ODD, i, b, is_residual ? run->job[ODD]->residual + i : odd);
    put_ahead(run, form, EVEN, i, b, is_residual ? run->job[EVEN]->residual + i : even);
}

INLINE void start_block(const PairRun *run, StarForm form, int side, ptrdiff_t i, PairBlock *b) {
    const ScaledSum *before = run->job[side]->before;
    for (ptrdiff_t v = 0; v < form.width; v++)
        b->own[side][v] = load(run->of[side].u + i + v * LANES);
    if (before && form.seam != FIRST_SEAM) {
        scaled_block(before, (size_t)i, form.width, b->ahead[side]);
        put_ahead(run, form, side, i, b, before->out + i);
    } else {
        for (ptrdiff_t v = 0; v < form.width; v++)
            b->ahead[side][v] = load(run->of[side].ahead + i + v * LANES);
    }
}

INLINE void pair_block(const PairRun *run, StarForm form, ptrdiff_t i) {
    const int stages = run->of->stages;
    const ptrdiff_t slab = run->slab;
    PairRows rows = {run->of[ODD].u + i, run->of[EVEN].u + i, run->of[ODD].f + i,
                     run->of[EVEN].f + i};
    PairBlock b;
    const double *const *soon = run->soon;
    start_block(run, form, ODD, i, &b);
    start_block(run, form, EVEN, i, &b);
    for (int stage = 0; stage < stages; stage++) {
        KEEP_IN_REGISTER(rows.odd);
        KEEP_IN_REGISTER(rows.even);
        KEEP_IN_REGISTER(rows.odd_f);
        KEEP_IN_REGISTER(rows.even_f);
        /* Prefetches that come in a burst hold up the loads, so each stage makes a few. */
        for (; soon < run->last_soon[stage]; soon++)
            prefetch_block(*soon + i, form.width);
        pair_stage(run, form, false, stage, i, rows, slab, &b);
        rows = (PairRows){rows.odd - slab, rows.even - slab, rows.odd_f - slab, rows.even_f - slab};
    }
    prefetch_coarse(run->job[ODD], i, form.width);
    prefetch_coarse(run->job[EVEN], i, form.width);
    if (run->job[ODD]->residual)
        pair_stage(run, form, true, stages, i, rows, slab, &b);
}

INLINE void sum_after(const ScaledSum *sum, size_t i) {
    Vector s[STAR_WIDTH];
    scaled_block(sum, i, STAR_WIDTH, s);
    if (sum->odd_out)
        put_block(job_of(sum, SCALE, false, true), i, STAR_WIDTH, s);
    else
        store_block(sum->out + i, STAR_WIDTH, s);
}

INLINE void prepare_pair(const StarBand *band, bool is_uniform, PairRun *run) {
    const int stages = run->job[ODD]->stages;
    run->slab = run->job[ODD]->slab;
    run->centre = broadcast(is_uniform ? band->uniform->centre : 0);
    int count = 0;
    for (int side = ODD; side <= EVEN; side++) {
        const StarStages *job = run->job[side];
        prepare_run(job, &(StarPart){0, stages, 0, band->end[side], band->uniform}, is_uniform,
                    &run->of[side]);
        for (int p = 0; p < job->prefetches; p++)
            run->soon[count++] = job->soon[p];
    }
    for (int stage = 0; stage < stages; stage++)
        run->last_soon[stage] = run->soon + count * (stage + 1) / stages;
}

INLINE void pair_seam(PairRun *run, StarForm form, ptrdiff_t begin) {
    run->handover = begin + SEAM - 1;
    for (ptrdiff_t i = begin; i < begin + SEAM; i += PAIR_BLOCK)
        pair_block(run, form, i);
}

INLINE void pair_row(const StarStages *odd, const StarStages *even, const StarBand *band,
                     bool is_uniform) {
    /* The sums lag, as a load that spans two recent stores would wait for them. */
    enum { LAG = SEAM };
    PairRun run;
    run.job[ODD] = odd;
    run.job[EVEN] = even;
    prepare_pair(band, is_uniform, &run);
    ptrdiff_t i = band->begin ? band->begin + SEAM : 0, summed = odd->after ? odd->after->begin : 0;
    if (band->begin)
        pair_seam(&run, (StarForm){false, is_uniform, STAR_WIDTH, FIRST_SEAM, false}, band->begin);
    for (const ptrdiff_t end = band->end[ODD] - band->has_next * SEAM; i + PAIR_BLOCK <= end;
         i += PAIR_BLOCK) {
        pair_block(&run, (StarForm){false, is_uniform, STAR_WIDTH, NO_SEAM, false}, i);
        if (i < summed + LAG)
            continue;
        if (odd->after)
            sum_after(odd->after, (size_t)summed);
        if (even->after)
            sum_after(even->after, (size_t)summed);
        summed += PAIR_BLOCK;
    }
    if (band->has_next)
        pair_seam(&run, (StarForm){false, is_uniform, STAR_WIDTH, LAST_SEAM, false}, i);
    for (; !band->has_next && i < band->end[EVEN]; i += LANES)
        pair_block(&run, (StarForm){false, is_uniform, 1, NO_SEAM, true}, i);
    for (int side = ODD; side <= EVEN; side++)
        if (run.job[side]->after)
            scaled_sum_from(run.job[side]->after, (int)summed);
}

static void relax_star_pair(const StarStages *odd, const StarStages *even, const StarBand *band) {
    if (band->uniform)
        pair_row(odd, even, band, true);
    else
        pair_row(odd, even, band, false);
}
