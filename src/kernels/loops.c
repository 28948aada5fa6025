#include "kernels/lanes.h"
#include "kernels/pointwise.h"
#include "kernels/single.h"
#include "kernels/star.h"
#include "kernels/star_pair.h"

#include <math.h>

/* Sums of so few terms wait for memory, and gain nothing by fusing. Left unfused, they give the
 * same bits on every machine, and so do Krylov methods in 1D, whose last residual is all rounding.
 */
enum { MOST_UNFUSED = 3 };

typedef enum { SET, ADD, SCALE, ADD_SCALED, SUBTRACT, MAGNITUDE, RELAX } Mode;

/* One call of a kernel on Terms. The inlining removes every test of mode and constant. */
typedef struct {
    Mode mode;
    bool constant, fuses;
    const Terms *terms;
    const double *base;
    size_t start;
    double scale; /* the factor; or omega, over the diagonal if that is constant */
} TermsJob;

INLINE bool starts_from_zero(Mode mode) {
    return mode == SET || mode == SCALE || mode == ADD_SCALED;
}

INLINE double point_value(TermsJob job, int i) {
    const Terms *terms = job.terms;
    const size_t at = job.start + (size_t)i;
    double s = starts_from_zero(job.mode) ? 0 : job.base[i];
    s = job.mode == MAGNITUDE ? fabs(s) : s;
    for (int t = 0; t < terms->count; t++) {
        const double a = job.constant ? terms->c[t] : terms->a[t][at], x = terms->x[t][at];
        if (job.mode == MAGNITUDE)
            s += fabs(a * x);
        else if (job.fuses)
            s = add_one_product(s, job.mode < SUBTRACT ? a : -a, x);
        else
            s = job.mode < SUBTRACT ? s + a * x : s - a * x;
    }
    if (job.mode == SCALE)
        return job.scale * s;
    if (job.mode == ADD_SCALED)
        return add_one_product(job.base[i], job.scale, s);
    if (job.mode == RELAX)
        return terms->x[0][at] + (job.constant ? job.scale * s : job.scale * s / terms->a[0][at]);
    return s;
}

INLINE Vector take_term(TermsJob job, Vector s, Vector a, Vector x) {
    if (job.mode == MAGNITUDE)
        return s + absolute(a * x);
    if (job.fuses)
        return job.mode < SUBTRACT ? add_product(s, a, x) : subtract_product(s, a, x);
    return job.mode < SUBTRACT ? s + a * x : s - a * x;
}

INLINE Vector finish_vector(TermsJob job, size_t i, Vector s) {
    const size_t at = job.start + i;
    if (job.mode == SCALE)
        return job.scale * s;
    if (job.mode == ADD_SCALED)
        return add_product(load(job.base + i), broadcast(job.scale), s);
    if (job.mode == RELAX)
        return load(job.terms->x[0] + at) +
               (job.constant ? job.scale * s : job.scale * s / load(job.terms->a[0] + at));
    return s;
}

/* The same for `width` vectors at once, which share the loads of the pointers. */
INLINE void block_values(TermsJob job, int i, int width, Vector *s) {
    const Terms *terms = job.terms;
    const size_t at = job.start + (size_t)i;
    for (size_t v = 0; v < (size_t)width; v++) {
        s[v] = starts_from_zero(job.mode) ? (Vector){0} : load(job.base + i + v * LANES);
        s[v] = job.mode == MAGNITUDE ? absolute(s[v]) : s[v];
    }
    for (int t = 0; t < terms->count; t++) {
        const double *x = terms->x[t] + at, *a = job.constant ? NULL : terms->a[t] + at;
        for (size_t v = 0; v < (size_t)width; v++)
            s[v] = take_term(job, s[v], job.constant ? broadcast(terms->c[t]) : load(a + v * LANES),
                             load(x + v * LANES));
    }
    for (size_t v = 0; v < (size_t)width; v++)
        s[v] = finish_vector(job, (size_t)i + v * LANES, s[v]);
}

INLINE void store_block(double *out, int width, const Vector *s) {
    for (size_t v = 0; v < (size_t)width; v++)
        store(out + v * LANES, s[v]);
}

/* A last, partial block overlaps the one before it. Both are computed before either is stored,
 * so that the output may be an input. */
INLINE void run_blocks(TermsJob job, double *out, int n, int width) {
    const int block = width * LANES, last = n / block * block - block;
    Vector rest[WIDEST_BLOCK], s[WIDEST_BLOCK];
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
    if (n >= WIDEST_BLOCK * LANES)
        run_blocks(job, out, n, WIDEST_BLOCK);
    else if (n >= LANES)
        run_blocks(job, out, n, 1);
    else
        for (int i = 0; i < n; i++)
            out[i] = point_value(job, i);
}

INLINE void run(Mode mode, double *out, const double *base, const Terms *terms, size_t start,
                double scale, int n) {
    const bool fuses = terms->count > MOST_UNFUSED && mode != MAGNITUDE;
    if (terms->constant && mode == RELAX)
        scale /= terms->c[0];
    if (terms->constant && fuses)
        run_job((TermsJob){mode, true, true, terms, base, start, scale}, out, n);
    else if (terms->constant)
        run_job((TermsJob){mode, true, false, terms, base, start, scale}, out, n);
    else if (fuses)
        run_job((TermsJob){mode, false, true, terms, base, start, scale}, out, n);
    else
        run_job((TermsJob){mode, false, false, terms, base, start, scale}, out, n);
}

static void sum(double *out, const double *base, const Terms *terms, size_t start, int n) {
    if (base)
        run(ADD, out, base, terms, start, 0, n);
    else
        run(SET, out, NULL, terms, start, 0, n);
}

static void scaled_sum(double *out, const double *base, double factor, const Terms *terms, int n) {
    if (base)
        run(ADD_SCALED, out, base, terms, 0, factor, n);
    else
        run(SCALE, out, NULL, terms, 0, factor, n);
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
