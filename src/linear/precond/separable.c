#include "linear/precond/separable.h"

#include "backends/direct.h"
#include "linalg/vector.h"
#include "linear/precond/line_modes.h"

enum { MOST_VALUES = 2 * LONGEST_LINE };

typedef struct {
    LineModes modes;
    double **forward, **backward;  /* Y and X of each basis, as real rows */
    double **sources, **solutions; /* a plane for each mode */
    Factors *factors;
} Separable;

static void fill_real_rows(const double complex *matrix, size_t n, double *rows) {
    for (size_t k = 0; k < n * n; k++) {
        double *re = rows + 4 * n * (k % n) + 2 * (k / n), *im = re + 2 * n;
        re[0] = im[1] = creal(matrix[k]);
        re[1] = -cimag(matrix[k]);
        im[0] = cimag(matrix[k]);
    }
}

/* Which lines meet. `slot` gets the entry that each of A belongs to. */
static Csr *pattern_across(Scope *work, const LineModes *s, const Csr *a, int *slot) {
    Entry *entries = NEW(work, Entry, csr_count(a));
    for (int i = 0; entries && i < a->n; i++)
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            entries[e] = (Entry){s->line[i], s->line[a->column[e]], 0};
    Csr *pattern = entries ? csr_from_entries(work, s->lines, entries, csr_count(a)) : NULL;
    for (size_t e = 0; pattern && e < csr_count(a); e++)
        slot[e] = (int)csr_find(pattern, entries[e].row, entries[e].column);
    return pattern;
}

/* A mode on one line meets that mode on another by y A x. */
static void project(const LineModes *s, const ComplexCsr *a, const int *slot, int mode, double *re,
                    double *im) {
    const int n = s->length;
#pragma omp parallel for schedule(static)
    for (int line = 0; line < s->lines; line++)
        for (int p = 0; p < n; p++) {
            const int i = s->unknown[line * n + p];
            const double complex y = s->basis[s->basis_of[line]].left[mode + n * p];
            for (size_t e = a->re.start[i]; e < a->re.start[i + 1]; e++) {
                const int j = a->re.column[e];
                const double complex term =
                    y * complex_entry(a, e) *
                    s->basis[s->basis_of[s->line[j]]].right[s->place[j] + n * mode];
                re[slot[e]] += creal(term);
                im[slot[e]] += cimag(term);
            }
        }
}

static bool factor_planes(Scope *scope, Scope *work, const Separable *s, const ComplexCsr *a) {
    int *slot = NEW(work, int, csr_count(&a->re));
    Csr *re = slot ? pattern_across(work, &s->modes, &a->re, slot) : NULL;
    double *im = re ? NEW(work, double, csr_count(re)) : NULL;
    for (int mode = 0; im && mode < s->modes.length && !failed(scope); mode++) {
        vector_zero(re->value, csr_count(re));
        vector_zero(im, csr_count(re));
        project(&s->modes, a, slot, mode, re->value, im);
        const Csr *form = real_form(scope, re, im);
        const Operator plane = form ? csr_operator(form, false) : (Operator){0};
        if (form)
            direct_factor(scope, &plane, &s->factors[mode]);
    }
    return !failed(scope);
}

static void apply(void *state, double *out, const double *in) {
    const Separable *s = state;
    const LineModes *m = &s->modes;

    const size_t n = (size_t)m->length;
#pragma omp parallel for schedule(static)
    for (int k = 0; k < m->lines; k++) {
        const size_t line = (size_t)m->order[k];
        double values[MOST_VALUES], product[MOST_VALUES];
        for (size_t v = 0; v < 2 * n; v++)
            values[v] = in[2 * (size_t)m->unknown[line * n + v / 2] + v % 2];
        small_product(product, s->forward[m->basis_of[line]], values, 2 * m->length);
        for (size_t v = 0; v < 2 * n; v++)
            s->sources[v / 2][2 * line + v % 2] = product[v];
    }
#pragma omp parallel for schedule(dynamic)
    for (int mode = 0; mode < m->length; mode++)
        map_apply(&s->factors[mode].inverse, s->solutions[mode], s->sources[mode]);
#pragma omp parallel for schedule(static)
    for (int k = 0; k < m->lines; k++) {
        const size_t line = (size_t)m->order[k];
        double values[MOST_VALUES], product[MOST_VALUES];
        for (size_t v = 0; v < 2 * n; v++)
            values[v] = s->solutions[v / 2][2 * line + v % 2];
        small_product(product, s->backward[m->basis_of[line]], values, 2 * m->length);
        for (size_t v = 0; v < 2 * n; v++)
            out[2 * (size_t)m->unknown[line * n + v / 2] + v % 2] = product[v];
    }
}

static bool create_transforms(Scope *scope, Separable *s) {
    const LineModes *m = &s->modes;
    const size_t n = (size_t)m->length;
    s->forward = vectors_create(scope, m->basis_count, 4 * n * n);
    s->backward = vectors_create(scope, m->basis_count, 4 * n * n);
    s->sources = vectors_create(scope, m->length, 2 * (size_t)m->lines);
    s->solutions = vectors_create(scope, m->length, 2 * (size_t)m->lines);
    s->factors = NEW(scope, Factors, n);
    for (int b = 0; b < m->basis_count && !failed(scope); b++) {
        fill_real_rows(m->basis[b].left, n, s->forward[b]);
        fill_real_rows(m->basis[b].right, n, s->backward[b]);
    }
    return !failed(scope);
}

bool separable_inverse(Scope *scope, const WaveHelp *waves, const Csr *a, const Csr *mass,
                       LinearMap *inverse) {
    Separable *s = waves->lines && mass ? NEW(scope, Separable, 1) : NULL;
    WORK_SCOPE(work, scope);
    ComplexCsr parts[2];
    const bool ok = s && split_real_form(&work, a, &parts[0]) &&
                    split_real_form(&work, mass, &parts[1]) &&
                    find_line_modes(scope, waves, &parts[0], &parts[1], &s->modes) &&
                    create_transforms(scope, s) && factor_planes(scope, &work, s, &parts[0]);
    *inverse = (LinearMap){apply, s, 0};
    return ok;
}
