#include "linalg/vector.h"
#include "multigrid/sparse/hierarchy.h"
#include "multigrid/sparse/relax.h"

typedef struct {
    Relaxer relaxer;
    /* Rounded weights keep the sum of a row, but not the rigid motions of a body. The residual of a
     * smooth u would then be all error, so a system that is revisited keeps its matrix. */
    const Csr *exact;
} Coloured;

static void *create_coloured(Scope *scope, LevelMatrix matrix, SweepOptions o, double *operations) {
    Coloured *own = NEW(scope, Coloured, 1);
    *operations = 2.0 * matrix.a->n;
    if (!own || (o.is_revisited && !(own->exact = csr_copy(scope, matrix.a))))
        return NULL;
    return relaxer_create(scope, matrix.a, o.omega, NULL, &own->relaxer) ? own : NULL;
}

static void coloured_sweeps(const void *state, Sweeps s) {
    const Coloured *own = state;
    if (s.from_zero)
        relax_from_zero(&own->relaxer, s.u, s.f);
    for (int k = s.from_zero; k < s.count; k++)
        relax_sweep(&own->relaxer, s.u, s.f, s.reversed);
}

static void coloured_residual(const void *state, Sweeps s) {
    const Coloured *own = state;
    if (s.from_zero && s.count == 1)
        residual_after_first_sweep(&own->relaxer, s.spare, s.u);
    else if (!s.from_zero && own->exact)
        csr_residual(own->exact, s.spare, s.u, s.f);
    else
        relaxer_residual(&own->relaxer, s.spare, s.u, s.f);
}

const SparseSmoother coloured_smoother = {NULL, create_coloured, coloured_sweeps, coloured_residual,
                                          .takes_unsorted_rows = true};

typedef struct {
    Operator a;
    const Sweep *sweep;    /* for Gauss-Seidel */
    const double *inverse; /* of the diagonal, for Jacobi */
    double omega;
} Textbook;

static void *create_textbook(Scope *scope, LevelMatrix matrix, SweepOptions o, double *operations) {
    Textbook *own = NEW(scope, Textbook, 1);
    const Csr *a = csr_copy(scope, matrix.a);
    *operations = 2.0 * matrix.a->n;
    if (!own || !a)
        return NULL;
    *own = (Textbook){csr_operator(a, false), .omega = o.omega};
    if (o.kind == RELAX_JACOBI)
        own->inverse = inverse_diagonal(scope, &own->a, "Jacobi's method");
    else
        own->sweep = sweep_create(scope, &own->a, o.order);
    return failed(scope) ? NULL : own;
}

static void textbook_residual(const void *state, Sweeps s) {
    operator_residual(&((const Textbook *)state)->a, s.spare, s.u, s.f);
}

/* u += omega D^-1 (f - A u) */
static void jacobi_sweep(const Textbook *own, Sweeps s) {
    textbook_residual(own, s);
    vector_multiply(s.spare, s.spare, own->inverse, own->a.size);
    vector_mix(s.u, 1, s.u, own->omega, s.spare, own->a.size);
}

static void textbook_sweeps(const void *state, Sweeps s) {
    const Textbook *own = state;
    if (s.from_zero)
        vector_zero(s.u, own->a.size);
    for (int k = 0; k < s.count; k++)
        if (own->sweep)
            sweep_run(own->sweep, s.u, s.f, own->omega, s.reversed);
        else
            jacobi_sweep(own, s);
}

const SparseSmoother textbook_smoother = {
    .create = create_textbook, textbook_sweeps, textbook_residual};
