#include "linalg/vector.h"
#include "multigrid/sparse/hierarchy.h"

static void *create_relaxer(Scope *scope, LevelMatrix matrix, SweepOptions o, double *operations) {
    Relaxer *relaxer = NEW(scope, Relaxer, 1);
    *operations = 2.0 * matrix.a->n;
    return relaxer && relaxer_create(scope, matrix.a, o.kind, o.omega, relaxer) ? relaxer : NULL;
}

static void relax(const void *relaxer, Sweeps s) {
    for (int left = s.count; left > 0; left--) {
        const double *from = left % 2 ? s.spare : s.u;
        double *to = left % 2 ? s.u : s.spare;
        if (left == s.count && s.from_zero)
            relax_from_zero(relaxer, to, s.f);
        else if (s.reversed)
            relax_backward(relaxer, to, from, s.f);
        else
            relax_forward(relaxer, to, from, s.f);
    }
}

static void residual_of_relaxer(const void *relaxer, Sweeps s) {
    if (s.from_zero && s.count == 1)
        residual_after_first_sweep(relaxer, s.spare, s.u);
    else
        relaxer_residual(relaxer, s.spare, s.u, s.f);
}

const SparseSmoother point_smoother = {NULL,
                                       create_relaxer,
                                       relax,
                                       residual_of_relaxer,
                                       .alternates = true,
                                       .takes_unsorted_rows = true};

typedef struct {
    Operator a;
    const Sweep *sweep;
    double omega;
} Ordered;

static void *create_ordered(Scope *scope, LevelMatrix matrix, SweepOptions o, double *operations) {
    Ordered *own = NEW(scope, Ordered, 1);
    const Csr *a = csr_copy(scope, matrix.a);
    *operations = 2.0 * matrix.a->n;
    if (!own || !a)
        return NULL;
    *own = (Ordered){csr_operator(a, false), .omega = o.omega};
    own->sweep = sweep_create(scope, &own->a, o.order);
    return own->sweep ? own : NULL;
}

static void sweep_in_order(const void *state, Sweeps s) {
    const Ordered *own = state;
    if (s.from_zero)
        vector_zero(s.u, own->a.size);
    for (int k = 0; k < s.count; k++)
        sweep_run(own->sweep, s.u, s.f, own->omega, s.reversed);
}

static void residual_of_ordered(const void *state, Sweeps s) {
    operator_residual(&((const Ordered *)state)->a, s.spare, s.u, s.f);
}

const SparseSmoother ordered_smoother = {
    .create = create_ordered, sweep_in_order, residual_of_ordered};
