/* Vectors as wide as the instruction set that this file is compiled for. */
#pragma once

#include "kernels/kernels.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(KERNELS_avx512)
#include <immintrin.h>
#define FUSED(name) _mm512_##name##_pd
#define KERNELS kernels_avx512
#define SET_NAME "avx512"
#define VECTOR_ABI "eN8"
#define LOW_PAIRS 0, 8, 1, 9, 2, 10, 3, 11
#define HIGH_PAIRS 4, 12, 5, 13, 6, 14, 7, 15
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14
#define ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15
#define ONE_BACK 7, 8, 9, 10, 11, 12, 13, 14
enum { LANES = 8 };
#elif defined(KERNELS_avx2)
#include <immintrin.h>
#define FUSED(name) _mm256_##name##_pd
#define KERNELS kernels_avx2
#define SET_NAME "avx2"
#define VECTOR_ABI "dN4"
#define LOW_PAIRS 0, 4, 1, 5
#define HIGH_PAIRS 2, 6, 3, 7
#define EVEN_LANES 0, 2, 4, 6
#define ODD_LANES 1, 3, 5, 7
#define ONE_BACK 3, 4, 5, 6
enum { LANES = 4 };
#else
#define KERNELS kernels_baseline
#define SET_NAME "baseline"
#define VECTOR_ABI "bN2"
#define LOW_PAIRS 0, 2
#define HIGH_PAIRS 1, 3
#define EVEN_LANES 0, 2
#define ODD_LANES 1, 3
#define ONE_BACK 1, 2
enum { LANES = 2 };
#endif

enum { WIDEST_BLOCK = 4 }; /* the vectors that a loop takes at once, to share its pointers */

enum { CACHE_LINE = 8 }; /* in doubles */

#define INLINE static inline __attribute__((always_inline))

typedef double Vector __attribute__((vector_size(8 * LANES)));
typedef int64_t Bits __attribute__((vector_size(8 * LANES)));

/* Picks lanes of a and b, which are numbered as one list. */
#ifdef __clang__
#define SHUFFLE(a, b, lanes) __builtin_shufflevector(a, b, lanes)
#else
#define SHUFFLE(a, b, lanes) __builtin_shuffle(a, b, (Bits){lanes})
#endif

INLINE Vector load(const double *address) {
    Vector v;
    memcpy(&v, address, sizeof v);
    return v;
}

INLINE void store(double *address, Vector v) {
    memcpy(address, &v, sizeof v);
}

/* Hides where a pointer came from. The compiler would else derive it from others, and keep their
 * differences on the stack. */
#define KEEP_IN_REGISTER(pointer) __asm__("" : "+r"(pointer))

/* Asks for some vectors to be brought into the second-level cache. */
INLINE void prefetch_block(const double *address, int width) {
    for (ptrdiff_t at = 0; at < (ptrdiff_t)width * LANES; at += CACHE_LINE)
        __builtin_prefetch(address + at, 0, 2);
}

INLINE Vector broadcast(double value) {
    return value - (Vector){0};
}

/* s + a b and s - a b, with one rounding where the set has that. */
#ifdef FUSED
INLINE Vector add_product(Vector s, Vector a, Vector b) {
    return FUSED(fmadd)(a, b, s);
}

INLINE Vector subtract_product(Vector s, Vector a, Vector b) {
    return FUSED(fnmadd)(a, b, s);
}

INLINE double add_one_product(double s, double a, double b) {
    return fma(a, b, s);
}
#else
INLINE Vector add_product(Vector s, Vector a, Vector b) {
    return s + a * b;
}

INLINE Vector subtract_product(Vector s, Vector a, Vector b) {
    return s - a * b;
}

INLINE double add_one_product(double s, double a, double b) {
    return s + a * b;
}
#endif

/* Both give b if either is NaN. */
#ifdef FUSED
INLINE Vector lesser(Vector a, Vector b) {
    return FUSED(min)(a, b);
}

INLINE Vector greater(Vector a, Vector b) {
    return FUSED(max)(a, b);
}
#else
INLINE Vector lesser(Vector a, Vector b) {
    return (Vector){a[0] < b[0] ? a[0] : b[0], a[1] < b[1] ? a[1] : b[1]};
}

INLINE Vector greater(Vector a, Vector b) {
    return (Vector){a[0] > b[0] ? a[0] : b[0], a[1] > b[1] ? a[1] : b[1]};
}
#endif

INLINE Vector absolute(Vector v) {
    return (Vector)((Bits)v & INT64_MAX);
}

/* Adds the upper half of the lanes to the lower half, until one is left. */
INLINE double sum_of_lanes(Vector v) {
    if (LANES == 2)
        return v[0] + v[1];
    if (LANES == 4)
        return (v[0] + v[2 % LANES]) + (v[1] + v[3 % LANES]);
    return ((v[0] + v[4 % LANES]) + (v[2 % LANES] + v[6 % LANES])) +
           ((v[1] + v[5 % LANES]) + (v[3 % LANES] + v[7 % LANES]));
}
