/* Small arithmetic that every layer needs. */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#define PI 3.14159265358979323846
#define MISSING ((double)NAN)

/* Relative differences that are mere rounding. */
#define VANISHING_SUM 0x1p-49 /* of a row, over the sum of its couplings: 8 roundings */
#define LAST_BITS 1e-14       /* after a few operations */
#define ROW_ROUNDING 1e-13    /* in an entry of a matrix, or the value of a formula */
#define ROUNDING 1e-12        /* after thousands of operations */
/* A share of a length or a score that is well above rounding, and below any that matters. It
 * decides whether two places are the same, and breaks ties. */
#define HAIR 1e-9
#define VISIBLE_ROUNDING 1e-6 /* of u: an error from rounding that a user could notice */
/* Finite stand-ins for infinity: one that may still be added to, and one that may be cubed. */
#define NEARLY_INFINITE 1e300
#define VAST 1e100
/* A state at which few functions of u vanish, are flat or have a kink. */
#define GENERIC_VALUE 0.61

typedef struct {
    double low, high; /* low > high if there is none */
} Interval;

/* Two numbers in one register, which any processor of today has. */
typedef double DoublePair __attribute__((vector_size(2 * sizeof(double))));
/* Four of them. A function that is marked FOR_EACH_WIDTH is compiled for wide registers too, and
 * the loader picks the one that the processor can run. Both give the same bits. */
typedef double DoubleQuad __attribute__((vector_size(32), aligned(8), may_alias));
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define FOR_EACH_WIDTH __attribute__((target_clones("avx2", "default")))
#else
#define FOR_EACH_WIDTH
#endif

/* Where one of several equal pieces of `count` items begins. It ends where the next begins. */
static inline int piece_begin(int count, int pieces, int piece) {
    return (int)((long long)count * piece / pieces);
}

/* Of a set in a union-find forest. It halves the path on its way. */
static inline int root_of(int *parent, int k) {
    while (parent[k] != k)
        k = parent[k] = parent[parent[k]];
    return k;
}

static inline int min_int(int a, int b) {
    return a < b ? a : b;
}

static inline int max_int(int a, int b) {
    return a > b ? a : b;
}

/* For inner loops, where fmax and fmin would be calls. They pass over a NaN in b. */
static inline double larger(double a, double b) {
    return b > a ? b : a;
}

static inline double smaller(double a, double b) {
    return b < a ? b : a;
}

static inline double square(double x) {
    return x * x;
}

/* Can numbers of this size be squared and summed without overflow or underflow? */
static inline bool squares_are_safe(double size) {
    const double largest = 1e140; /* 1e28 such squares still have a finite sum */
    return size > 1 / largest && size < largest;
}

/* A power of two to divide by before squaring numbers of this size; 1 if they need none. */
static inline double safe_unit(double size) {
    return squares_are_safe(size) || !(size > 0) || isinf(size)
               ? 1
               : fmax(ldexp(1, ilogb(size)), 0x1p-1000);
}

/* Spreads each bit over all. This is the last step of SplitMix64 (Steele, Lea and Flood). */
static inline uint64_t scramble(uint64_t z) {
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9U;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBU;
    return z ^ (z >> 31);
}

/* Number `index` of the random sequence `seed`, uniform in (-1, 1). */
static inline double random_at(uint64_t seed, uint64_t index) {
    const uint64_t z = scramble((index + 1) * 0x9E3779B97F4A7C15U + seed * 0xD1342543DE82EF95U);
    return ((double)(z >> 12) + 0.5) * 0x1p-51 - 1;
}

static inline double clamp(double x, double low, double high) {
    return fmin(fmax(x, low), high);
}

/* For qsort, in increasing order. */
static inline int compare_doubles(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* The polynomial that is 1 at node k and 0 at the others, at x. */
static inline double lagrange_weight(const double *node, int count, int k, double x) {
    double weight = 1;
    for (int other = 0; other < count; other++)
        weight *= other == k ? 1 : (x - node[other]) / (node[k] - node[other]);
    return weight;
}
