/* The kernel for the arithmetic of expressions. loops.c includes it, once for each instruction set.
 */
#pragma once

#include "kernels/lanes.h"

#include <math.h>

/* exp(x) = 2^k exp(r) with |r| <= ln(2) / 2, by 13 Taylor terms. It is within one unit in the last
 * place, and five times as fast as a call for each value. */
static void exponentials(double *restrict out, const double *x, int n) {
    static const double terms[] = {1.0 / 6227020800, 1.0 / 479001600, 1.0 / 39916800, 1.0 / 3628800,
                                   1.0 / 362880,     1.0 / 40320,     1.0 / 5040,     1.0 / 720,
                                   1.0 / 120,        1.0 / 24,        1.0 / 6,        1.0 / 2};
    const double rounder = 0x1.8p52, ln2_high = 0x1.62e42fee00000p-1,
                 ln2_low = 0x1.a39ef35793c76p-33;
    int64_t extreme = 0;
    for (int i = 0; i < n; i++) {
        const double shifted = add_one_product(rounder, x[i], M_LOG2E), k = shifted - rounder;
        const double high = add_one_product(x[i], k, -ln2_high), low = k * ln2_low, r = high - low;
        double tail = terms[0], power;
#pragma GCC unroll 12
        for (int t = 1; t < 12; t++)
            tail = add_one_product(terms[t], tail, r);
        uint64_t bits;
        memcpy(&bits, &shifted, sizeof bits);
        bits = (bits + 1023) << 52;
        memcpy(&power, &bits, sizeof power);
        out[i] = power * (1 + (high + add_one_product(-low, r * r, tail)));
        extreme |= !(fabs(x[i]) < 700);
    }
    for (int i = 0; extreme && i < n; i++)
        if (!(fabs(x[i]) < 700))
            out[i] = exp(x[i]);
}

static void fill(double *out, double value, int n) {
    for (int i = 0; i < n; i++)
        out[i] = value;
}

#define EACH(formula)                                                                              \
    for (int i = 0; i < n; i++) {                                                                  \
        const double a = first[i], b = second[i], c = third[i];                                    \
        (void)b, (void)c;                                                                          \
        out[i] = (formula);                                                                        \
    }                                                                                              \
    break

/* A test of NaN is NaN, so that bad data cannot vanish. */
#define TEST(condition) (isunordered(a, b) ? (double)NAN : (condition) ? 1.0 : 0.0)

static void pointwise(Pointwise op, double *restrict out, const double *first, const double *second,
                      const double *third, int n) {
    switch (op) {
    case POINT_ADD: EACH(a + b);
    case POINT_SUB: EACH(a - b);
    case POINT_MUL: EACH(a * b);
    case POINT_DIV: EACH(a / b);
    case POINT_NEG: EACH(-a);
    case POINT_IF: EACH(isnan(a) ? a : a != 0 ? b : c);
    case POINT_LESS: EACH(TEST(a < b));
    case POINT_LESS_EQUAL: EACH(TEST(a <= b));
    case POINT_EQUAL: EACH(TEST(a == b));
    case POINT_AND: EACH(a == 0 ? 0 : TEST(b != 0));
    case POINT_OR: EACH(fabs(a) > 0 ? 1 : TEST(b != 0));
    case POINT_ABS: EACH(fabs(a));
    case POINT_SQRT: EACH(sqrt(a));
    case POINT_SIGN: EACH(a > 0 ? 1 : a < 0 ? -1 : a + 0.0);
    case POINT_MIN: EACH(a < b ? a : isnan(a) ? a : b);
    case POINT_MAX: EACH(a > b ? a : isnan(a) ? a : b);
    case POINT_EXP: exponentials(out, first, n); break;
    case POINT_FILL: fill(out, first[0], n); break;
    case POINT_NONE: break;
    }
}

INLINE Vector call_once(VectorFunction *f, const double *a, const double *b) {
    return b ? ((Vector(*)(Vector, Vector))f)(load(a), load(b)) : ((Vector(*)(Vector))f)(load(a));
}

static void call(VectorFunction *f, double *restrict out, const double *a, const double *b, int n) {
    int i = 0;
    for (; i + LANES <= n; i += LANES)
        store(out + i, call_once(f, a + i, b ? b + i : NULL));
    if (i == n)
        return;
    double first[LANES], second[LANES];
    for (int lane = 0; lane < LANES; lane++) {
        const int from = i + lane < n ? i + lane : i;
        first[lane] = a[from];
        second[lane] = b ? b[from] : 0;
    }
    store(first, call_once(f, first, b ? second : NULL));
    memcpy(out + i, first, (size_t)(n - i) * sizeof *out);
}
