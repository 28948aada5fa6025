/* Preconditioners made from entries of the matrix: its diagonal, its three middle diagonals, and
 * incomplete factors. */
#include "solvers/solver.h"

#include "linalg/band.h"
#include "linalg/compact.h"
#include "linalg/sweep.h"
#include "linalg/vector.h"

#include <math.h>
#include <string.h>

typedef struct {
    const double *inverse;
    size_t size;
} Diagonal;

static void apply_diagonal(void *state, double *out, const double *in) {
    const Diagonal *d = state;
    vector_multiply(out, d->inverse, in, d->size);
}

bool diagonal_setup(Solver *solver) {
    Diagonal *d = NEW(solver->scope, Diagonal, 1);
    if (!d)
        return false;
    *d = (Diagonal){inverse_diagonal(solver->scope, solver->a, "Jacobi's method"), solver->a->size};
    solver->inverse = (LinearMap){apply_diagonal, d, (double)solver->a->unknowns};
    return d->inverse;
}

bool tridiagonal_setup(Solver *solver) {
    Scope *scope = solver->scope;
    Compact compact;
    if (!operator_compact(scope, solver->a, &compact))
        return false;
    const int n = compact.matrix->n;
    Csr *t = csr_create(scope, n, 3 * (size_t)n);
    for (int i = 0; t && i < n; i++) {
        t->start[i + 1] = t->start[i];
        for (int j = i - (i > 0); j <= i + (i < n - 1); j++)
            csr_row_add(t, t->start[i], &t->start[i + 1], j, csr_at(compact.matrix, i, j));
    }
    BandOrder order;
    bool singular = false;
    if (!t || !band_order(scope, t, &order) ||
        !band_factor(scope, t, order, &solver->inverse, &singular))
        return false;
    if (singular && !solver->a->singular)
        return refuse(scope, "the tridiagonal part of the matrix is singular; try --precond ilu");
    return compact_lift(scope, &compact, &solver->inverse);
}

/* L and U in the places of A. For a symmetric A, U = D L^T, which is incomplete Cholesky. */
typedef struct {
    Csr *lu;
    size_t *pivot;
} Incomplete;

static void apply_incomplete(void *state, double *out, const double *in) {
    const Incomplete *f = state;
    const Csr *lu = f->lu;
    for (int i = 0; i < lu->n; i++) {
        double sum = in[i];
        for (size_t e = lu->start[i]; e < f->pivot[i]; e++)
            sum -= lu->value[e] * out[lu->column[e]];
        out[i] = sum;
    }
    for (int i = lu->n - 1; i >= 0; i--) {
        double sum = out[i];
        for (size_t e = f->pivot[i] + 1; e < lu->start[i + 1]; e++)
            sum -= lu->value[e] * out[lu->column[e]];
        out[i] = sum / lu->value[f->pivot[i]];
    }
}

static void eliminate_row(const Incomplete *f, int i) {
    const Csr *lu = f->lu;
    for (size_t e = lu->start[i]; e < f->pivot[i]; e++) {
        const int k = lu->column[e];
        const double factor = lu->value[e] /= lu->value[f->pivot[k]];
        for (size_t own = e + 1, above = f->pivot[k] + 1;
             own < lu->start[i + 1] && above < lu->start[k + 1];)
            if (lu->column[own] == lu->column[above])
                lu->value[own++] -= factor * lu->value[above++];
            else
                ++*(lu->column[own] < lu->column[above] ? &own : &above);
    }
}

/* Factors A with each diagonal entry moved from zero by `shift` times its size. Returns the row
 * of a bad pivot, or -1. `sign`, if not 0, is the sign that all pivots must have. */
static int factor(const Incomplete *f, const Csr *a, double shift, double sign) {
    memcpy(f->lu->value, a->value, csr_count(a) * sizeof *a->value);
    for (int i = 0; i < a->n; i++) {
        f->pivot[i] = (size_t)csr_find(a, i, i);
        double *pivot = &f->lu->value[f->pivot[i]];
        const double size = *pivot != 0
                                ? fabs(*pivot)
                                : vector_max(a->value + a->start[i], a->start[i + 1] - a->start[i]);
        *pivot += copysign(shift * size, *pivot);
        eliminate_row(f, i);
        if (!((sign != 0 ? sign * *pivot : fabs(*pivot)) > 1e-10 * size) || !isfinite(*pivot))
            return i;
    }
    return -1;
}

bool incomplete_setup(Solver *solver) {
    Scope *scope = solver->scope;
    const bool definite =
        solver->method.precond == PRECOND_IC || solver->kind->traits & NEEDS_SYMMETRY;
    const char *name = precond_kinds[solver->method.precond].choice.name;
    Incomplete *f = NEW(scope, Incomplete, 1);
    Compact compact;
    if (!f || !operator_compact(scope, solver->a, &compact))
        return false;
    const Csr *a = compact.matrix;
    *f = (Incomplete){csr_copy(scope, a), NEW(scope, size_t, a->n)};
    if (failed(scope))
        return false;
    const double sign = definite ? operator_sign(solver->a) : 0;
    const int first_bad = factor(f, a, 0, sign);
    double shift = 0;
    for (int bad = first_bad; bad >= 0; bad = factor(f, a, shift, sign)) {
        shift = shift > 0 ? 4 * shift : 1e-3;
        if (shift > 100)
            return refuse(
                scope,
                "%s meets a bad pivot in row %d, and no shift mends it%s; try --solver direct",
                name, bad + 1, definite ? ", as the matrix is not definite" : "");
    }
    if (first_bad >= 0) {
        warn(scope, "%s met a bad pivot in row %d, so the diagonal was shifted by %g times itself",
             name, first_bad + 1, shift);
        solver->details = text_format(scope, ", shift %g", shift);
    }
    solver->inverse = (LinearMap){apply_incomplete, f, 2 * (double)csr_count(a)};
    return compact_lift(scope, &compact, &solver->inverse);
}
