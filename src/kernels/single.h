/* The kernels for weights in single precision. loops.c includes them, once for each instruction
 * set. */
#pragma once

#include "kernels/lanes.h"

INLINE Vector load_single(const float *address) {
#if defined(KERNELS_avx512)
    return _mm512_cvtps_pd(_mm256_loadu_ps(address));
#elif defined(KERNELS_avx2)
    return _mm256_cvtps_pd(_mm_loadu_ps(address));
#else
    return (Vector){address[0], address[1]};
#endif
}

INLINE void single_block(double *out, const double *f, const SingleTerms *terms, ptrdiff_t i,
                         int width) {
    Vector s[4];
    for (ptrdiff_t v = 0; v < width; v++)
        s[v] = load(f + i + v * LANES);
    for (int t = 0; t < terms->count; t++) {
        const float *a = terms->a[t] + i;
        const double *x = terms->x[t] + i;
        for (ptrdiff_t line = 0; line < (ptrdiff_t)width * LANES; line += 16)
            __builtin_prefetch(a + terms->next + line, 0, 2);
        for (ptrdiff_t v = 0; v < width; v++)
            s[v] = subtract_product(s[v], load_single(a + v * LANES), load(x + v * LANES));
    }
    for (ptrdiff_t v = 0; v < width; v++)
        store(out + i + v * LANES, s[v]);
}

static void single_residual(double *out, const double *f, const SingleTerms *terms, int n) {
    ptrdiff_t i = 0;
    for (; i + 3L * LANES < n; i += 4L * LANES)
        single_block(out, f, terms, i, 4);
    switch ((n - i + LANES - 1) / LANES) {
    case 1: single_block(out, f, terms, i, 1); break;
    case 2: single_block(out, f, terms, i, 2); break;
    case 3: single_block(out, f, terms, i, 3); break;
    default: break;
    }
}

static void narrow(float *restrict out, const double *x, int n) {
    for (int i = 0; i < n; i++)
        out[i] = (float)x[i];
}

static void widen(double *restrict out, const float *x, int n) {
    for (int i = 0; i < n; i++)
        out[i] = x[i];
}
