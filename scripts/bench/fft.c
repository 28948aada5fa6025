/* The fastest Poisson solver that we know on FFTW: a sine transform along x, tridiagonal solves
 * along y, and the transform back. Solves the built-in problem poisson2d, and prints the median
 * time without planning, and the error, as one JSON object.
 *
 * usage: bench-fft N REPEATS */
#include "base/machine.h"
#include "base/numeric.h"
#include "base/scope.h"
#include "median.h"

#include <fftw3.h>
#include <stdio.h>
#include <stdlib.h>

enum { MOST_REPEATS = 99 };

typedef struct {
    ptrdiff_t n, stride;
    double *u, *pivots; /* rows 1 to n - 1; pivots are inverses, planned like the transform */
    double *lines;      /* for each thread: the odd extension of a row, and its transform */
    fftw_plan direct, extended;
    bool use_extension;
} Poisson;

/* FFTW's own sine transform is not vectorised, so a real FFT of twice the length may be faster. */
static void transform_rows(const Poisson *p, double scale) {
    const ptrdiff_t n = p->n;
#pragma omp parallel for schedule(static)
    for (ptrdiff_t j = 1; j < n; j++) {
        double *row = p->u + j * p->stride, *line = p->lines + thread_index() * (4 * n + 16),
               *spectrum = line + 2 * n;
        if (!p->use_extension) {
            fftw_execute_r2r(p->direct, row, row);
            for (ptrdiff_t i = 0; scale != 1 && i < n - 1; i++)
                row[i] *= scale;
            continue;
        }
        for (ptrdiff_t i = 1; i < n; i++) {
            line[i] = row[i - 1];
            line[2 * n - i] = -row[i - 1];
        }
        fftw_execute_dft_r2c(p->extended, line, (fftw_complex *)spectrum);
        for (ptrdiff_t i = 1; i < n; i++)
            row[i - 1] = -scale * spectrum[2 * i + 1];
    }
}

static void solve_columns(const Poisson *p) {
    const ptrdiff_t n = p->n, parts = thread_count();
#pragma omp parallel for schedule(static)
    for (ptrdiff_t part = 0; part < parts; part++) {
        const ptrdiff_t begin = (n - 1) * part / parts, end = (n - 1) * (part + 1) / parts;
        for (ptrdiff_t j = 1; j < n; j++)
            for (ptrdiff_t at = j * p->stride + begin; at < j * p->stride + end; at++)
                p->u[at] = (p->u[at] + p->u[at - p->stride]) * p->pivots[at];
        for (ptrdiff_t j = n - 2; j >= 1; j--)
            for (ptrdiff_t at = j * p->stride + begin; at < j * p->stride + end; at++)
                p->u[at] += p->u[at + p->stride] * p->pivots[at];
    }
}

static double shape(double x) {
    return x * x - x * x * x * x;
}

static double timed_solve(const Poisson *p) {
    const double n = (double)p->n;
    for (ptrdiff_t j = 1; j < p->n; j++)
        for (ptrdiff_t i = 1; i < p->n; i++) {
            const double x = (double)i / n, y = (double)j / n;
            p->u[j * p->stride + i - 1] = (2 - 12 * x * x) * shape(y) + (2 - 12 * y * y) * shape(x);
        }
    const double start = seconds_now();
    transform_rows(p, 1);
    solve_columns(p);
    transform_rows(p, 1 / (2 * n * n * n));
    return seconds_now() - start;
}

static double error_of(const Poisson *p) {
    const double n = (double)p->n;
    double sum = 0;
    for (ptrdiff_t j = 1; j < p->n; j++)
        for (ptrdiff_t i = 1; i < p->n; i++)
            sum +=
                square(p->u[j * p->stride + i - 1] + shape((double)i / n) * shape((double)j / n));
    return sqrt(sum) / n;
}

int main(int argc, char **argv) {
    Context context = {0};
    Scope scope = {&context, NULL};
    const long n = argc == 3 ? strtol(argv[1], NULL, 10) : 0,
               repeats = argc == 3 ? strtol(argv[2], NULL, 10) : 0;
    if (n < 8 || n % 8 || repeats < 1 || repeats > MOST_REPEATS)
        return 2;
    Poisson p = {n, n + 8, NEW(&scope, double, n *(n + 8)), NEW(&scope, double, n *(n + 8)),
                 .lines = NEW(&scope, double, thread_count() * (4 * n + 16))};
    if (failed(&scope))
        return 3;
    p.direct =
        fftw_plan_r2r_1d((int)n - 1, p.u + p.stride, p.u + p.stride, FFTW_RODFT00, FFTW_MEASURE);
    p.extended = fftw_plan_dft_r2c_1d(2 * (int)n, p.lines, (fftw_complex *)(p.lines + 2 * n),
                                      FFTW_MEASURE | FFTW_PRESERVE_INPUT);
    p.lines[0] = p.lines[n] = 0;
    for (ptrdiff_t i = 0; i < n - 1; i++) {
        const double diagonal = 2 + 4 * square(sin(PI * (double)(i + 1) / (2 * (double)n)));
        for (ptrdiff_t j = 1; j < n; j++)
            p.pivots[j * p.stride + i] = 1 / (diagonal - p.pivots[(j - 1) * p.stride + i]);
    }
    const double direct = timed_solve(&p);
    p.use_extension = true;
    p.use_extension = timed_solve(&p) < direct;
    double seconds[MOST_REPEATS];
    for (int r = 0; r < repeats; r++)
        seconds[r] = timed_solve(&p);
    printf("{\"seconds\": %.6g, \"error_l2\": %.6g, \"extended\": %d}\n", median(seconds, repeats),
           error_of(&p), p.use_extension);
    scope_free(&scope);
    return 0;
}
