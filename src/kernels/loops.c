#include "kernels/lanes.h"
#include "kernels/pointwise.h"
#include "kernels/single.h"
#include "kernels/star.h"
#include "kernels/star_pair.h"
#include "kernels/terms.h"

#include <math.h>

static void multiply_many(double *restrict out, const SparseRows *rows, const double *x) {
    enum { VECTORS = SIDE_BY_SIDE / LANES, AHEAD = 256 };
    const SparseRows a = *rows;
    for (int i = 0; i < a.count; i++, out += SIDE_BY_SIDE) {
        Vector s[VECTORS] = {{0}};
        for (size_t e = a.start[i]; e < a.start[i + 1]; e++) {
            const double *own = x + (ptrdiff_t)a.column[e] * SIDE_BY_SIDE;
            __builtin_prefetch(a.value + e + AHEAD);
            for (size_t v = 0; v < VECTORS; v++)
                s[v] = add_product(s[v], broadcast(a.value[e]), load(own + v * LANES));
        }
        store_block(out, VECTORS, s);
    }
}

/* Sixteen running sums, whatever the width of a vector. */
static double dot(const double *x, const double *y, int n) {
    enum { SUMS = 16, VECTORS = SUMS / LANES };
    Vector running[VECTORS] = {{0}};
    double rest = 0;
    int i = 0;
    for (; i + SUMS <= n; i += SUMS)
        for (size_t v = 0; v < VECTORS; v++)
            running[v] += load(x + i + v * LANES) * load(y + i + v * LANES);
    for (; i < n; i++)
        rest += x[i] * y[i];
#pragma GCC unroll 4
    for (int count = VECTORS / 2; count; count /= 2)
        for (int v = 0; v < count; v++)
            running[v] += running[v + count];
    return sum_of_lanes(running[0]) + rest;
}

/* Four running pairs hide the latency of a comparison. A last vector overlaps the one before it. */
static void extremes(const double *x, int n, double *low, double *high) {
    enum { RUNS = 4 };
    Vector least[RUNS], greatest[RUNS];
    for (int r = 0; r < RUNS; r++) {
        least[r] = broadcast(*low);
        greatest[r] = broadcast(*high);
    }
    for (int i = 0; n >= LANES && i < n; i += RUNS * LANES)
        for (int r = 0; r < RUNS; r++) {
            const int at = i + r * LANES;
            const Vector v = load(x + (at < n - LANES ? at : n - LANES));
            least[r] = lesser(v, least[r]);
            greatest[r] = greater(v, greatest[r]);
        }
    const Vector lows = lesser(lesser(least[0], least[1]), lesser(least[2], least[3])),
                 highs =
                     greater(greater(greatest[0], greatest[1]), greater(greatest[2], greatest[3]));
    double smallest = *low, largest = *high;
    for (int i = 0; i < (n < LANES ? n : LANES); i++) {
        const double a = n < LANES ? x[i] : lows[i], b = n < LANES ? x[i] : highs[i];
        smallest = a < smallest ? a : smallest;
        largest = b > largest ? b : largest;
    }
    *low = smallest;
    *high = largest;
}

/* These two go by whole vectors, of which the last overlaps the one before it. */
static void interleave(double *restrict line, const double *even, const double *odd, int n) {
    const ptrdiff_t pairs = n / 2;
    for (ptrdiff_t next = 0; pairs >= LANES && next < pairs; next += LANES) {
        const ptrdiff_t m = next + LANES <= pairs ? next : pairs - LANES;
        const Vector a = load(even + m), b = load(odd + m);
        store(line + 2 * m, SHUFFLE(a, b, LOW_PAIRS));
        store(line + 2 * m + LANES, SHUFFLE(a, b, HIGH_PAIRS));
    }
    for (ptrdiff_t i = pairs >= LANES ? 2 * pairs : 0; i < n; i++)
        line[i] = (i % 2 ? odd : even)[i / 2];
}

static void separate(double *restrict even, double *restrict odd, const double *line, int n) {
    const ptrdiff_t pairs = n / 2;
    for (ptrdiff_t next = 0; pairs >= LANES && next < pairs; next += LANES) {
        const ptrdiff_t m = next + LANES <= pairs ? next : pairs - LANES;
        const Vector a = load(line + 2 * m), b = load(line + 2 * m + LANES);
        store(even + m, SHUFFLE(a, b, EVEN_LANES));
        store(odd + m, SHUFFLE(a, b, ODD_LANES));
    }
    for (ptrdiff_t i = pairs >= LANES ? 2 * pairs : 0; i < n; i++)
        (i % 2 ? odd : even)[i / 2] = line[i];
}

/* Takes two steps of a recurrence at a time, so that only one waits for the last result. */
INLINE double recur_pair(double *first, double *second, double a_first, double a_second,
                         double carry) {
    const double next =
        add_one_product(add_one_product(*second, -a_second, *first), a_second * a_first, carry);
    *first = add_one_product(*first, -a_first, carry);
    *second = next;
    return next;
}

static void recur_up(double *restrict x, const double *a, ptrdiff_t half, int n) {
    double carry = 0;
    for (int m = 0; m < n / 2; m++)
        carry = recur_pair(&x[m], &x[half + m], a[m], a[half + m], carry);
    if (n % 2)
        x[n / 2] -= a[n / 2] * carry;
}

static void recur_down(double *restrict x, const double *a, ptrdiff_t half, int n) {
    double carry = n % 2 ? x[n / 2] : 0;
    for (int m = n / 2 - 1; m >= 0; m--)
        carry = recur_pair(&x[half + m], &x[m], a[half + m], a[m], carry);
}

extern const Kernels KERNELS;
const Kernels KERNELS = {.name = SET_NAME,
                         .vector_abi = VECTOR_ABI,
                         .block = WIDEST_BLOCK * LANES,
                         .sum = sum,
                         .scaled_sum = scaled_sum,
                         .residual = residual,
                         .single_residual = single_residual,
                         .magnitude = magnitude,
                         .relax = relax,
                         .relax_star = relax_star,
                         .relax_star_pair = relax_star_pair,
                         .multiply_many = multiply_many,
                         .pointwise = pointwise,
                         .call = call,
                         .dot = dot,
                         .extremes = extremes,
                         .narrow = narrow,
                         .widen = widen,
                         .interleave = interleave,
                         .separate = separate,
                         .recur_up = recur_up,
                         .recur_down = recur_down};
