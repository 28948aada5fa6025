/* The kernel for two StarStages in a row, in 2D. The neighbours of either along x are values that
 * the other has in registers, so an update takes two loads. Its bits are those of star.h. */
#pragma once

#include "kernels/star.h"

typedef struct {
    StarRun odd, even;
    ptrdiff_t slab;
    int prefetches;
    const double *soon[2 * MAX_PREFETCHES];
} PairRun;

/* The values around a vector of points. */
typedef struct {
    Vector west, east, behind, ahead;
} Around;

INLINE Vector pair_defect(const StarRun *run, bool is_uniform, int stage, ptrdiff_t i, Vector f,
                          Around u) {
    if (is_uniform)
        return subtract_product(subtract_product(f, run->along, u.west + u.east), run->between,
                                u.ahead + u.behind);
    const double *const *w = run->weights[stage];
    f = subtract_product(f, load(w[STAR_WEST] + i), u.west);
    f = subtract_product(f, load(w[STAR_EAST] + i), u.east);
    f = subtract_product(f, load(w[STAR_BEHIND] + i), u.behind);
    return subtract_product(f, load(w[STAR_AHEAD] + i), u.ahead) / load(w[STAR_CENTRE] + i);
}

INLINE void pair_block(const PairRun *run, StarForm form, ptrdiff_t i) {
    const ptrdiff_t slab = run->slab;
    const int stages = run->odd.stages;
    double *odd = run->odd.u + i, *even = run->even.u + i;
    const double *odd_f = run->odd.f + i, *even_f = run->even.f + i;
    Vector odd_ahead[STAR_WIDTH], even_ahead[STAR_WIDTH], odd_own[STAR_WIDTH], even_own[STAR_WIDTH];
    for (ptrdiff_t v = 0, at = 0; v < form.width; v++, at += LANES) {
        odd_ahead[v] = load(odd + slab + at);
        even_ahead[v] = load(run->even.ahead + i + at);
        odd_own[v] = load(odd + at);
        even_own[v] = load(even + at);
    }
    for (int s = 0; s < stages; s++, odd -= slab, even -= slab, odd_f -= slab, even_f -= slab) {
        const double *odd_next = s + 1 < stages ? odd - slab : run->odd.behind + i;
        for (int p = s; p < run->prefetches; p += stages)
            for (ptrdiff_t line = 0; line < (ptrdiff_t)form.width * LANES; line += 8)
                __builtin_prefetch(run->soon[p] + i + line, 0, 2);
        const Vector keep = broadcast(run->odd.keep[s]), gain = broadcast(run->odd.gain[s]);
        Vector before = load(odd + slab - LANES);
        for (ptrdiff_t v = 0, at = 0; v < form.width; v++, at += LANES) {
            const Vector beside = odd_ahead[v], even_behind = load(even - slab + at);
            const Around of_odd = {even_behind, load(even - slab + at + 1), load(odd_next + at),
                                   beside},
                         of_even = {SHUFFLE(before, beside, ONE_BACK), beside, even_behind,
                                    even_ahead[v]};
            odd_ahead[v] = add_product(
                keep * odd_own[v], gain,
                pair_defect(&run->odd, form.is_uniform, s, i + at, load(odd_f + at), of_odd));
            even_ahead[v] = add_product(
                keep * even_own[v], gain,
                pair_defect(&run->even, form.is_uniform, s, i + at, load(even_f + at), of_even));
            odd_own[v] = of_odd.behind;
            even_own[v] = even_behind;
            before = beside;
        }
        for (ptrdiff_t v = 0, at = 0; v < form.width; v++, at += LANES) {
            if (form.is_last) {
                odd_ahead[v] = first_lanes(odd_ahead[v], run->odd.end - i - at);
                even_ahead[v] = first_lanes(even_ahead[v], run->even.end - i - at);
            }
            store(odd + at, odd_ahead[v]);
            store(even + at, even_ahead[v]);
        }
    }
}

INLINE void pair_row(const StarStages *odd, const StarStages *even, const StarPart *part,
                     int odd_end, bool is_uniform) {
    PairRun run;
    prepare_run(odd, part, is_uniform, &run.odd);
    prepare_run(even, part, is_uniform, &run.even);
    run.odd.end = odd_end;
    run.slab = odd->slab;
    run.prefetches = odd->prefetches + even->prefetches;
    for (int p = 0; p < run.prefetches; p++)
        run.soon[p] = p < odd->prefetches ? odd->soon[p] : even->soon[p - odd->prefetches];
    ptrdiff_t i = part->begin;
    for (; i + (ptrdiff_t)STAR_WIDTH * LANES <= odd_end; i += (ptrdiff_t)STAR_WIDTH * LANES)
        pair_block(&run, (StarForm){false, is_uniform, STAR_WIDTH, false}, i);
    for (; i < part->end; i += LANES)
        pair_block(&run, (StarForm){false, is_uniform, 1, true}, i);
}

static void relax_star_pair(const StarStages *odd, const StarStages *even, const StarPart *part,
                            int odd_end) {
    if (part->uniform)
        pair_row(odd, even, part, odd_end, true);
    else
        pair_row(odd, even, part, odd_end, false);
}
