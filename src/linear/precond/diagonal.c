/* Preconditioners made from entries of the matrix: its diagonal, and its three middle diagonals. */
#include "linalg/band.h"
#include "linalg/compact.h"
#include "linalg/vector.h"
#include "linear/solver.h"

typedef struct {
    const double *inverse;
    size_t size;
} Diagonal;

static void apply_diagonal(void *state, double *out, const double *in) {
    const Diagonal *d = state;
    vector_multiply(out, d->inverse, in, d->size);
}

bool advise_on_zero_diagonal(const Solver *solver) {
    return advise(solver->scope, solver->kind->iterate
                                     ? "; try --precond ilu or none, or --solver direct"
                                     : "; try --solver gmres or direct");
}

bool diagonal_setup(Solver *solver) {
    Diagonal *d = NEW(solver->scope, Diagonal, 1);
    if (!d)
        return false;
    *d = (Diagonal){inverse_diagonal(solver->scope, solver->a, "Jacobi's method"), solver->a->size};
    solver->inverse = (LinearMap){apply_diagonal, d, (double)solver->a->unknowns};
    return d->inverse || advise_on_zero_diagonal(solver);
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
