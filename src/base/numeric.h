/* Small arithmetic that every layer needs. */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#define PI 3.14159265358979323846
#define MISSING ((double)NAN)

typedef struct {
    double low, high; /* low > high if there is none */
} Interval;

static inline int min_int(int a, int b) {
    return a < b ? a : b;
}

static inline int max_int(int a, int b) {
    return a > b ? a : b;
}

static inline double square(double x) {
    return x * x;
}

/* Can numbers of this size be squared and summed without overflow or underflow? */
static inline bool squares_are_safe(double size) {
    return size > 1e-140 && size < 1e140;
}

/* A power of two to divide by before squaring numbers of this size; 1 if they need none. */
static inline double safe_unit(double size) {
    return squares_are_safe(size) || !(size > 0) || isinf(size)
               ? 1
               : fmax(ldexp(1, ilogb(size)), 0x1p-1000);
}

/* Number `index` of the random sequence `seed`, uniform in (-1, 1). The mixing constants are
 * those of SplitMix64 (Steele, Lea and Flood). */
static inline double random_at(uint64_t seed, uint64_t index) {
    uint64_t z = (index + 1) * 0x9E3779B97F4A7C15U + seed * 0xD1342543DE82EF95U;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9U;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBU;
    return ((double)((z ^ (z >> 31)) >> 12) + 0.5) * 0x1p-51 - 1;
}

static inline double clamp(double x, double low, double high) {
    return fmin(fmax(x, low), high);
}
