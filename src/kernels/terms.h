/* The kernels on Terms. loops.c includes them, once for each instruction set. */
#pragma once

#include "kernels/lanes.h"

/* Sums of so few terms wait for memory, and gain nothing by fusing. Left unfused, they give the
 * same bits on every machine, and so do Krylov methods in 1D, whose last residual is all rounding.
 */
enum { MOST_UNFUSED = 3 };

typedef enum { SET, ADD, SCALE, ADD_SCALED, SUBTRACT, MAGNITUDE, RELAX } Mode;

/* One call of a kernel on Terms. The inlining removes every test of mode and constant. */
typedef struct {
    Mode mode;
    bool constant, fuses;
    bool reads_split, writes_apart;
    double *out, *odd_out;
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
        const double a = job.constant ? terms->c[t] : terms->a[t][at],
                     x = job.reads_split ? (at % 2 ? terms->odd : terms->x)[t][at / 2]
                                         : terms->x[t][at];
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

/* Vector number v from index `at` on. */
INLINE Vector term_values(TermsJob job, int t, size_t at, size_t v) {
    const Terms *terms = job.terms;
    if (!job.reads_split)
        return load(terms->x[t] + at + v * LANES);
    const Vector first = load((at % 2 ? terms->odd : terms->x)[t] + at / 2 + v / 2 * LANES),
                 second = load((at % 2 ? terms->x : terms->odd)[t] + (at + 1) / 2 + v / 2 * LANES);
    return v % 2 ? SHUFFLE(first, second, HIGH_PAIRS) : SHUFFLE(first, second, LOW_PAIRS);
}

/* The same for `width` vectors at once, which share the loads of the pointers. */
INLINE void block_values(TermsJob job, size_t i, int width, Vector *s) {
    const Terms *terms = job.terms;
    const size_t at = job.start + i;
    for (size_t v = 0; v < (size_t)width; v++) {
        s[v] = starts_from_zero(job.mode) ? (Vector){0} : load(job.base + i + v * LANES);
        s[v] = job.mode == MAGNITUDE ? absolute(s[v]) : s[v];
    }
    for (int t = 0; t < terms->count; t++) {
        const double *a = job.constant ? NULL : terms->a[t] + at;
        for (size_t v = 0; v < (size_t)width; v++)
            s[v] = take_term(job, s[v], job.constant ? broadcast(terms->c[t]) : load(a + v * LANES),
                             term_values(job, t, at, v));
    }
    for (size_t v = 0; v < (size_t)width; v++)
        s[v] = finish_vector(job, i + v * LANES, s[v]);
}

INLINE void store_block(double *out, int width, const Vector *s) {
    for (size_t v = 0; v < (size_t)width; v++)
        store(out + v * LANES, s[v]);
}

INLINE double *place_of(TermsJob job, size_t i) {
    return job.writes_apart ? (i % 2 ? job.odd_out : job.out) + i / 2 : job.out + i;
}

INLINE void put_block(TermsJob job, size_t i, int width, const Vector *s) {
    if (!job.writes_apart)
        store_block(job.out + i, width, s);
    for (size_t v = 0; job.writes_apart && v < (size_t)width; v += 2) {
        const Vector next = s[v + (width > 1)], first = SHUFFLE(s[v], next, EVEN_LANES),
                     second = SHUFFLE(s[v], next, ODD_LANES);
        const size_t bytes = width > 1 ? sizeof first : sizeof first / 2;
        memcpy(place_of(job, i) + v / 2 * LANES, &first, bytes);
        memcpy(place_of(job, i + 1) + v / 2 * LANES, &second, bytes);
    }
}

/* A last, partial block overlaps the one before it. Both are computed before either is stored,
 * so that the output may be an input. */
INLINE void run_blocks(TermsJob job, size_t begin, size_t n, int width) {
    const size_t block = (size_t)width * LANES, blocks = (n - begin) / block,
                 last = begin + (blocks - 1) * block;
    Vector rest[WIDEST_BLOCK], s[WIDEST_BLOCK];
    for (size_t b = 0; b + 1 < blocks; b++) {
        block_values(job, begin + b * block, width, s);
        put_block(job, begin + b * block, width, s);
    }
    block_values(job, last, width, s);
    if (last + block < n) {
        block_values(job, n - block, width, rest);
        put_block(job, n - block, width, rest);
    }
    put_block(job, last, width, s);
}

INLINE void run_form(TermsJob job, bool constant, bool fuses, int begin, int n) {
    job.constant = constant;
    job.fuses = fuses;
    if (n - begin >= WIDEST_BLOCK * LANES)
        run_blocks(job, (size_t)begin, (size_t)n, WIDEST_BLOCK);
    else if (n - begin >= LANES)
        run_blocks(job, (size_t)begin, (size_t)n, 1);
    else
        for (int i = begin; i < n; i++)
            *place_of(job, (size_t)i) = point_value(job, i);
}

INLINE void run_job(TermsJob job, int n) {
    const Terms *terms = job.terms;
    const bool fuses = terms->count > MOST_UNFUSED && job.mode != MAGNITUDE;
    if (terms->constant && fuses)
        run_form(job, true, true, 0, n);
    else if (terms->constant)
        run_form(job, true, false, 0, n);
    else if (fuses)
        run_form(job, false, true, 0, n);
    else
        run_form(job, false, false, 0, n);
}

static void sum(double *out, const double *base, const Terms *terms, size_t start, int n) {
    if (base)
        run_job((TermsJob){ADD, .out = out, .terms = terms, .base = base, .start = start}, n);
    else
        run_job((TermsJob){SET, .out = out, .terms = terms, .start = start}, n);
}

/* The forms that transfers have: restriction writes apart, and interpolation reads split rows. */
INLINE TermsJob job_of(const ScaledSum *sum, Mode mode, bool reads_split, bool writes_apart) {
    return (TermsJob){mode,
                      .reads_split = reads_split,
                      .writes_apart = writes_apart,
                      .out = sum->out,
                      .odd_out = sum->odd_out,
                      .terms = &sum->terms,
                      .base = sum->base,
                      .scale = sum->factor};
}

INLINE void run_scaled(TermsJob job, int begin, int n) {
    if (job.terms->constant)
        run_form(job, true, true, begin, n);
    else
        run_form(job, false, true, begin, n);
}

static void scaled_sum_from(const ScaledSum *sum, int begin) {
    if (sum->odd_out)
        run_scaled(job_of(sum, SCALE, false, true), begin, sum->end);
    else if (sum->is_split && sum->base)
        run_scaled(job_of(sum, ADD_SCALED, true, false), begin, sum->end);
    else if (sum->is_split)
        run_scaled(job_of(sum, SCALE, true, false), begin, sum->end);
    else if (sum->base)
        run_scaled(job_of(sum, ADD_SCALED, false, false), begin, sum->end);
    else
        run_scaled(job_of(sum, SCALE, false, false), begin, sum->end);
}

static void scaled_sum(const ScaledSum *sum) {
    scaled_sum_from(sum, sum->begin);
}

/* One block of a sum with constant weights, from an even index on, with the bits of scaled_sum. */
INLINE void scaled_block(const ScaledSum *sum, size_t i, int width, Vector *s) {
    const Terms *terms = &sum->terms;
    Vector part[WIDEST_BLOCK] = {{0}};
    if (sum->is_split)
        for (int t = 0; t < terms->count; t++)
            for (size_t v = 0; v < (size_t)width + (size_t)width % 2; v++)
                part[v] =
                    add_product(part[v], broadcast(terms->c[t]),
                                load((v % 2 ? terms->odd : terms->x)[t] + i / 2 + v / 2 * LANES));
    else
        for (int t = 0; t < terms->count; t++)
            for (size_t v = 0; v < (size_t)width; v++)
                part[v] =
                    add_product(part[v], broadcast(terms->c[t]), load(terms->x[t] + i + v * LANES));
    for (size_t v = 0; v < (size_t)width; v++) {
        s[v] = part[v];
        if (sum->is_split)
            s[v] = v % 2 ? SHUFFLE(part[v - 1], part[v], HIGH_PAIRS)
                         : SHUFFLE(part[v], part[v + 1], LOW_PAIRS);
        s[v] = sum->base
                   ? add_product(load(sum->base + i + v * LANES), broadcast(sum->factor), s[v])
                   : sum->factor * s[v];
    }
}

static void residual(double *out, const double *f, const Terms *terms, size_t start, int n) {
    run_job((TermsJob){SUBTRACT, .out = out, .terms = terms, .base = f, .start = start}, n);
}

static void magnitude(double *out, const double *f, const Terms *terms, size_t start, int n) {
    run_job((TermsJob){MAGNITUDE, .out = out, .terms = terms, .base = f, .start = start}, n);
}

static void relax(double *u, const double *f, const Terms *terms, size_t start, double omega,
                  int n) {
    const double scale = terms->constant ? omega / terms->c[0] : omega;
    run_job((TermsJob){RELAX, .out = u, .terms = terms, .base = f, .start = start, .scale = scale},
            n);
}
