#include "linalg/vector.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "base/team.h"
#include "kernels/kernels.h"

#include <string.h>

static Scope *spread_over;

void vectors_spread_over(Scope *scope) {
    spread_over = scope;
}

void pool_maxima(double *values, int count) {
    if (spread_over)
        team_max(spread_over, values, count);
}

void pool_sums(double *values, int count) {
    if (spread_over)
        team_sum(spread_over, values, count);
}

static size_t piece_start(size_t count, size_t unit, int piece) {
    const size_t start = (count + unit - 1) / unit * (size_t)piece / PIECES * unit;
    return start < count ? start : count;
}

static int block_length(size_t at, size_t end) {
    return end - at < BLOCK ? (int)(end - at) : BLOCK;
}

double sum_over_pieces(size_t count, size_t unit, size_t values, PieceSum *term,
                       const void *context) {
    double sums[PIECES], total = 0;
    if (values <= PARALLEL_MINIMUM)
        return term(context, 0, count);
    share_processors();
#pragma omp parallel for schedule(guided)
    for (int p = 0; p < PIECES; p++)
        sums[p] = term(context, piece_start(count, unit, p), piece_start(count, unit, p + 1));
    for (int p = 0; p < PIECES; p++)
        total += sums[p];
    return total;
}

double **vectors_create(Scope *scope, int count, size_t size) {
    if (!scope_expect(scope, (double)count * (double)size * sizeof(double), "this method"))
        return NULL;
    double **vectors = NEW(scope, double *, count);
    for (int k = 0; vectors && k < count; k++)
        if (!(vectors[k] = NEW(scope, double, size)))
            return NULL;
    return vectors;
}

/* Up to two updates out = base + terms, and then x . y, block by block. */
typedef struct {
    int updates;
    double *out[2];
    const double *base[2];
    const Terms *terms[2];
    const double *x, *y;
} Update;

static double update_piece(const void *context, size_t begin, size_t end) {
    const Update *s = context;
    const Kernels *k = kernels();
    double sum = 0;
    for (size_t at = begin; at < end; at += BLOCK) {
        const int n = block_length(at, end);
        for (int u = 0; u < s->updates; u++)
            k->sum(s->out[u] + at, s->base[u] ? s->base[u] + at : NULL, s->terms[u], at, n);
        if (s->x)
            sum += k->dot(s->x + at, s->y + at, n);
    }
    return sum;
}

static double run_update(Update update, size_t size) {
    double product = sum_over_pieces(size, BLOCK, size, update_piece, &update);
    if (update.x)
        pool_sums(&product, 1);
    return product;
}

static void assign(double *out, const Terms *terms, size_t size) {
    run_update((Update){1, {out}, .terms = {terms}}, size);
}

void vector_zero(double *x, size_t size) {
    assign(x, &(Terms){0}, size);
}

void vector_copy(double *out, const double *x, size_t size) {
    vector_scale(out, 1, x, size);
}

void vector_mix(double *out, double a, const double *x, double b, const double *y, size_t size) {
    assign(out, &(Terms){2, true, {x, y}, .c = {a, b}}, size);
}

void vector_scale(double *out, double a, const double *x, size_t size) {
    assign(out, &(Terms){1, true, {x}, .c = {a}}, size);
}

void vector_ldexp(double *out, const double *x, int exponent, size_t size) {
#pragma omp parallel for schedule(static) if (size > PARALLEL_MINIMUM)
    for (size_t i = 0; i < size; i++)
        out[i] = ldexp(x[i], exponent);
}

void vector_multiply(double *out, const double *x, const double *y, size_t size) {
    assign(out, &(Terms){1, false, {x}, .a = {y}}, size);
}

double vector_accumulate(double *out, const double *c, double *const *x, int count, size_t size) {
    for (int done = 0;; done += MAX_TERMS) {
        Terms terms = {.constant = true};
        for (int k = done; k < min_int(count, done + MAX_TERMS); k++)
            terms_add_constant(&terms, c[k], x[k]);
        const double norm = run_update((Update){1, {out}, {out}, {&terms}, out, out}, size);
        if (done + MAX_TERMS >= count)
            return norm;
    }
}

double vector_advance(double *u, const double *p, double *r, const double *q, double a,
                      size_t size) {
    const Terms step = {1, true, {p}, .c = {a}}, change = {1, true, {q}, .c = {-a}};
    return run_update((Update){2, {u, r}, {u, r}, {&step, &change}, r, r}, size);
}

double vector_dot(const double *x, const double *y, size_t size) {
    return run_update((Update){.x = x, .y = y}, size);
}

double small_dot(const double *x, const double *y, int n) {
    return kernels()->dot(x, y, n);
}

void small_product(double *y, const double *a, const double *x, int n) {
    const Kernels *k = kernels();
    for (int row = 0; row < n; row++)
        y[row] = k->dot(a + (ptrdiff_t)row * n, x, n);
}

void vector_dots(double *out, double *const *x, int count, const double *y, size_t size) {
    const Kernels *k = kernels();
    for (int done = 0; done < count; done += MAX_TERMS) {
        const int group = min_int(count - done, MAX_TERMS);
        double sums[PIECES][MAX_TERMS] = {{0}};
#pragma omp parallel for schedule(static) if (size > PARALLEL_MINIMUM)
        for (int p = 0; p < PIECES; p++) {
            const size_t end = piece_start(size, BLOCK, p + 1);
            for (size_t at = piece_start(size, BLOCK, p); at < end; at += BLOCK)
                for (int g = 0; g < group; g++)
                    sums[p][g] += k->dot(x[done + g] + at, y + at, block_length(at, end));
        }
        for (int g = 0; g < group; g++) {
            out[done + g] = 0;
            for (int p = 0; p < PIECES; p++)
                out[done + g] += sums[p][g];
        }
    }
    pool_sums(out, count);
}

double largest_magnitude(const double *x, size_t size) {
    double largest = 0;
    for (size_t i = 0; i < size; i++)
        if (fabs(x[i]) > largest || isnan(x[i]))
            largest = fabs(x[i]);
    return largest;
}

double vector_max(const double *x, size_t size) {
    double largest = largest_magnitude(x, size);
    pool_maxima(&largest, 1);
    return largest;
}

double vector_norm(const double *x, size_t size) {
    double sum = vector_dot(x, x, size);
    if (squares_are_safe(sqrt(sum)))
        return sqrt(sum);
    /* The squares may have overflowed or vanished. */
    const double largest = vector_max(x, size);
    if (largest == 0 || !isfinite(largest))
        return largest;
    sum = 0;
    for (size_t i = 0; i < size; i++)
        sum += square(x[i] / largest);
    pool_sums(&sum, 1);
    return largest * sqrt(sum);
}

double vector_orthogonalise(double *w, double *const *basis, int count, double *h, double *work,
                            size_t size) {
    /* Of the squares; the test is Daniel, Gragg, Kaufman and Stewart's. */
    const double cancelled = 0.01;
    double left = 0;
    for (int pass = 0; pass < 3; pass++) {
        double removed = 0;
        vector_dots(work, basis, count, w, size);
        for (int k = 0; k < count; k++) {
            h[k] += work[k];
            removed += square(work[k]);
            work[k] = -work[k];
        }
        left = vector_accumulate(w, work, basis, count, size);
        if (left >= cancelled * removed)
            break;
    }
    return squares_are_safe(sqrt(left)) ? sqrt(left) : vector_norm(w, size);
}
