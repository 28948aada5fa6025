#include "backends/lapack.h"

#include "backends/library.h"
#include "base/machine.h"
#include "config.h"

#include <math.h>

static const Library lapacke = {LAPACKE_LIBRARY, "liblapacke-dev", true};
static const char feature[] = "this command";

bool lapack_present(void) {
    return library_present(lapacke);
}

#if HAVE_LAPACKE
#include <lapacke.h>

static int threads_outside;

static int after_call(int info) {
    end_serial(threads_outside);
    return info;
}

/* Calls a routine on one thread, unless the library is missing. */
#define CALL(name, ...)                                                                            \
    (FUNCTION_OF(scope, lapacke, LAPACKE_##name, feature)                                          \
         ? (threads_outside = begin_serial(),                                                      \
            after_call(FUNCTION_OF(scope, lapacke, LAPACKE_##name, feature)(LAPACK_COL_MAJOR,      \
                                                                            __VA_ARGS__)))         \
         : -1)

bool lapack_require(Scope *scope) {
    return library_function(scope, lapacke, "LAPACKE_dsyevd", feature);
}
#else
static int unavailable(Scope *scope, ...) {
    return lapack_require(scope) - 1;
}
#define CALL(name, ...) unavailable(scope, __VA_ARGS__)
#define LAPACK_WORK_MEMORY_ERROR (-1010)

bool lapack_require(Scope *scope) {
    return library_missing(scope, lapacke, feature);
}
#endif

static bool succeeded(Scope *scope, int info, const char *job) {
    if (info == LAPACK_WORK_MEMORY_ERROR)
        return lack(scope, "out of memory in LAPACK");
    return info == 0 ||
           refuse(scope, "LAPACK could not find %s (code %d); the numbers may not be finite", job,
                  info);
}

bool dense_symmetric_eigen(Scope *scope, int n, double *a, double *b, bool vectors,
                           double *values) {
    const char job = vectors ? 'V' : 'N';
    const int info = b ? CALL(dsygvd, 1, job, 'U', n, a, n, b, n, values)
                       : CALL(dsyevd, job, 'U', n, a, n, values);
    if (b && info > n)
        return refuse(scope, "the mass matrix is not positive definite");
    return succeeded(scope, info, "the eigenvalues");
}

bool dense_eigen(Scope *scope, int n, double *a, double *re, double *im, double *vectors) {
    return succeeded(scope,
                     CALL(dgeev, 'N', vectors ? 'V' : 'N', n, a, n, re, im, NULL, 1, vectors, n),
                     "the eigenvalues");
}

double dense_complex_radius(Scope *scope, int n, double complex *a) {
    double complex values[64] = {0};
    double radius = 0;
    for (int e = 0; e < n * n; e++)
        if (!isfinite(creal(a[e]) + cimag(a[e])))
            return NAN;
    if (!succeeded(scope, CALL(zgeev, 'N', 'N', n, a, n, values, NULL, 1, NULL, 1),
                   "the eigenvalues"))
        return NAN;
    for (int i = 0; i < n; i++)
        radius = fmax(radius, cabs(values[i]));
    return radius;
}

static void select_largest(int n, const double *re, const double *im, int keep, int *selected) {
    for (int i = 0; i < n; i++) {
        int ahead = 0;
        for (int j = 0; j < n; j++) {
            const double own = hypot(re[i], im[i]), other = hypot(re[j], im[j]);
            ahead += other > own || (other == own && j < i);
        }
        selected[i] = ahead < keep;
    }
}

int dense_sorted_schur(Scope *scope, int n, double *a, int keep, double *q, double *re,
                       double *im) {
    WORK_SCOPE(work, scope);
    int *selected = NEW(&work, int, n), kept = 0, spare = 0;
    double *scratch = NEW(&work, double, n), conditions[2];
    if (selected && scratch &&
        succeeded(scope, CALL(dgees, 'V', 'N', NULL, n, a, n, &kept, re, im, q, n),
                  "the Schur form")) {
        select_largest(n, re, im, keep, selected);
        /* Code 1 leaves a valid form in which two eigenvalues, too close to tell apart, were not
         * swapped. */
        const int info = CALL(dtrsen_work, 'N', 'V', selected, n, a, n, q, n, re, im, &kept,
                              &conditions[0], &conditions[1], scratch, n, &spare, 1);
        succeeded(scope, info == 1 ? 0 : info, "the Schur form");
        kept += kept > 0 && kept < n && a[(size_t)kept + (size_t)(kept - 1) * (size_t)n] != 0;
    }
    return failed(scope) ? -1 : kept;
}

bool dense_singular_values(Scope *scope, int rows, int columns, double *a, double *values) {
    return succeeded(scope, CALL(dgesdd, 'N', rows, columns, a, rows, values, NULL, 1, NULL, 1),
                     "the singular values");
}

bool dense_solve(Scope *scope, int n, double *a, double *b) {
    WORK_SCOPE(work, scope);
    int *pivots = NEW(&work, int, n);
    return pivots && succeeded(scope, CALL(dgesv, n, n, a, n, pivots, b, n), "an inverse");
}

bool dense_complex_eigen(Scope *scope, int n, double complex *a, double complex *values,
                         double complex *vectors) {
    return succeeded(scope, CALL(zgeev, 'N', 'V', n, a, n, values, NULL, 1, vectors, n),
                     "the eigenvalues");
}

bool dense_complex_solve(Scope *scope, int n, double complex *a, double complex *b) {
    WORK_SCOPE(work, scope);
    int *pivots = NEW(&work, int, n);
    return pivots && CALL(zgesv, n, n, a, n, pivots, b, n) == 0;
}
