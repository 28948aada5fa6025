/* Each kernel against a plain loop, on every instruction set of this machine, at awkward lengths.
 */
#include "check.h"

#include "kernels/kernels.h"

enum { ROOM = 320 };
static const int lengths[] = {0,  1,  2,  3,  7,  8,  9,  16,  17, 25,
                              31, 32, 33, 57, 63, 64, 65, 127, 300};

static void for_all_sets(void (*check)(const Kernels *, int)) {
    for (int set = 0; kernel_set(set); set++)
        for (int l = 0; l < COUNT_OF(lengths); l++)
            check(kernel_set(set), lengths[l]);
}

static void check_terms(const Kernels *k, int n) {
    for (int form = 0; form < 8; form++) {
        double *u = random_array(ROOM, 1), *out = NEW(scope, double, 3 * ROOM);
        const double *f = random_array(ROOM, 2), *old = random_array(ROOM, 1);
        Terms terms = {.count = 1 + form * 26 / 7, .constant = form % 2};
        for (int t = 0; t < terms.count; t++) {
            terms.x[t] = t ? random_array(ROOM, 10 + (uint64_t)t) : u;
            terms.a[t] = random_array(ROOM, 50 + (uint64_t)t);
            terms.c[t] = random_at(3, (uint64_t)t);
        }
        k->sum(out, form % 4 < 2 ? f + 3 : NULL, &terms, 3, n);
        k->residual(out + ROOM, f + 3, &terms, 3, n);
        k->magnitude(out + 2L * ROOM, f + 3, &terms, 3, n);
        k->relax(u + 3, f + 3, &terms, 3, 1.2, n);
        for (int i = 0; i < n; i++) {
            double sum = 0, size = fabs(f[i + 3]);
            for (int t = 0; t < terms.count; t++) {
                const double product = (terms.constant ? terms.c[t] : terms.a[t][i + 3]) *
                                       (t ? terms.x[t] : old)[i + 3];
                sum += product;
                size += fabs(product);
            }
            ASSERT_NEAR(out[i], (form % 4 < 2 ? f[i + 3] : 0) + sum, 1e-14);
            ASSERT_NEAR(out[ROOM + i], f[i + 3] - sum, 1e-14);
            ASSERT_NEAR(out[2 * ROOM + i], size, 1e-14);
            ASSERT_NEAR(u[i + 3],
                        old[i + 3] + 1.2 * (f[i + 3] - sum) /
                                         (terms.constant ? terms.c[0] : terms.a[0][i + 3]),
                        1e-11);
        }
        CU_ASSERT(out[n] == 0 && out[ROOM + n] == 0 && u[n + 3] == old[n + 3] && u[2] == old[2]);
    }
}

static void check_reductions(const Kernels *k, int n) {
    const double *x = random_array(ROOM, 1), *y = random_array(ROOM, 2);
    double dot = 0, low = 0.1, high = 0.1, range[] = {0.1, 0.1};
    for (int i = 0; i < n; i++) {
        dot += x[i] * y[i];
        low = fmin(low, x[i]);
        high = fmax(high, x[i]);
    }
    k->extremes(x, n, &range[0], &range[1]);
    ASSERT_NEAR(k->dot(x, y, n), dot, 1e-14);
    CU_ASSERT(k->dot(x, y, n) == kernel_set(0)->dot(x, y, n) && range[0] == low &&
              range[1] == high);
}

static void check_split_rows(const Kernels *k, int n) {
    for (int up = 0; up < 2; up++) {
        double *x = random_array(ROOM, 1), *split = NEW(scope, double, 4 * ROOM),
               *line = NEW(scope, double, ROOM);
        const double *a = random_array(ROOM, 2);
        k->separate(split, split + ROOM, x, n);
        k->separate(split + 2L * ROOM, split + 3L * ROOM, a, n);
        CU_ASSERT(n < 3 || (split[1] == x[2] && split[ROOM] == x[1]));
        (up ? k->recur_up : k->recur_down)(split, split + 2L * ROOM, ROOM, n);
        k->interleave(line, split, split + ROOM, n);
        for (int step = 1; step < n; step++)
            x[up ? step : n - 1 - step] -=
                up ? a[step] * x[step - 1] : a[n - 1 - step] * x[n - step];
        CU_ASSERT(largest_difference(line, x, (size_t)n) < 1e-14 && line[n] == 0);
    }
}

/* Slabs of three rows, each with two halves. */
static void check_star(const Kernels *k, int n) {
    enum {
        HALF = ROOM,
        ROW = 2 * HALF,
        SLAB = 3 * ROW,
        STAGES = 5,
        SIZE = (STAGES + 3) * SLAB,
        FIRST = (STAGES + 1) * SLAB + ROW
    };
    for (int has_rows = 0; has_rows < 2; has_rows++) {
        double *u = random_array(SIZE, 1), *plain = random_array(SIZE, 1);
        const double *f = random_array(SIZE, 2);
        for (int at = 0; at < SIZE; at++)
            u[at] = plain[at] = at % HALF < n ? u[at] : 0;
        k->relax_star(&(StarStages){u + FIRST, f + FIRST, STAGES, n, SLAB, u + FIRST + SLAB,
                                    u + FIRST - (long)STAGES * SLAB, HALF - 1, has_rows, -ROW, ROW,
                                    6, -1, -1.5, -0.5, -0.25, 1.3, u, f});
        for (int s = 0; s < STAGES; s++)
            for (int at = FIRST - s * SLAB; at < FIRST - s * SLAB + n; at++)
                plain[at] += 1.3 / 6 *
                             (f[at] - 6 * plain[at] + plain[at + HALF - 1] + plain[at + HALF] +
                              1.5 * (plain[at + SLAB] + plain[at - SLAB]) +
                              has_rows * (0.5 * plain[at - ROW] + 0.25 * plain[at + ROW]));
        CU_ASSERT(largest_difference(u, plain, SIZE) < 1e-14);
    }
}

static void check_pointwise(const Kernels *k, int n) {
    double *a = random_array(ROOM, 1), *out = NEW(scope, double, ROOM);
    const double *b = random_array(ROOM, 2), *c = random_array(ROOM, 3);
    for (int i = 0; i < n; i++)
        a[i] = i % 5 == 0 ? 0 : i % 7 == 0 ? b[i] : a[i] * (i % 3 ? 760 : 1);
    for (Pointwise op = POINT_ADD; op <= POINT_EXP; op++) {
        k->pointwise(op, out, a, b, c, n);
        for (int i = 0; i < n; i++) {
            const double x = a[i], y = b[i];
            const double plain[] = {0,
                                    x + y,
                                    x - y,
                                    x * y,
                                    x / y,
                                    -x,
                                    x != 0 ? y : c[i],
                                    x < y,
                                    x <= y,
                                    x == y,
                                    x != 0 && y != 0,
                                    x != 0 || y != 0,
                                    fabs(x),
                                    sqrt(x),
                                    (x > 0) - (x < 0),
                                    fmin(x, y),
                                    fmax(x, y),
                                    exp(x)};
            CU_ASSERT(out[i] == plain[op] || (isnan(out[i]) && isnan(plain[op])) ||
                      (op == POINT_EXP && nextafter(out[i], plain[op]) == plain[op]));
        }
    }
}

enum { OUTPUTS = 16 + POINT_EXP, STAR_ROWS = 24 };

/* The results of every kernel of a set, ROOM numbers each, and then the rows of the star. */
static const double *all_results(const Kernels *k, int n) {
    double *all = random_array((size_t)(OUTPUTS + STAR_ROWS) * ROOM, 1), *out = all;
    const double *f = random_array((size_t)STAR_ROWS * ROOM, 2), *a = random_array(2L * ROOM, 3);
    for (int constant = 0; constant < 2; constant++, out += 4L * ROOM) {
        double *relaxed = out + 3L * ROOM;
        const Terms terms = {.count = 3,
                             .constant = constant,
                             .x = {relaxed, a, f},
                             .a = {a, a + 1, f + 2},
                             .c = {0.3, -1.7, 2.1}};
        k->sum(out, f, &terms, 0, n);
        k->residual(out + ROOM, f, &terms, 0, n);
        k->magnitude(out + 2L * ROOM, f, &terms, 0, n);
        k->relax(relaxed, f, &terms, 0, 1.2, n);
    }
    for (Pointwise op = POINT_ADD; op <= POINT_EXP; op++, out += ROOM)
        k->pointwise(op, out, a, f, f + 1, n);
    out[0] = k->dot(a, f, n);
    k->extremes(a, n, &out[1], &out[2]);
    k->interleave(out + ROOM, a, f, n);
    k->separate(out + 2L * ROOM, out + 3L * ROOM, a, n);
    k->recur_up(out + 4L * ROOM, a, ROOM, n);
    k->recur_down(out + 6L * ROOM, a, ROOM, n);
    double *rows = all + (size_t)OUTPUTS * ROOM, *middle = rows + 14L * ROOM;
    for (int at = 0; at < STAR_ROWS * ROOM; at++)
        rows[at] = at % ROOM < n ? rows[at] : 0;
    k->relax_star(&(StarStages){.u = middle,
                                .f = f + 14L * ROOM,
                                .stages = 2,
                                .n = n,
                                .slab = 6L * ROOM,
                                .ahead = middle + 6L * ROOM,
                                .behind = middle - 12L * ROOM,
                                .west = ROOM - 1,
                                .has_rows = true,
                                .south = -2L * ROOM,
                                .north = 2L * ROOM,
                                .centre = 6.1,
                                .along = -0.9,
                                .between = -1.3,
                                .south_weight = -0.7,
                                .north_weight = -0.6,
                                .omega = 1.3,
                                .u_soon = rows,
                                .f_soon = f});
    return all;
}

static void check_against_baseline(const Kernels *k, int n) {
    const double *own = all_results(k, n), *baseline = all_results(kernel_set(0), n);
    int differences = 0;
    for (int i = 0; i < (OUTPUTS + STAR_ROWS) * ROOM; i++)
        differences += own[i] != baseline[i] && !(isnan(own[i]) && isnan(baseline[i]));
    CU_ASSERT(differences == 0);
}

static void every_kernel_gives_the_same_numbers_on_every_instruction_set(void) {
    for_all_sets(check_against_baseline);
}
static void sums_of_products(void) {
    for_all_sets(check_terms);
}
static void reductions(void) {
    for_all_sets(check_reductions);
}
static void split_rows_and_recurrences(void) {
    for_all_sets(check_split_rows);
}
static void fused_red_black_stages(void) {
    for_all_sets(check_star);
}
static void arithmetic_of_expressions(void) {
    for_all_sets(check_pointwise);
}

const Test kernel_tests[] = {TEST(sums_of_products),
                             TEST(reductions),
                             TEST(split_rows_and_recurrences),
                             TEST(fused_red_black_stages),
                             TEST(arithmetic_of_expressions),
                             TEST(every_kernel_gives_the_same_numbers_on_every_instruction_set),
                             {0}};
