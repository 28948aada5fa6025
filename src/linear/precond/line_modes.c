#include "linear/precond/line_modes.h"

#include "backends/lapack.h"

#include <stdlib.h>

enum { MOST_BASES = 96 };

/* A basis costs the cube of the length of a line, and all of them may cost this: about a second. */
static const double most_operations = 2e8;
/* Depths that differ by less than this share are the same to rounding. */
static const double same_depth = 1e-9;

static bool sort_into_lines(Scope *scope, const WaveHelp *waves, int count, LineModes *s) {
    int *filled = NEW(scope, int, waves->lines), *number = NEW(scope, int, waves->lines);
    *s = (LineModes){.line = NEW(scope, int, count),
                     .place = NEW(scope, int, count),
                     .unknown = NEW(scope, int, count)};
    for (int i = 0; i < count && !failed(scope); i++) {
        const int line = waves->line_of(waves->origin, 2 * i);
        number[line] = filled[line] ? number[line] : s->lines++;
        s->line[i] = number[line];
        s->place[i] = filled[line]++;
        s->length = max_int(filled[line], s->length);
    }
    if (failed(scope) || s->length > LONGEST_LINE || (double)s->lines * s->length != count)
        return false;
    for (int i = 0; i < count; i++)
        s->unknown[s->line[i] * s->length + s->place[i]] = i;
    return true;
}

/* The action on one line of functions that are the same on all lines. */
static double complex *line_matrix(Scope *scope, const LineModes *s, const ComplexCsr *a,
                                   int line) {
    double complex *z = NEW(scope, double complex, s->length * s->length);
    for (int p = 0; z && p < s->length; p++) {
        const int i = s->unknown[line * s->length + p];
        for (size_t e = a->re.start[i]; e < a->re.start[i + 1]; e++)
            z[p + s->length * s->place[a->re.column[e]]] += complex_entry(a, e);
    }
    return z;
}

typedef struct {
    double depth; /* the mean reaction */
    int line;
} Depth;

static int compare_depths(const void *a, const void *b) {
    const Depth *first = a, *second = b;
    return first->depth != second->depth
               ? (first->depth > second->depth) - (first->depth < second->depth)
               : first->line - second->line;
}

static Depth *sort_by_depth(Scope *work, const LineModes *s, const ComplexCsr *a,
                            const ComplexCsr *mass) {
    double complex(*sum)[2] = scope_alloc(work, (size_t)s->lines, sizeof *sum);
    Depth *depths = sum ? NEW(work, Depth, s->lines) : NULL;
    if (!depths)
        return NULL;
    for (int k = 0; k < 2; k++)
        for (int i = 0; i < a->re.n; i++)
            for (size_t e = (k ? mass : a)->re.start[i]; e < (k ? mass : a)->re.start[i + 1]; e++)
                sum[s->line[i]][k] += complex_entry(k ? mass : a, e);
    for (int line = 0; line < s->lines; line++) {
        const double complex mean = sum[line][0] / sum[line][1];
        depths[line] = (Depth){isfinite(cabs(mean)) ? creal(mean) + cimag(mean) / 8 : 0, line};
    }
    qsort(depths, (size_t)s->lines, sizeof *depths, compare_depths);
    return depths;
}

static double complex *product_of(Scope *scope, int n, const double complex *a,
                                  const double complex *b) {
    double complex *product = a && b ? NEW(scope, double complex, n *n) : NULL;
    for (int k = 0; product && k < n * n; k++)
        complex_add((double *)(product + k / n * (ptrdiff_t)n), b[k],
                    (const double *)(a + k % n * (ptrdiff_t)n), 2 * (size_t)n);
    return product;
}

/* Orders and scales new modes to be like the last ones: the largest overlap is paired first. */
static void follow_modes(int n, double complex *overlap, const double complex *found,
                         double complex *right) {
    for (int paired = 0; paired < n; paired++) {
        int best = 0;
        double largest = -1;
        for (int k = 0; k < n * n; k++) {
            const double size = square(creal(overlap[k])) + square(cimag(overlap[k]));
            best = size > largest ? k : best;
            largest = size > largest ? size : largest;
        }
        const int old = best % n, fresh = best / n;
        const double complex scale = largest > 0 ? conj(overlap[best]) / sqrt(largest) : 1;
        for (int p = 0; p < n; p++) {
            right[p + n * old] = scale * found[p + n * fresh];
            overlap[p + n * fresh] = overlap[old + n * p] = MISSING;
        }
    }
}

/* `dual` goes from the inverse of the last X, or NULL, to that of this one. */
static bool find_basis(Scope *scope, const LineModes *s, const ComplexCsr *const a[2], int line,
                       double complex **dual, LineBasis *basis) {
    const int n = s->length;
    WORK_SCOPE(work, scope);
    double complex *z = line_matrix(&work, s, a[0], line), *m = line_matrix(&work, s, a[1], line),
                   *spent = line_matrix(&work, s, a[1], line),
                   *values = NEW(&work, double complex, n),
                   *found = NEW(&work, double complex, n *n);
    *basis = (LineBasis){NEW(scope, double complex, n *n), NEW(scope, double complex, n *n)};
    bool ok = !failed(scope) && dense_complex_solve(&work, n, spent, z) &&
              dense_complex_eigen(&work, n, z, values, *dual ? found : basis->right);
    double complex *overlap = ok ? product_of(&work, n, *dual, found) : NULL;
    if (overlap)
        follow_modes(n, overlap, found, basis->right);
    for (int k = 0; ok && k < n; k++)
        basis->left[k + n * k] = 1;
    double complex *weighed = ok ? product_of(&work, n, m, basis->right) : NULL;
    ok = weighed && dense_complex_solve(&work, n, weighed, basis->left) &&
         (*dual = product_of(scope, n, basis->left, m));
    return ok;
}

/* The range of the depths is cut into equal parts. Each takes the modes of its first line. */
bool find_line_modes(Scope *scope, const WaveHelp *waves, const ComplexCsr *a,
                     const ComplexCsr *mass, LineModes *s) {
    const Depth *depths =
        sort_into_lines(scope, waves, a->re.n, s) ? sort_by_depth(scope, s, a, mass) : NULL;
    s->basis_of = NEW(scope, int, s->lines);
    s->order = NEW(scope, int, s->lines);
    s->basis = NEW(scope, LineBasis, MOST_BASES + 1);
    if (!depths || failed(scope))
        return false;

    const double parts = fmax(fmin(MOST_BASES, most_operations / pow(s->length, 3)), 1);
    const double step =
        (depths[s->lines - 1].depth - depths[0].depth) / parts + same_depth * fabs(depths[0].depth);
    double complex *dual = NULL;
    double first = 0;
    for (int k = 0; k < s->lines; k++) {
        if (!k || depths[k].depth > first + step) {
            first = depths[k].depth;
            if (!find_basis(scope, s, (const ComplexCsr *[]){a, mass}, depths[k].line, &dual,
                            &s->basis[s->basis_count++]))
                return false;
        }
        s->order[k] = depths[k].line;
        s->basis_of[depths[k].line] = s->basis_count - 1;
    }
    return true;
}
