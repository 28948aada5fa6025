/* Smoothers that correct all unknowns from one residual: u += p(M^-1 A) M^-1 (f - A u). They need
 * only products with A, so they serve any operator, and run on threads. */
#include "base/machine.h"
#include "linalg/chebyshev.h"
#include "linalg/incomplete.h"
#include "linalg/sweep.h"
#include "linalg/vector.h"
#include "multigrid/blocks.h"
#include "multigrid/relaxation.h"

typedef struct {
    const double *diagonal; /* M^-1, if that is diagonal; */
    LinearMap inverse;      /* and otherwise this */
    double *residual, *solved, *step;
} Simultaneous;

/* step = keep step + gain M^-1 residual, and u += step */
static void advance(const Simultaneous *s, size_t size, double keep, double gain, double *u) {
    const double *diagonal = s->diagonal, *residual = s->residual, *solved = s->solved;
    double *step = s->step;
    if (!diagonal)
        map_apply(&s->inverse, s->solved, residual);
#pragma omp parallel for schedule(static) if (size > PARALLEL_MINIMUM)
    for (size_t i = 0; i < size; i++) {
        const double change = gain * (diagonal ? diagonal[i] * residual[i] : solved[i]);
        u[i] += step[i] = keep != 0 ? keep * step[i] + change : change;
    }
}

static void damped_sweep(const Relaxation *r, double *u, const double *f, bool reversed) {
    const Simultaneous *s = r->state;
    (void)reversed;
    operator_residual(&r->op, s->residual, u, f);
    advance(s, r->op.size, 0, r->omega, u);
}

static void polynomial_sweep(const Relaxation *r, double *u, const double *f, bool reversed) {
    const Simultaneous *s = r->state;
    ChebyshevStep step = {.spectrum = r->interval};
    (void)reversed;
    for (int k = 0; k < r->degree; k++) {
        step = next_chebyshev_step(step);
        operator_residual(&r->op, s->residual, u, f);
        advance(s, r->op.size, step.keep, step.gain, u);
    }
}

static Simultaneous *create(Scope *scope, Relaxation *r, bool is_diagonal) {
    Simultaneous *s = r->state = NEW(scope, Simultaneous, 1);
    double **v = vectors_create(scope, is_diagonal ? 2 : 3, r->op.size);
    if (!s || !v)
        return NULL;
    *s = (Simultaneous){.residual = v[0], .step = v[1], .solved = is_diagonal ? NULL : v[2]};
    r->sweep = damped_sweep;
    return s;
}

static bool has_node_blocks(const Relaxation *r) {
    return r->places->node;
}

static void solve_nodes(void *state, double *out, const double *in) {
    const Blocks *blocks = state;
    const Csr *members = blocks->members;
#pragma omp parallel for schedule(static) if (csr_count(members) > PARALLEL_MINIMUM)
    for (int b = 0; b < members->n; b++) {
        for (size_t m = members->start[b]; m < members->start[b + 1]; m++)
            blocks->in[m] = in[members->column[m]];
        block_solve(blocks, b);
        for (size_t m = members->start[b]; m < members->start[b + 1]; m++)
            out[members->column[m]] = blocks->out[m];
    }
}

/* M is the diagonal of `m`, or its block for each node. */
static bool invert_diagonal(Scope *scope, Relaxation *r, const Operator *m) {
    Simultaneous *s = create(scope, r, !has_node_blocks(r));
    if (!s || !has_node_blocks(r))
        return s && (s->diagonal = inverse_diagonal(scope, m, "Jacobi's method"));
    WORK_SCOPE(work, scope);
    Blocks *blocks = NEW(scope, Blocks, 1);
    long long *key = NEW(&work, long long, m->size);
    for (size_t i = 0; key && i < m->size; i++)
        key[i] = r->places->node[i];
    const Csr *members = failed(scope) ? NULL : group_by_key(scope, key, (int)m->size);
    if (!members || !blocks_create(scope, m, members, "Jacobi's method", blocks))
        return false;
    s->inverse = (LinearMap){solve_nodes, blocks, blocks->operations};
    r->operations += blocks->operations;
    return true;
}

bool damped_jacobi_setup(Scope *scope, Relaxation *r) {
    return invert_diagonal(scope, r, &r->op);
}

/* The sum of the magnitudes in each row, with the sign of its diagonal. */
static double *row_sizes(Scope *scope, const Relaxation *r) {
    const Csr *a = operator_csr(&r->op);
    double *size = NEW(scope, double, r->op.size);
    for (int i = 0; size && a && i < a->n; i++)
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            size[i] += fabs(a->value[e]);
    for (int i = 0; size && a && i < a->n; i++)
        size[i] = copysign(size[i], csr_at(a, i, i));
    if (size && r->a)
        stencil_row_sizes(r->a, size);
    return size;
}

/* The couplings to other nodes go to the diagonal, in magnitude. */
static bool l1_blocks(Scope *scope, Relaxation *r) {
    Csr *m = csr_copy(scope, operator_csr(&r->op));
    for (int i = 0; m && i < m->n; i++) {
        double *diagonal = &m->value[csr_find(m, i, i)], others = 0;
        for (size_t e = m->start[i]; e < m->start[i + 1]; e++)
            others += r->places->node[m->column[e]] != r->places->node[i] ? fabs(m->value[e]) : 0;
        *diagonal += copysign(others, *diagonal);
    }
    const Operator heavier = m ? csr_operator(m, false) : r->op;
    return m && invert_diagonal(scope, r, &heavier);
}

bool l1_jacobi_setup(Scope *scope, Relaxation *r) {
    if (has_node_blocks(r))
        return l1_blocks(scope, r);
    Simultaneous *s = create(scope, r, true);
    double *size = s ? row_sizes(scope, r) : NULL;
    for (size_t i = 0; size && i < r->op.size; i++)
        size[i] = size[i] != 0 ? 1 / size[i] : 0;
    return size && (s->diagonal = size);
}

/* Power steps fall short of the radius, and an eigenvalue beyond the interval would grow. On a
 * Laplacian, the frequencies that a grid of twice the spacing lacks begin at 1 / 2d of the top. */
Interval high_frequencies(double estimate, double bound, int dim) {
    const double margin = 1.15;
    const double top = fmin(margin * estimate, bound);
    return (Interval){top / (2 * (dim ? dim : 2)), top};
}

static Interval estimate_interval(Scope *scope, const Relaxation *r) {
    enum { POWER_STEPS = 12 };
    const Simultaneous *s = r->state;
    const size_t size = r->op.size;
    WORK_SCOPE(work, scope);
    double *bounds = s->diagonal ? row_sizes(&work, r) : NULL, *x = s->step;
    if (bounds)
        vector_multiply(bounds, bounds, s->diagonal, size); /* Gershgorin's */
    operator_random(&r->op, x, 1);
    double radius = vector_norm(x, size);
    for (int step = 0; step < POWER_STEPS && radius > 0; step++) {
        vector_scale(x, 1 / radius, x, size);
        operator_apply(&r->op, s->residual, x);
        if (s->diagonal)
            vector_multiply(x, s->diagonal, s->residual, size);
        else
            map_apply(&s->inverse, x, s->residual);
        radius = vector_norm(x, size);
    }
    return high_frequencies(radius, bounds ? vector_max(bounds, size) : HUGE_VAL,
                            r->a ? r->a->layout.dim : r->places->dim);
}

bool chebyshev_smoother_setup(Scope *scope, Relaxation *r) {
    if (!damped_jacobi_setup(scope, r))
        return false;
    if (r->interval.high == 0)
        r->interval = estimate_interval(scope, r);
    r->sweep = polynomial_sweep;
    r->operations = r->degree * (r->operations + 2 * (double)r->op.unknowns);
    return !failed(scope);
}

bool sparse_ilu_setup(Scope *scope, Relaxation *r) {
    Simultaneous *s = create(scope, r, false);
    IncompleteFactors factors;
    if (!s || !incomplete_factors(scope, operator_csr(&r->op),
                                  (IncompleteOptions){.drop_tolerance = HUGE_VAL}, &factors))
        return false;
    s->inverse = factors.inverse;
    r->operations += factors.inverse.operations;
    return isfinite(factors.shift) ||
           refuse(scope, "the ilu smoother meets a bad pivot in row %d, and no shift mends it",
                  factors.bad_row + 1);
}
