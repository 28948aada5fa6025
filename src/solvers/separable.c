#include "solvers/separable.h"

#include "backends/direct.h"
#include "backends/lapack.h"
#include "base/numeric.h"
#include "linalg/block.h"
#include "linalg/complex.h"
#include "linalg/vector.h"

#include <math.h>

enum { LONGEST_LINE = 600, COUPLED_MODES = 16 };

typedef struct {
    Scope *scope;
    int lines, length;
    int *line, *place;            /* of each complex unknown */
    double complex *right, *left; /* the modes of a line: X, and Y = (M X)^-1 */
    double complex *values;       /* of those modes */
    double *forward, *backward;   /* Y and X, as they act on planes and on i times those */
    double **planes, **modes;
    int coupled;    /* the first so many modes are solved together, and the others singly */
    double **block; /* its right-hand side and its solution */
    Factors *factors;
} Separable;

static bool sort_into_lines(const Nesting *nesting, int count, Separable *s) {
    int *filled = NEW(s->scope, int, nesting->lines), *number = NEW(s->scope, int, nesting->lines);
    s->line = NEW(s->scope, int, count);
    s->place = NEW(s->scope, int, count);
    for (int i = 0; i < count && !failed(s->scope); i++) {
        const int line = nesting->line_of(nesting->origin, 2 * i);
        number[line] = filled[line] ? number[line] : s->lines++;
        s->line[i] = number[line];
        s->place[i] = filled[line]++;
        s->length = filled[line] > s->length ? filled[line] : s->length;
    }
    return !failed(s->scope) && s->length <= LONGEST_LINE && (double)s->lines * s->length == count;
}

static double complex entry(const ComplexCsr *a, size_t e) {
    return complex_of(a->re.value[e], a->im.value[e]);
}

/* The slow modes live where the reaction is least. */
static int deepest_line(Scope *work, const Separable *s, const ComplexCsr *a,
                        const ComplexCsr *mass) {
    double complex(*sum)[2] = scope_alloc(work, (size_t)s->lines, sizeof *sum);
    int best = 0;
    for (int k = 0; sum && k < 2; k++)
        for (int i = 0; i < a->re.n; i++)
            for (size_t e = (k ? mass : a)->re.start[i]; e < (k ? mass : a)->re.start[i + 1]; e++)
                sum[s->line[i]][k] += entry(k ? mass : a, e);
    for (int line = 0; sum && line < s->lines; line++)
        best =
            creal(sum[line][0] / sum[line][1]) < creal(sum[best][0] / sum[best][1]) ? line : best;
    return best;
}

/* The action on that line of functions that are the same on all lines. */
static void fill_line_matrix(const Separable *s, const ComplexCsr *a, int line, double complex *z) {
    for (int i = 0; i < a->re.n; i++)
        for (size_t e = a->re.start[i]; s->line[i] == line && e < a->re.start[i + 1]; e++)
            z[s->place[i] + s->length * s->place[a->re.column[e]]] += entry(a, e);
}

/* A mode resonates across the lines if its value lies between 0 and minus the width of the spectrum
 * there, which is twice what that adds to the diagonal. The slow end of that band comes first. */
static void sort_modes(const Separable *s, const ComplexCsr *a, const ComplexCsr *mass) {
    const int n = s->length;
    double across = 0;
    for (int i = 0; i < a->re.n; i++)
        across += creal(entry(a, (size_t)csr_find(&a->re, i, i)) /
                            entry(mass, (size_t)csr_find(&mass->re, i, i)) -
                        s->values[i % n]) /
                  a->re.n;
    for (int m = 0; m < n; m++)
        for (int other = m + 1; other < n; other++) {
            const bool is_gentler =
                cabs(s->values[other] + across / 2) < cabs(s->values[m] + across / 2);
            for (int p = -1; is_gentler && p < n; p++) {
                double complex *first = p < 0 ? s->values + m : s->right + (p + n * m),
                               *second = p < 0 ? s->values + other : s->right + (p + n * other),
                               kept = *first;
                *first = *second;
                *second = kept;
            }
        }
}

static bool find_modes(Scope *work, Separable *s, const ComplexCsr *a, const ComplexCsr *mass) {
    const int n = s->length, line = deepest_line(work, s, a, mass);
    double complex *z = NEW(work, double complex, n *n), *m = NEW(work, double complex, n *n),
                   *same = NEW(work, double complex, n *n),
                   *product = NEW(work, double complex, n *n);
    s->right = NEW(work, double complex, n *n);
    s->left = NEW(work, double complex, n *n);
    s->values = NEW(work, double complex, n);
    if (failed(work))
        return false;
    fill_line_matrix(s, a, line, z);
    fill_line_matrix(s, mass, line, m);
    fill_line_matrix(s, mass, line, same);
    if (!dense_complex_solve(work, n, same, z) ||
        !dense_complex_eigen(work, n, z, s->values, s->right))
        return false;
    sort_modes(s, a, mass);
    for (int k = 0; k < n * n; k++) {
        s->left[k] = k % n == k / n;
        for (int j = 0; j < n; j++)
            product[k] += m[k % n + n * j] * s->right[j + n * (k / n)];
    }
    return dense_complex_solve(work, n, product, s->left);
}

static double *as_real_columns(Scope *scope, const double complex *matrix, int n) {
    double *columns = NEW(scope, double, 2 * n * n);
    for (int k = 0; columns && k < n * n; k++) {
        columns[2 * n * (k % n) + k / n] = creal(matrix[k]);
        columns[2 * n * (k % n) + n + k / n] = cimag(matrix[k]);
    }
    return columns;
}

/* Which lines meet. `slot` gets the entry that each of A belongs to. */
static const Csr *pattern_across(Scope *work, const Separable *s, const Csr *a, int *slot) {
    Entry *entries = NEW(work, Entry, csr_count(a));
    for (int i = 0; entries && i < a->n; i++)
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            entries[e] = (Entry){s->line[i], s->line[a->column[e]], 0};
    const Csr *pattern = entries ? csr_from_entries(work, s->lines, entries, csr_count(a)) : NULL;
    for (size_t e = 0; pattern && e < csr_count(a); e++)
        slot[e] = (int)csr_find(pattern, entries[e].row, entries[e].column);
    return pattern;
}

typedef struct {
    const ComplexCsr *a;
    const Csr *pattern;
    int *slot;
} Across;

/* Modes m and l meet by y_m A x_l: within a line all of them, and between lines each with itself.
 */
static void project(const Separable *s, const Across *across, int first, int count, const Csr *re,
                    double *im) {
    const ComplexCsr *a = across->a;

    const int n = s->length;
    for (int i = 0; i < a->re.n; i++) {
        const int line = s->line[i];
        const size_t own = (size_t)csr_find(across->pattern, line, line);
        for (size_t e = a->re.start[i]; e < a->re.start[i + 1]; e++) {
            const int j = a->re.column[e];
            const size_t slot = (size_t)across->slot[e],
                         place = slot - across->pattern->start[line] +
                                 (slot > own ? (size_t)count - 1 : 0);

            for (int m = 0; m < count; m++)
                for (int l = 0; l < (slot == own ? count : 1); l++) {
                    const double complex term =
                        s->left[first + m + n * s->place[i]] * entry(a, e) *
                        s->right[s->place[j] + n * (first + (slot == own ? l : m))];
                    re->value[re->start[line * count + m] + place + (size_t)l] += creal(term);
                    im[re->start[line * count + m] + place + (size_t)l] += cimag(term);
                }
        }
    }
}

static bool factor_modes(Scope *scope, const Separable *s, const Across *across, int first,
                         int count) {
    const Csr *pattern = across->pattern;
    Scope work = scope_beside(scope);
    const size_t entries = (csr_count(pattern) + (size_t)s->lines * (size_t)count) * (size_t)count;
    Csr *re = csr_create(&work, s->lines * count, entries);
    double *im = NEW(&work, double, entries);
    size_t end = 0;
    for (int i = 0; re && im && i < re->n; re->start[++i] = end)
        for (size_t e = pattern->start[i / count]; e < pattern->start[i / count + 1]; e++)
            for (int l = 0; l < count; l++)
                if (pattern->column[e] == i / count || l == i % count)
                    re->column[end++] = pattern->column[e] * count + l;
    if (re && im)
        project(s, across, first, count, re, im);
    const Csr *form = re && im ? real_form(scope, re, im) : NULL;
    scope_free(&work);
    const Operator plane = form ? csr_operator(form, false) : (Operator){0};
    return form && direct_factor(scope, &plane, &s->factors[first]);
}

static bool factor_all(Scope *scope, Separable *s, const Across *across, int coupled) {
    s->coupled = coupled;
    s->block = vectors_create(scope, 2, 2 * (size_t)s->lines * (size_t)coupled);
    for (int m = 0; m < s->length && !failed(scope); m += m ? 1 : coupled)
        factor_modes(scope, s, across, m, m ? 1 : coupled);
    return !failed(scope);
}

/* modes = matrix times planes */
static void transform(const Separable *s, const double *matrix) {
    const size_t size = 2 * (size_t)s->lines;
    for (int k = 0; k < s->length; k++)
        complex_scale(s->planes[s->length + k], complex_of(0, 1), s->planes[k], size);
    block_combine(s->scope, s->planes, 2 * s->length, matrix, s->modes, s->length, size);
}

static void solve_coupled(const Separable *s) {
    const size_t count = (size_t)s->coupled, size = 2 * (size_t)s->lines * count;
    for (size_t i = 0; i < size; i++)
        s->block[0][i] = s->modes[i / 2 % count][i / 2 / count * 2 + i % 2];
    map_apply(&s->factors[0].inverse, s->block[1], s->block[0]);
    for (size_t i = 0; i < size; i++)
        s->planes[i / 2 % count][i / 2 / count * 2 + i % 2] = s->block[1][i];
}

static void apply(void *state, double *out, const double *in) {
    const Separable *s = state;
    const size_t count = 2 * (size_t)s->lines * (size_t)s->length;
    for (size_t i = 0; i < count; i++)
        s->planes[s->place[i / 2]][2 * (size_t)s->line[i / 2] + i % 2] = in[i];
    transform(s, s->forward);
#pragma omp parallel for schedule(dynamic)
    for (int m = 0; m < s->length; m++)
        if (!m)
            solve_coupled(s);
        else if (m >= s->coupled)
            map_apply(&s->factors[m].inverse, s->planes[m], s->modes[m]);
    transform(s, s->backward);
    for (size_t i = 0; i < count; i++)
        out[i] = s->modes[s->place[i / 2]][2 * (size_t)s->line[i / 2] + i % 2];
}

/* Does A keep the first mode to itself, on all lines? */
static bool separates(Scope *work, Separable *s, const ComplexCsr *a) {
    double complex *image = NEW(work, double complex, s->lines * s->length);
    double own = 0, other = 0;
    for (int i = 0; image && i < a->re.n; i++)
        for (size_t e = a->re.start[i]; e < a->re.start[i + 1]; e++)
            image[s->line[i] * s->length + s->place[i]] +=
                entry(a, e) * s->right[s->place[a->re.column[e]]];
    for (int k = 0; image && k < s->lines * s->length; k++) {
        double complex part = 0;
        for (int p = 0; p < s->length; p++)
            part += s->left[k % s->length + s->length * p] * image[k - k % s->length + p];
        *(k % s->length ? &other : &own) += cabs(part * part);
    }
    return other <= 1e-6 * own;
}

bool separable_inverse(Scope *scope, const Nesting *nesting, const Csr *a, const Csr *mass,
                       LinearMap *inverse) {
    Separable *s = nesting->lines && mass ? NEW(scope, Separable, 1) : NULL;
    if (!s)
        return false;
    s->scope = scope;
    Scope work = scope_beside(scope);
    ComplexCsr parts[2];
    bool ok = sort_into_lines(nesting, a->n / 2, s) && split_real_form(&work, a, &parts[0]) &&
              split_real_form(&work, mass, &parts[1]) && find_modes(&work, s, &parts[0], &parts[1]);
    if (ok) {
        Across across = {.a = &parts[0], .slot = NEW(&work, int, csr_count(&parts[0].re))};

        across.pattern = across.slot ? pattern_across(&work, s, &parts[0].re, across.slot) : NULL;
        s->forward = as_real_columns(scope, s->left, s->length);
        s->backward = as_real_columns(scope, s->right, s->length);
        s->planes = vectors_create(scope, 2 * s->length, 2 * (size_t)s->lines);
        s->modes = vectors_create(scope, s->length, 2 * (size_t)s->lines);
        s->factors = NEW(scope, Factors, s->length);
        ok = !failed(scope) &&
             factor_all(scope, s, &across,
                        separates(&work, s, &parts[0]) ? 1 : min_int(COUPLED_MODES, s->length));
    }
    scope_free(&work);
    *inverse = (LinearMap){apply, s, 0};
    return ok;
}
