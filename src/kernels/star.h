/* The kernel for StarStages. loops.c includes it, once for each instruction set. */
#pragma once

#include "kernels/lanes.h"

/* u + omega (f - A u) / centre, for one point or for a vector of them. */
#define STAR_VALUE(fetch, at, ahead, own, behind)                                                  \
    ((own) +                                                                                       \
     scale * ((has_rows ? fetch(job->f + (at)) -                                                   \
                              job->south_weight * fetch(job->u + (at) + job->south) -              \
                              job->north_weight * fetch(job->u + (at) + job->north)                \
                        : fetch(job->f + (at))) -                                                  \
              job->centre * (own)-job->along *                                                     \
                  (fetch(job->u + (at) + job->west) + fetch(job->u + (at) + job->west + 1)) -      \
              job->between * ((ahead) + (behind))))

INLINE double load_one(const double *address) {
    return *address;
}

INLINE void star_points(const StarStages *job, double scale, bool has_rows) {
    for (int i = 0; i < job->n; i++) {
        double ahead = job->ahead[i], own = job->u[i];
        for (ptrdiff_t s = 0, at = i; s < job->stages; s++, at -= job->slab) {
            const double behind = s + 1 < job->stages ? job->u[at - job->slab] : job->behind[i];
            job->u[at] = ahead = STAR_VALUE(load_one, at, ahead, own, behind);
            own = behind;
        }
    }
}

/* In a `partial` block, the lanes beyond the end of the row keep their zeros. */
INLINE void star_block(const StarStages *job, double scale, bool has_rows, ptrdiff_t i, int width,
                       bool partial) {
    const Vector lanes = load((const double[]){0, 1, 2, 3, 4, 5, 6, 7});
    Vector ahead[4], own[4];
    for (ptrdiff_t v = 0; v < width; v++) {
        ahead[v] = load(job->ahead + i + v * LANES);
        own[v] = load(job->u + i + v * LANES);
    }
    for (ptrdiff_t s = 0, first = i; s < job->stages; s++, first -= job->slab) {
        const double *next = s + 1 < job->stages ? job->u + first - job->slab : job->behind + i;
        for (ptrdiff_t line = 0; s < 4 && line < (ptrdiff_t)width * LANES; line += 8)
            __builtin_prefetch(
                (s < 2 ? job->u_soon : job->f_soon) + 2 * i + s % 2 * width * LANES + line, 0, 2);
        for (ptrdiff_t v = 0; v < width; v++) {
            const ptrdiff_t at = first + v * LANES;
            const Vector behind = load(next + v * LANES),
                         value = STAR_VALUE(load, at, ahead[v], own[v], behind);
            ahead[v] =
                partial && v == width - 1
                    ? (Vector)((Bits)value & (Bits)(lanes < (double)(job->n - i - v * LANES)))
                    : value;
            store(job->u + at, ahead[v]);
            own[v] = behind;
        }
    }
}

INLINE void star_row(const StarStages *job, bool has_rows) {
    const double scale = job->omega / job->centre;
    int i = 0;
    if (job->n <= 16) {
        star_points(job, scale, has_rows); /* a short row is not padded to whole vectors */
        return;
    }
    for (; i + 4 * LANES <= job->n; i += 4 * LANES)
        star_block(job, scale, has_rows, i, 4, false);
    if (i + 3 * LANES < job->n) {
        star_block(job, scale, has_rows, i, 4, true);
        return;
    }
    for (; i < job->n; i += LANES)
        star_block(job, scale, has_rows, i, 1, true);
}

static void relax_star(const StarStages *given) {
    const StarStages job = *given; /* no store can change this copy, so it stays in registers */
    if (job.has_rows)
        star_row(&job, true);
    else
        star_row(&job, false);
}
