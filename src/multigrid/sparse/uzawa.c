/* Uzawa's smoother for [A G; D C] [u; p] = [f; g] (Drzisga, John, Ruede, Wohlmuth and Zulehner,
 * 2018):
 *
 *     a Gauss-Seidel sweep each way on A u = f - G p
 *     p += omega (g - D u - C p) / S, where S is the diagonal of C - D diag(A)^-1 G
 */
#include "linalg/products.h"
#include "linalg/vector.h"
#include "multigrid/sparse/hierarchy.h"

/* docs/tuning.md has the measurements behind these. */
static const double omega = 0.3, least_diagonal = 0.7;

typedef struct {
    size_t primal, multipliers;
    Relaxer relaxer;
    const Csr *gradient, *constraint; /* G, and [D C] */
    double *step;                     /* omega / S */
    double *force;                    /* f - G p */
} Uzawa;

static void find_force(const Uzawa *own, Sweeps s) {
    csr_multiply_add(own->gradient, own->force, NULL, s.u + own->primal);
    vector_mix(own->force, 1, s.f, -1, own->force, own->primal);
}

/* Sets the multipliers' part of the residual. */
static double *find_violation(const Uzawa *own, Sweeps s) {
    double *violation = s.spare + own->primal;
    csr_multiply_add(own->constraint, violation, NULL, s.u);
    vector_mix(violation, 1, s.f + own->primal, -1, violation, own->multipliers);
    return violation;
}

static void relax_multipliers(const Uzawa *own, Sweeps s) {
    const double *violation = find_violation(own, s);
    for (size_t i = 0; i < own->multipliers; i++)
        s.u[own->primal + i] += own->step[i] * violation[i];
}

static void relax_primal(const Uzawa *own, Sweeps s) {
    find_force(own, s);
    relax_forward(&own->relaxer, s.spare, s.u, own->force);
    relax_backward(&own->relaxer, s.u, s.spare, own->force);
}

static void smooth(const void *state, Sweeps s) {
    const Uzawa *own = state;
    if (s.from_zero)
        vector_zero(s.u, own->primal + own->multipliers);
    for (int k = 0; k < s.count; k++) {
        if (!s.reversed)
            relax_primal(own, s);
        relax_multipliers(own, s);
        if (s.reversed)
            relax_primal(own, s);
    }
}

static void find_residual(const void *state, Sweeps s) {
    const Uzawa *own = state;
    find_force(own, s);
    find_violation(own, s);
    relaxer_residual(&own->relaxer, s.spare, s.u, own->force);
}

static void find_steps(const Uzawa *own, const Csr *a) {
    const int primal = (int)own->primal;
#pragma omp parallel for schedule(static)
    for (int i = primal; i < a->n; i++) {
        double schur = 0;
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
            const int j = a->column[e];
            if (j < primal)
                schur -= a->value[e] * csr_at(own->gradient, j, i - primal) *
                         own->relaxer.row[j].inverse * own->relaxer.scale;
            else if (j == i)
                schur += a->value[e];
        }
        own->step[i - primal] = schur != 0 ? omega / schur : 0;
    }
}

static void *create(Scope *scope, LevelMatrix m, SweepOptions o, double *operations) {
    const int n = m.a->n, primal = n - m.multipliers;
    Uzawa *own = NEW(scope, Uzawa, 1);
    if (!own)
        return NULL;
    *own = (Uzawa){.primal = (size_t)primal,
                   .multipliers = (size_t)m.multipliers,
                   .gradient = csr_block(scope, m.a, 0, primal, primal, n),
                   .constraint = csr_block(scope, m.a, primal, n, 0, n),
                   .step = NEW(scope, double, m.multipliers),
                   .force = NEW(scope, double, primal)};
    WORK_SCOPE(work, scope);
    const Csr *leading = failed(scope) ? NULL : csr_block(&work, m.a, 0, primal, 0, primal);
    if (leading && relaxer_create(scope, leading, o.kind, o.omega, &own->relaxer)) {
        bound_diagonal_below(&own->relaxer, m.group, least_diagonal);
        find_steps(own, m.a);
        *operations = 2 * (double)csr_count(leading);
    }
    return failed(scope) ? NULL : own;
}

const SparseSmoother uzawa_smoother = {.name = "uzawa", create, smooth, find_residual};
