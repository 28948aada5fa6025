#include "linalg/complex.h"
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
    return relaxer_create(scope, matrix.a, matrix.node, o.settings.omega, NULL, &own->relaxer)
               ? own
               : NULL;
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

/* A complex matrix is swept in its real form, by nodes. */
static void *create_textbook(Scope *scope, LevelMatrix m, SweepOptions o, double *operations) {
    Relaxation *own = NEW(scope, Relaxation, 1);
    const Csr *a = m.imaginary ? real_form(scope, m.a, m.imaginary->value) : csr_copy(scope, m.a);
    if (!own || !a)
        return NULL;
    const Operator op = csr_operator(a, false);
    if (!relaxation_create(scope, o.smoother, &op, o.places, o.settings, own))
        return NULL;
    *operations = own->operations - operator_operations(&op);
    return own;
}

static void textbook_residual(const void *state, Sweeps s) {
    operator_residual(&((const Relaxation *)state)->op, s.spare, s.u, s.f);
}

static void textbook_sweeps(const void *state, Sweeps s) {
    const Relaxation *own = state;
    if (s.from_zero)
        vector_zero(s.u, own->op.size);
    for (int k = 0; k < s.count; k++)
        own->sweep(own, s.u, s.f, s.reversed);
}

const SparseSmoother textbook_smoother = {
    .create = create_textbook, textbook_sweeps, textbook_residual};
