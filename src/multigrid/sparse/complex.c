/* Gauss-Seidel in complex arithmetic. On the real form it would diverge wherever the imaginary part
 * of the diagonal is the larger. */
#include "linalg/complex.h"
#include "base/machine.h"
#include "linalg/vector.h"
#include "multigrid/sparse/hierarchy.h"

typedef struct {
    ComplexCsr a;
    double *inverse; /* omega over the diagonal */

} ComplexSweeps;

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

static void find_residual(const void *state, Sweeps s) {
    const ComplexCsr *a = &((const ComplexSweeps *)state)->a;
#pragma omp parallel for schedule(static) if (csr_count(&a->re) > PARALLEL_MINIMUM)
    for (int i = 0; i < a->re.n; i++)
        row_residual(a, i, s.u, s.f, s.spare + 2 * (size_t)i);
}

static void sweep(const ComplexSweeps *own, Sweeps s) {
    const int n = own->a.re.n;

    for (int k = 0; k < n; k++) {
        const size_t i = (size_t)(s.reversed ? n - 1 - k : k);
        const double *d = own->inverse + 2 * i;
        double *r = s.spare + 2 * i;
        row_residual(&own->a, (int)i, s.u, s.f, r);
        s.u[2 * i] += d[0] * r[0] - d[1] * r[1];
        s.u[2 * i + 1] += d[0] * r[1] + d[1] * r[0];
    }
}

static void smooth(const void *state, Sweeps s) {
    const ComplexSweeps *own = state;
    if (s.from_zero)
        vector_zero(s.u, 2 * (size_t)own->a.re.n);
    for (int k = 0; k < s.count; k++)
        sweep(own, s);
}

static double complex entry(LevelMatrix m, size_t e) {
    return complex_of(m.a->value[e], m.imaginary->value[e]);
}

/* Each row is turned until its couplings are negative. */
const Csr *real_likeness(Scope *scope, LevelMatrix a) {
    Csr *like = csr_copy(scope, a.a);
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

static void *create(Scope *scope, LevelMatrix m, SweepOptions o, double *operations) {
    const int n = m.a->n;
    ComplexSweeps *own = NEW(scope, ComplexSweeps, 1);
    const Csr *re = csr_copy(scope, m.a);
    double *im = NEW(scope, double, csr_count(m.a)), *inverse = NEW(scope, double, 2 * (size_t)n);
    *operations = 8.0 * n;
    if (failed(scope))
        return NULL;
    vector_copy(im, m.imaginary->value, csr_count(re));
    for (int i = 0; i < n; i++) {
        const double complex diagonal = entry(m, (size_t)csr_find(re, i, i));
        const double complex step = diagonal != 0 ? o.settings.omega / diagonal : 0;
        inverse[2 * (size_t)i] = creal(step);
        inverse[2 * (size_t)i + 1] = cimag(step);
    }
    *own = (ComplexSweeps){{*re, *re}, inverse};
    own->a.im.value = im;
    return failed(scope) ? NULL : own;
}

const SparseSmoother complex_smoother = {.create = create, smooth, find_residual};
