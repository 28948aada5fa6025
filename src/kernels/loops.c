#include "kernels/lanes.h"
#include "kernels/pointwise.h"
#include "kernels/star.h"

#include <math.h>

typedef enum { SET, ADD, SUBTRACT, MAGNITUDE, RELAX } Mode;

/* One call of a kernel on Terms. The inlining removes every test of mode and constant. */
typedef struct {
    Mode mode;
    bool constant;
    const Terms *terms;
    const double *base;
    size_t start;
    double scale; /* omega, over the diagonal if that is constant */
} TermsJob;

INLINE double point_value(TermsJob job, int i) {
    const Terms *terms = job.terms;
    const size_t at = job.start + (size_t)i;
    double s = job.mode == SET ? 0 : job.mode == MAGNITUDE ? fabs(job.base[i]) : job.base[i];
    for (int t = 0; t < terms->count; t++) {
        const double p = (job.constant ? terms->c[t] : terms->a[t][at]) * terms->x[t][at];
        s = job.mode <= ADD ? s + p : job.mode == MAGNITUDE ? s + fabs(p) : s - p;
    }
    if (job.mode != RELAX)
        return s;
    return terms->x[0][at] + (job.constant ? job.scale * s : job.scale * s / terms->a[0][at]);
}

/* The same for `width` vectors at once, which share the loads of the pointers. */
INLINE void block_values(TermsJob job, int i, int width, Vector *s) {
    const Terms *terms = job.terms;
    const size_t at = job.start + (size_t)i;
    for (size_t v = 0; v < (size_t)width; v++) {
        s[v] = job.mode == SET ? (Vector){0} : load(job.base + i + v * LANES);
        s[v] = job.mode == MAGNITUDE ? absolute(s[v]) : s[v];
    }
    for (int t = 0; t < terms->count; t++)
        for (size_t v = 0; v < (size_t)width; v++) {
            const Vector x = load(terms->x[t] + at + v * LANES);
            const Vector p =
                job.constant ? terms->c[t] * x : load(terms->a[t] + at + v * LANES) * x;
            s[v] = job.mode <= ADD         ? s[v] + p
                   : job.mode == MAGNITUDE ? s[v] + absolute(p)
                                           : s[v] - p;
        }
    for (size_t v = 0; job.mode == RELAX && v < (size_t)width; v++)
        s[v] = load(terms->x[0] + at + v * LANES) +
               (job.constant ? job.scale * s[v]
                             : job.scale * s[v] / load(terms->a[0] + at + v * LANES));
}

INLINE void store_block(double *out, int width, const Vector *s) {
    for (size_t v = 0; v < (size_t)width; v++)
        store(out + v * LANES, s[v]);
}

/* A last, partial block overlaps the one before it. Both are computed before either is stored,
 * so that the output may be an input. */
INLINE void run_blocks(TermsJob job, double *out, int n, int width) {
    const int block = width * LANES, last = n / block * block - block;
    Vector rest[4], s[4];
    for (int i = 0; i < last; i += block) {
        block_values(job, i, width, s);
        store_block(out + i, width, s);
    }
    block_values(job, last, width, s);
    if (n % block) {
        block_values(job, n - block, width, rest);
        store_block(out + n - block, width, rest);
    }
    store_block(out + last, width, s);
}

INLINE void run_job(TermsJob job, double *out, int n) {
    if (n >= 4 * LANES)
        run_blocks(job, out, n, 4);
    else if (n >= LANES)
        run_blocks(job, out, n, 1);
    else
        for (int i = 0; i < n; i++)
            out[i] = point_value(job, i);
}

INLINE void run(Mode mode, double *out, const double *base, const Terms *terms, size_t start,
                double omega, int n) {
    if (terms->constant)
        run_job((TermsJob){mode, true, terms, base, start, mode == RELAX ? omega / terms->c[0] : 0},
                out, n);
    else
        run_job((TermsJob){mode, false, terms, base, start, omega}, out, n);
}

static void sum(double *out, const double *base, const Terms *terms, size_t start, int n) {
    if (base)
        run(ADD, out, base, terms, start, 0, n);
    else
        run(SET, out, NULL, terms, start, 0, n);
}

static void residual(double *out, const double *f, const Terms *terms, size_t start, int n) {
    run(SUBTRACT, out, f, terms, start, 0, n);
}

static void magnitude(double *out, const double *f, const Terms *terms, size_t start, int n) {
    run(MAGNITUDE, out, f, terms, start, 0, n);
}

static void relax(double *u, const double *f, const Terms *terms, size_t start, double omega,
                  int n) {
    run(RELAX, u, f, terms, start, omega, n);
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

INLINE Vector choose(Bits mask, Vector a, Vector b) {
    return (Vector)(((Bits)a & mask) | ((Bits)b & ~mask));
}

static void extremes(const double *x, int n, double *low, double *high) {
    Vector least = *low - (Vector){0}, greatest = *high - (Vector){0};
    int i = 0;
    for (; i + LANES <= n; i += LANES) {
        const Vector v = load(x + i);
        least = choose((Bits)(v < least), v, least);
        greatest = choose((Bits)(v > greatest), v, greatest);
    }
    for (int lane = 0; lane < LANES; lane++) {
        *low = least[lane] < *low ? least[lane] : *low;
        *high = greatest[lane] > *high ? greatest[lane] : *high;
    }
    for (; i < n; i++) {
        *low = x[i] < *low ? x[i] : *low;
        *high = x[i] > *high ? x[i] : *high;
    }
}

static void interleave(double *restrict line, const double *even, const double *odd, int n) {
    for (ptrdiff_t m = 0; m < n / 2; m++) {
        line[2 * m] = even[m];
        line[2 * m + 1] = odd[m];
    }
    if (n % 2)
        line[n - 1] = even[n / 2];
}

static void separate(double *restrict even, double *restrict odd, const double *line, int n) {
    for (ptrdiff_t m = 0; m < n / 2; m++) {
        even[m] = line[2 * m];
        odd[m] = line[2 * m + 1];
    }
    if (n % 2)
        even[n / 2] = line[n - 1];
}

/* Takes two steps of a recurrence at a time, so that only one waits for the last result. */
INLINE double recur_pair(double *first, double *second, double a_first, double a_second,
                         double carry) {
    const double next = (*second - a_second * *first) + a_second * a_first * carry;
    *first -= a_first * carry;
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
                         .sum = sum,
                         .residual = residual,
                         .magnitude = magnitude,
                         .relax = relax,
                         .relax_star = relax_star,
                         .pointwise = pointwise,
                         .call = call,
                         .dot = dot,
                         .extremes = extremes,
                         .interleave = interleave,
                         .separate = separate,
                         .recur_up = recur_up,
                         .recur_down = recur_down};
