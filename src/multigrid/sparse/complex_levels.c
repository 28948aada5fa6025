#include "multigrid/sparse/complex_levels.h"

#include "base/machine.h"
#include "linalg/complex.h"
#include "linalg/products.h"
#include "linalg/vector.h"
#include "multigrid/sparse/coarsenings.h"

#include <math.h>

enum { MOST_LEVELS = 40 };

typedef struct {
    ComplexCsr a;
    const Csr *p, *r;
    double *inverse; /* omega over the diagonal */
    double *spare;
    const int *order; /* of the rows in a sweep */
    bool is_jacobi;
} ComplexLevel;

static inline void row_residual(const ComplexCsr *a, int i, const double *u, const double *f,
                                double r[2]) {
    double re = f[2 * (size_t)i], im = f[2 * (size_t)i + 1];
    for (size_t e = a->re.start[i]; e < a->re.start[i + 1]; e++) {
        const double *x = u + 2 * (size_t)a->re.column[e];
        re -= a->re.value[e] * x[0] - a->im.value[e] * x[1];
        im -= a->re.value[e] * x[1] + a->im.value[e] * x[0];
    }
    r[0] = re;
    r[1] = im;
}

static void find_residual(const ComplexLevel *s, const double *u, const double *f) {
#pragma omp parallel for schedule(static) if (s->a.re.n > PARALLEL_MINIMUM / 8)
    for (int i = 0; i < s->a.re.n; i++)
        row_residual(&s->a, i, u, f, s->spare + 2 * (size_t)i);
}

static void sweep(const ComplexLevel *s, double *u, const double *f, bool reversed) {
    const int n = s->a.re.n;
    if (s->is_jacobi)
        find_residual(s, u, f);
    for (int k = 0; k < n; k++) {
        const size_t i = (size_t)s->order[reversed ? n - 1 - k : k];
        const double *d = s->inverse + 2 * i;
        double *r = s->spare + 2 * i;
        if (!s->is_jacobi)
            row_residual(&s->a, (int)i, u, f, r);
        u[2 * i] += d[0] * r[0] - d[1] * r[1];
        u[2 * i + 1] += d[0] * r[1] + d[1] * r[0];
    }
}

static double run_pass(Level *level, double *u, const double *f, Pass pass) {
    const ComplexLevel *s = level->state;
    if (pass.from_zero)
        vector_zero(u, level->a.size);
    if (pass.interpolate)
        csr_multiply_add(s->p, u, u, level->coarser->u);
    for (int k = 0; k < pass.sweeps; k++)
        sweep(s, u, f, pass.reversed);
    if (pass.restricts) {
        find_residual(s, u, f);
        csr_multiply_add(s->r, level->coarser->f, NULL, s->spare);
    }
    return 0;
}

static double complex entry(const ComplexCsr *a, size_t e) {
    return complex_of(a->re.value[e], a->im.value[e]);
}

/* A real diffusion with the same strong couplings: each row is turned until they are negative. */
static const Csr *real_likeness(Scope *scope, const ComplexCsr *a) {
    Csr *like = csr_copy(scope, &a->re);
    for (int i = 0; like && i < like->n; i++) {
        const size_t own = (size_t)csr_find(like, i, i);
        double complex others = 0;
        for (size_t e = like->start[i]; e < like->start[i + 1]; e++)
            others -= e == own ? 0 : entry(a, e);
        const double complex turn = cabs(others) > 0 ? conj(others) / cabs(others) : 1;
        for (size_t e = like->start[i]; e < like->start[i + 1]; e++)
            like->value[e] = creal(turn * entry(a, e));
        like->value[own] = fmax(cabs(entry(a, own)), cabs(others));
    }
    return like;
}

/* What takes real parts to real parts. */
static const Csr *between_real_parts(Scope *scope, const Csr *whole) {
    Csr *p = whole ? csr_create(scope, whole->n / 2, csr_count(whole)) : NULL;
    size_t end = 0;
    for (int i = 0; p && i < p->n; p->start[++i] = end)
        for (size_t e = whole->start[2 * (size_t)i]; e < whole->start[2 * (size_t)i + 1]; e++)
            if (whole->column[e] % 2 == 0)
                csr_row_add(p, p->start[i], &end, whole->column[e] / 2, whole->value[e]);
    if (p)
        p->columns = whole->columns / 2;
    return p;
}

static const Csr *find_prolongation(Scope *scope, const LinearSystem *system, const ComplexCsr *a,
                                    int nested_level) {
    if (nested_level >= 0)
        return between_real_parts(
            scope, system->nesting.prolongation(scope, system->nesting.origin, nested_level));
    const Csr *like = real_likeness(scope, a);
    return like ? classical_prolongation(scope, like, false) : NULL;
}

/* Leaves the coarser matrix in `a`. */
static bool equip_level(Scope *scope, Scope *work, Level *level, const SparseOptions *o,
                        const Csr *p, ComplexCsr *a) {
    ComplexLevel *s = level->state = NEW(scope, ComplexLevel, 1);
    Csr *both = real_form(scope, p, NULL);
    const Csr *r = csr_transpose(work, p);
    if (!s || !both || !r)
        return false;
    both->columns = 2 * p->columns;
    *s = (ComplexLevel){.a = *a,
                        .p = both,
                        .r = csr_transpose(scope, both),
                        .inverse = NEW(scope, double, level->a.size),
                        .spare = NEW(scope, double, level->a.size),
                        .is_jacobi = o->smoother == RELAX_JACOBI};
    const Csr *couplings = o->order == SWEEP_DOWNSTREAM ? real_likeness(work, a) : &a->re;
    s->order = couplings ? sweep_order(scope, couplings, o->order) : NULL;
    Csr *re = csr_triple_product(work, r, &a->re, p), *im = csr_triple_product(work, r, &a->im, p);
    if (failed(scope))
        return false;
    for (int i = 0; i < a->re.n; i++) {
        const double complex diagonal = entry(a, (size_t)csr_find(&a->re, i, i)),
                             inverse = diagonal != 0 ? o->omega / diagonal : 0;
        s->inverse[2 * (size_t)i] = creal(inverse);
        s->inverse[2 * (size_t)i + 1] = cimag(inverse);
    }
    level->pass = run_pass;
    level->smoother = s->is_jacobi ? "jacobi" : "gs";
    level->sweep_operations = level->residual_operations + 8.0 * a->re.n;
    level->transfer_operations = 4 * (double)csr_count(both);
    csr_sort_rows(re);
    csr_sort_rows(im);
    const Csr *with_diagonal = csr_add(work, 1, re, 0, NULL);
    return with_diagonal && join_parts(scope, with_diagonal, im, a);
}

Multigrid *complex_multigrid(Scope *scope, const LinearSystem *system, const Csr *form,
                             const SparseOptions *o) {
    Multigrid *mg = NEW(scope, Multigrid, 1);
    ComplexCsr a;
    if (!mg || !split_real_form(scope, form, &a))
        return NULL;
    mg->shape = o->shape;
    Level **link = &mg->finest;
    for (int depth = 0; (*link = NEW(scope, Level, 1)); depth++, link = &(*link)->coarser) {
        const size_t size = 2 * (size_t)a.re.n;
        **link = (Level){.a = {.size = size, .unknowns = size},
                         .residual_operations = 8 * (double)csr_count(&a.re)};
        Scope work = scope_beside(scope);
        const bool goes_on =
            depth + 1 < (o->levels ? o->levels : MOST_LEVELS) && !is_too_small(o, depth, a.re.n);
        const Csr *p =
            goes_on
                ? find_prolongation(&work, system, &a,
                                    o->uses_nesting && depth < system->nesting.count ? depth : -1)
                : NULL;
        const bool has_coarser =
            p && p->columns > 0 && p->columns < p->n && equip_level(scope, &work, *link, o, p, &a);
        scope_free(&work);
        if (!has_coarser)
            break;
    }
    Csr *coarsest = failed(scope) ? NULL : real_form(scope, &a.re, a.im.value);
    if (!coarsest || !*link)
        return NULL;
    /* A singular matrix is shifted a little. */
    for (int i = 0; system->a.singular && i < coarsest->n; i++)
        coarsest->value[csr_find(coarsest, i, i)] *= 1 + 1e-9;
    (*link)->a = csr_operator(coarsest, false);
    return multigrid_finish(scope, mg) ? mg : NULL;
}
