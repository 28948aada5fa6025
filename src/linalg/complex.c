#include "linalg/complex.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "kernels/kernels.h"
#include "linalg/vector.h"

#include <math.h>

bool is_complex_linear(const Csr *form) {
    for (int i = 0; form->n % 2 == 0 && i < form->n; i++) {
        const double size =
            largest_magnitude(form->value + form->start[i], form->start[i + 1] - form->start[i]);
        for (size_t e = form->start[i]; e < form->start[i + 1]; e++) {
            const int j = form->column[e];
            const double mirror = ((i + j) % 2 ? -1 : 1) * csr_at(form, i ^ 1, j ^ 1);
            if (fabs(form->value[e] - mirror) > ROUNDING * size)
                return false;
        }
    }
    return form->n % 2 == 0;
}

bool split_real_form(Scope *scope, const Csr *form, ComplexCsr *a) {
    WORK_SCOPE(work, scope);
    Csr *pattern = csr_create(&work, form->n / 2, csr_count(form));
    size_t end = 0;
    for (int i = 0; pattern && i < form->n; i++) {
        for (size_t e = form->start[i]; e < form->start[i + 1]; e++)
            csr_row_add(pattern, pattern->start[i / 2], &end, form->column[e] / 2, 0);
        pattern->start[i / 2 + 1] = end;
    }
    const Csr *re = pattern ? csr_copy(scope, pattern) : NULL;
    double *im = NEW(scope, double, end);
    if (!re || !im)
        return false;
    for (int i = 0; i < form->n; i++)
        for (size_t e = form->start[i], at = re->start[i / 2]; e < form->start[i + 1]; e++) {
            const int j = form->column[e];
            while (re->column[at] < j / 2)
                at++;
            ((i + j) % 2 ? im : re->value)[at] += (i % 2 < j % 2 ? -0.5 : 0.5) * form->value[e];
        }
    *a = (ComplexCsr){*re, *re};
    a->im.value = im;
    return true;
}

bool join_parts(Scope *scope, const Csr *re, const Csr *im, ComplexCsr *a) {
    const Csr *first = csr_add(scope, 1, re, 0, im), *second = csr_add(scope, 0, re, 1, im);
    if (first && second)
        *a = (ComplexCsr){*first, *second};
    return first && second;
}

Csr *real_form(Scope *scope, const Csr *re, const double *im) {
    Csr *form = csr_create(scope, 2 * re->n, (im ? 4 : 2) * csr_count(re));
    size_t end = 0;
    for (int i = 0; form && i < form->n; form->start[++i] = end)
        for (size_t e = re->start[i / 2]; e < re->start[i / 2 + 1]; e++)
            for (int part = 0; part < 2; part++) {
                /* a + ib becomes [a -b; b a]. */
                const double imaginary = im ? (1 - 2 * part) * im[e] : 0;
                const double value = part == i % 2 ? re->value[e] : imaginary;
                if (value == 0 && part != i % 2)
                    continue;
                form->column[end] = 2 * re->column[e] + part;
                form->value[end++] = value;
            }
    if (form)
        form->is_complex = true;
    return form;
}

/* B i is B with the two columns of each block exchanged, and one of them negated. */
Csr *real_form_add(Scope *scope, const Csr *a, double complex c, const Csr *b) {
    WORK_SCOPE(work, scope);
    Csr *scaled = csr_create(&work, a->n, 2 * (b ? csr_count(b) : (size_t)a->n));
    size_t end = 0;
    for (int i = 0; scaled && i < a->n; scaled->start[++i] = end)
        for (size_t e = b ? b->start[i] : 0; e < (b ? b->start[i + 1] : 1); e++) {
            const int j = b ? b->column[e] : i;
            const double value = b ? b->value[e] : 1;
            csr_row_add(scaled, scaled->start[i], &end, j, creal(c) * value);
            if (cimag(c) != 0)
                csr_row_add(scaled, scaled->start[i], &end, j ^ 1,
                            (j % 2 ? 1 : -1) * cimag(c) * value);
        }
    Csr *sum = scaled ? csr_add(scope, 1, a, 1, scaled) : NULL;
    if (sum)
        sum->is_complex = true;
    return sum;
}

void complex_scale(double *out, double complex c, const double *x, size_t size) {
    for (size_t i = 0; i < size; i += 2) {
        const double re = x[i], im = x[i + 1];
        out[i] = creal(c) * re - cimag(c) * im;
        out[i + 1] = creal(c) * im + cimag(c) * re;
    }
}

static void add_multiple(double *restrict out, double re, double im, const double *restrict x,
                         size_t size) {
    for (size_t i = 0; i < size; i += 2) {
        out[i] += re * x[i] - im * x[i + 1];
        out[i + 1] += re * x[i + 1] + im * x[i];
    }
}

void complex_add(double *out, double complex c, const double *x, size_t size) {
    add_multiple(out, creal(c), cimag(c), x, size);
}

double complex complex_dot(const double *x, const double *y, size_t size) {
    double straight[2] = {0}, crossed[2] = {0};
    for (size_t i = 0; i < size; i += 2)
        for (size_t part = 0; part < 2; part++) {
            straight[part] += x[i + part] * y[i + part];
            crossed[part] += x[i + part] * y[i + 1 - part];
        }
    return complex_of(straight[0] + straight[1], crossed[0] - crossed[1]);
}

void complex_dots(double complex *out, double *const *x, int count, const double *y, size_t size) {
#pragma omp parallel for schedule(static) if (size > PARALLEL_MINIMUM)
    for (int k = 0; k < count; k++)
        out[k] = complex_dot(x[k], y, size);
}

/* The sums with the real and with the imaginary parts of c are real ones, for the fast kernel. */
static void accumulate_group(double *out, const double complex *c, double *const *x, int count,
                             size_t size) {
    Terms re = {.constant = true}, im = {.constant = true};
    for (int k = 0; k < count; k++) {
        terms_add_constant(&re, creal(c[k]), x[k]);
        terms_add_constant(&im, cimag(c[k]), x[k]);
    }
#pragma omp parallel for schedule(static) if (size > PARALLEL_MINIMUM)
    for (size_t start = 0; start < size; start += BLOCK) {
        const int length = (int)(size - start < BLOCK ? size - start : BLOCK);
        double straight[BLOCK], turned[BLOCK];
        kernels()->sum(straight, NULL, &re, start, length);
        kernels()->sum(turned, NULL, &im, start, length);
        for (size_t i = 0; i + 1 < (size_t)length; i += 2) {
            out[start + i] += straight[i] - turned[i + 1];
            out[start + i + 1] += straight[i + 1] + turned[i];
        }
    }
}

void complex_accumulate(double *out, const double complex *c, double *const *x, int count,
                        size_t size) {
    enum { GROUP = 8 };
    for (int k = 0; k < count; k += GROUP)
        accumulate_group(out, c + k, x + k, count - k < GROUP ? count - k : GROUP, size);
}
