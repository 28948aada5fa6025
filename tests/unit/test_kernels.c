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

enum { PLAIN_SUM, ADDED_SUM, SPLIT_SUM, ADDED_SPLIT_SUM, SUM_APART, SUM_FORMS };

/* It reads random numbers, and writes to `out` and from ROOM places beyond that. */
static ScaledSum random_sum(int form, double *out, int n) {
    ScaledSum sum;
    scaled_sum_clear(&sum, out, 0, n, true);
    sum.factor = 0.7;
    sum.base = form == ADDED_SUM || form == ADDED_SPLIT_SUM ? out : NULL;
    sum.is_split = form == SPLIT_SUM || form == ADDED_SPLIT_SUM;
    sum.odd_out = form == SUM_APART ? out + ROOM : NULL;
    for (uint64_t t = 0; t < 3; t++) {
        sum.terms.a[t] = random_array(ROOM, 30 + t);
        sum.terms.odd[t] = random_array(ROOM, 40 + t);
        terms_add_constant(&sum.terms, random_at(3, t), random_array(ROOM, 50 + t));
    }
    return sum;
}

static void check_scaled_sum(const Kernels *k, int n) {
    for (int form = 0; form < 2 * SUM_FORMS; form++) {
        double *out = random_array(2L * ROOM, 1), *plain = random_array(2L * ROOM, 1);
        ScaledSum sum = random_sum(form / 2, out, n);
        const Terms *terms = &sum.terms;
        sum.begin = n > 16 ? 16 : 0;
        sum.terms.constant = form % 2;
        k->scaled_sum(&sum);
        for (int i = sum.begin; i < n; i++) {
            double s = 0, *own = sum.odd_out ? &plain[i % 2 * ROOM + i / 2] : &plain[i];
            for (int t = 0; t < terms->count; t++)
                s += (terms->constant ? terms->c[t] : terms->a[t][i]) *
                     (sum.is_split ? (i % 2 ? terms->odd : terms->x)[t][i / 2] : terms->x[t][i]);
            *own = (sum.base ? *own : 0) + 0.7 * s;
        }
        CU_ASSERT(largest_difference(out, plain, 2L * ROOM) < 1e-14);
    }
}

static void check_single(const Kernels *k, int n) {
    const double *f = random_array(ROOM, 1), *x = random_array(ROOM, 2), *a = random_array(ROOM, 3);
    double *out = NEW(scope, double, ROOM), *rounded = NEW(scope, double, ROOM);
    float *single = NEW(scope, float, ROOM);
    k->narrow(single, a, n);
    k->widen(rounded, single, n);
    k->single_residual(out, f, &(SingleTerms){2, {x, x + 1}, {single, single}, 0}, n);
    for (int i = 0; i < n; i++) {
        CU_ASSERT(rounded[i] == (float)a[i]);
        ASSERT_NEAR(out[i], f[i] - rounded[i] * (x[i] + x[i + 1]), 1e-14);
    }
}

/* Row i has i entries, in the columns from 0. */
static void check_many(const Kernels *k, int seed) {
    enum { ROWS = 4 };
    const double *x = random_array((size_t)ROWS * SIDE_BY_SIDE, (uint64_t)seed),
                 *value = random_array(ROOM, 2);
    const size_t start[] = {0, 0, 1, 3, 6};
    double out[ROWS * SIDE_BY_SIDE];
    k->multiply_many(out, &(SparseRows){start, (const int[]){0, 0, 1, 0, 1, 2}, value, ROWS}, x);
    for (int at = 0; at < ROWS * SIDE_BY_SIDE; at++) {
        const int i = at / SIDE_BY_SIDE;
        double sum = 0;
        for (int j = 0; j < i; j++)
            sum += value[start[i] + (size_t)j] * x[j * SIDE_BY_SIDE + at % SIDE_BY_SIDE];
        ASSERT_NEAR(out[at], sum, 1e-14);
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
enum {
    HALF = ROOM,
    ROW = 2 * HALF,
    SLAB = 3 * ROW,
    STAGES = 5,
    SIZE = (STAGES + 3) * SLAB,
    FIRST = (STAGES + 1) * SLAB + ROW
};

static const double material[] = {6, -1, -1, -1.5, -1.5, -0.25, -0.25};

static void relax_plainly(const StarStages *job, const StarPart *part, double *u) {
    const ptrdiff_t step[] = {0, job->west, job->west + 1, -SLAB, SLAB, job->south, job->north};
    for (int s = part->first_stage; s < part->end_stage; s++)
        for (int i = part->begin, at = i - s * SLAB; i < part->end; i++, at++) {
            double weight[STAR_POINTS], residual = job->f[at];
            for (int p = 0; p < (job->has_rows ? 7 : 5); p++) {
                weight[p] = part->uniform ? material[p] : job->weights[s][p][i];
                residual -= weight[p] * u[at + step[p]];
            }
            u[at] += job->omega[s] * residual / weight[STAR_CENTRE];
        }
}

static void check_star(const Kernels *k, int n) {
    for (int form = 0; form < 4; form++) {
        double *u = random_array(SIZE, 1), *plain = random_array(SIZE, 1);
        for (int at = 0; at < SIZE; at++)
            u[at] = plain[at] = at % HALF < n ? u[at] : 0;
        StarStages job = {.u = u + FIRST,
                          .f = random_array(SIZE, 2) + FIRST,
                          .stages = STAGES,
                          .slab = SLAB,
                          .ahead = u + FIRST + SLAB,
                          .behind = u + FIRST - (long)STAGES * SLAB,
                          .west = HALF - 1,
                          .has_rows = form % 2,
                          .south = -ROW,
                          .north = ROW,
                          .omega = {1, 1.3, 1.4, 0.7, 1},
                          .prefetches = 1,
                          .soon = {u}};
        for (int w = 0; w < STAGES * STAR_POINTS; w++) {
            double *weights = random_array(ROOM, 10 + (uint64_t)w);
            for (int i = 0; i < ROOM; i++)
                weights[i] = i < n ? weights[i] + (w % STAR_POINTS == STAR_CENTRE ? 6 : 0) : 0;
            job.weights[w / STAR_POINTS][w % STAR_POINTS] = weights;
        }
        const UniformStar star = {1.0 / 6, -1, -0.25, -1.5, 6}, *uniform = form / 2 ? &star : NULL;
        const StarPart parts[] = {{0, STAGES, 0, n, uniform}, {1, 3, n > 8 ? 8 : 0, n, uniform}};
        for (int p = 0; p < COUNT_OF(parts); p++) {
            k->relax_star(&job, &parts[p]);
            relax_plainly(&job, &parts[p], plain + FIRST);
        }
        CU_ASSERT(largest_difference(u, plain, SIZE) < 1e-14);
    }
}

/* The odd points of a row in 2D, or the even ones of the next. */
static StarStages job_of_pair(double *u, const double *f, int is_even) {
    const int first = (STAGES + 2) * ROW + (is_even ? ROW : HALF);
    StarStages job = {.u = u + first,
                      .f = f + first,
                      .stages = STAGES,
                      .slab = ROW,
                      .ahead = u + first + ROW,
                      .behind = u + first - (long)STAGES * ROW,
                      .west = is_even ? HALF - 1 : -HALF,
                      .omega = {1, 1.3, 1.4, 0.7, 1}};
    for (int w = 0; w < (STAGES + 1) * STAR_POINTS; w++)
        job.weights[w / STAR_POINTS][w % STAR_POINTS] = f + w + is_even;
    return job;
}

/* Of the half row behind the stages, with its terms in the order of a stencil. */
static void residual_behind(const Kernels *k, const StarStages *job, bool is_uniform, double *out,
                            int n) {
    const int point[] = {STAR_CENTRE, STAR_EAST, STAR_AHEAD, STAR_BEHIND, STAR_WEST};
    const ptrdiff_t step[] = {0, job->west + 1, ROW, -ROW, job->west};
    Terms terms = {.count = 5, .constant = is_uniform};
    for (int t = 0; t < terms.count; t++) {
        terms.x[t] = job->behind + step[t];
        terms.a[t] = job->weights[STAGES][point[t]];
        terms.c[t] = material[point[t]];
    }
    k->residual(out, job->f - (long)STAGES * ROW, &terms, 0, n);
}

/* On n points of a row in 2D, a pair of jobs must give the very bits of its parts in turn. */
static void check_star_pair(const Kernels *k, int n) {
    const int count[] = {n / 2, (n + 1) / 2};
    const UniformStar star = {1.0 / 6, -1, 0, -1.5, 6};
    const double *f = random_array(SIZE, 2);
    for (int form = 0; form < 2 * SUM_APART; form++) {
        double *u[] = {random_array(SIZE, 1), random_array(SIZE, 1)}, *out[2];
        StarStages job[2][2];
        ScaledSum before[2][2], after[2];
        StarPart part = {0, STAGES, 0, 0, form % 2 ? &star : NULL};
        for (int at = 0; at < SIZE; at++)
            u[0][at] = u[1][at] = at % HALF < count[at / HALF % 2 == 0] ? u[0][at] : 0;
        for (int way = 0; way < 2; way++) {
            out[way] = NEW(scope, double, 4 * ROOM);
            after[way] = random_sum(form < SUM_APART ? SUM_APART : PLAIN_SUM, out[way] + 2L * ROOM,
                                    count[0]);
            after[way].terms.x[0] = out[way];
            after[way].terms.x[1] = out[way] + ROOM + 1;
            for (int is_even = 0; is_even < 2; is_even++) {
                job[way][is_even] = job_of_pair(u[way], f, is_even);
                before[way][is_even] =
                    random_sum(form / 2, job[way][is_even].u + ROW, count[is_even]);
            }
        }
        for (int is_even = 0; is_even < 2; is_even++) {
            part.end = count[is_even];
            k->scaled_sum(&before[0][is_even]);
            k->relax_star(&job[0][is_even], &part);
            residual_behind(k, &job[0][is_even], part.uniform, out[0] + (long)is_even * ROOM,
                            part.end);
            job[1][is_even].before = &before[1][is_even];
            job[1][is_even].residual = out[1] + (long)is_even * ROOM;
        }
        k->scaled_sum(&after[0]);
        job[1][0].after = &after[1];
        k->relax_star_pair(&job[1][0], &job[1][1],
                           &(StarBand){0, {count[0], count[1]}, false, part.uniform});
        CU_ASSERT(largest_difference(u[0], u[1], SIZE) == 0);
        CU_ASSERT(largest_difference(out[0], out[1], 4L * ROOM) == 0);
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

/* Threads cut a vector at other places than one thread does. */
static void check_cut(const Kernels *k, int n) {
    const double *f = random_array(ROOM, 2), *a = random_array(ROOM, 3);
    for (int form = 0; form < 4; form++) {
        double *whole = NEW(scope, double, 2 * ROOM), *single = NEW(scope, double, 2 * ROOM);
        const Terms terms = {.count = 3 + form / 2,
                             .constant = form % 2,
                             .x = {f + 1, a, f, a + 2},
                             .a = {a, a + 1, f + 2, f},
                             .c = {0.3, -1.7, 2.1, 0.9}};
        k->sum(whole, f, &terms, 0, n);
        k->residual(whole + ROOM, f, &terms, 0, n);
        for (int i = 0; i < n; i++) {
            k->sum(single + i, f + i, &terms, (size_t)i, 1);
            k->residual(single + ROOM + i, f + i, &terms, (size_t)i, 1);
        }
        CU_ASSERT(largest_difference(whole, single, 2L * ROOM) == 0);
        kernel_set(0)->sum(single, f, &terms, 0, n);
        CU_ASSERT(largest_difference(whole, single, ROOM) <= (terms.count > 3 ? 1e-14 : 0));
    }
}

enum { OUTPUTS = 10 + POINT_EXP };

/* The results of the kernels that fuse no operations, ROOM numbers each. */
static const double *unfused_results(const Kernels *k, int n) {
    double *all = random_array((size_t)OUTPUTS * ROOM, 1), *out = all;
    const double *f = random_array(2L * ROOM, 2), *a = random_array(2L * ROOM, 3);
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
    for (Pointwise op = POINT_ADD; op < POINT_EXP; op++, out += ROOM)
        k->pointwise(op, out, a, f, f + 1, n);
    k->interleave(out, a, f, n);
    k->separate(out + ROOM, out + 2L * ROOM, a, n);
    return all;
}

static void check_against_baseline(const Kernels *k, int n) {
    const double *own = unfused_results(k, n), *baseline = unfused_results(kernel_set(0), n);
    int differences = 0;
    for (int i = 0; i < OUTPUTS * ROOM; i++)
        differences += own[i] != baseline[i] && !(isnan(own[i]) && isnan(baseline[i]));
    CU_ASSERT(differences == 0);
}

static void unfused_kernels_give_the_same_numbers_on_every_instruction_set(void) {
    for_all_sets(check_against_baseline);
}
static void a_point_gets_the_same_bits_wherever_a_vector_is_cut(void) {
    for_all_sets(check_cut);
}
static void sums_of_products(void) {
    for_all_sets(check_terms);
    for_all_sets(check_scaled_sum);
    for_all_sets(check_many);
}
static void weights_in_single_precision(void) {
    for_all_sets(check_single);
}
static void reductions(void) {
    for_all_sets(check_reductions);
}
static void split_rows_and_recurrences(void) {
    for_all_sets(check_split_rows);
}
static void fused_red_black_stages(void) {
    for_all_sets(check_star);
    for_all_sets(check_star_pair);
}
static void arithmetic_of_expressions(void) {
    for_all_sets(check_pointwise);
}

const Test kernel_tests[] = {TEST(sums_of_products),
                             TEST(weights_in_single_precision),
                             TEST(reductions),
                             TEST(split_rows_and_recurrences),
                             TEST(fused_red_black_stages),
                             TEST(arithmetic_of_expressions),
                             TEST(unfused_kernels_give_the_same_numbers_on_every_instruction_set),
                             TEST(a_point_gets_the_same_bits_wherever_a_vector_is_cut),
                             {0}};
