/* Uzawa's smoother for [A G; D C] [u; p] = [f; g] (Drzisga, John, Ruede, Wohlmuth and Zulehner,
 * 2018):
 *
 *     a Gauss-Seidel sweep each way on A u = f - G p
 *     p += omega (g - D u - C p) / S, where S is the diagonal of C - D diag(A)^-1 G
 */
#include "base/machine.h"
#include "linalg/vector.h"
#include "multigrid/sparse/hierarchy.h"
#include "multigrid/sparse/relax.h"

/* docs/tuning.md has the measurements behind these. */
static const double omega = 0.3, least_diagonal = 0.9;

typedef struct {
    size_t primal, multipliers;
    Relaxer relaxer;
    Sliced gradient, constraint; /* G, and [D C] */
    double *step;                /* omega / S */
    double *force;               /* f - G p */
} Uzawa;

static void find_force(const Uzawa *own, Sweeps s) {
    sliced_multiply_add(&own->gradient, own->force, s.f, -1, s.u + own->primal);
}

/* Sets the multipliers' part of the residual. */
static double *find_violation(const Uzawa *own, Sweeps s) {
    double *violation = s.spare + own->primal;
    sliced_multiply_add(&own->constraint, violation, s.f + own->primal, -1, s.u);
    return violation;
}

static void relax_multipliers(const Uzawa *own, Sweeps s) {
    const double *violation = find_violation(own, s);
    for (size_t i = 0; i < own->multipliers; i++)
        s.u[own->primal + i] += own->step[i] * violation[i];
}

static void relax_primal(const Uzawa *own, Sweeps s) {
    if (s.from_zero) {
        vector_zero(s.u + own->primal, own->multipliers);
        relax_from_zero(&own->relaxer, s.u, s.f);
    } else {
        find_force(own, s);
        relax_sweep(&own->relaxer, s.u, own->force, false);
    }
    relax_sweep(&own->relaxer, s.u, s.from_zero ? s.f : own->force, true);
}

static void smooth(const void *state, Sweeps s) {
    const Uzawa *own = state;
    for (int k = 0; k < s.count; k++, s.from_zero = false) {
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

/* In a strong wind the diagonal is small beside the couplings within its field, and sweeps would
 * blow up. So it is raised to a share of those. */
static double *damped_diagonal(Scope *scope, const Csr *a, const unsigned char *group) {
    double *damped = NEW(scope, double, a->n);
#pragma omp parallel for schedule(static) if (csr_count(a) > PARALLEL_MINIMUM)
    for (int i = 0; i < (damped ? a->n : 0); i++) {
        double diagonal = 0, couplings = 0;
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            if (a->column[e] == i)
                diagonal = a->value[e];
            else
                couplings += fabs(a->value[e]) * (group[a->column[e]] == group[i]);
        damped[i] = copysign(fmax(fabs(diagonal), least_diagonal * couplings), diagonal);
    }
    return damped;
}

static void find_steps(const Uzawa *own, const Csr *a, const Csr *gradient,
                       const double *diagonal) {
    const int primal = (int)own->primal;
#pragma omp parallel for schedule(static) if (csr_count(a) > PARALLEL_MINIMUM)
    for (int i = primal; i < a->n; i++) {
        double schur = 0;
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
            const int j = a->column[e];
            if (j < primal)
                schur -= a->value[e] * csr_at(gradient, j, i - primal) / diagonal[j];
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
                   .step = NEW(scope, double, m.multipliers),
                   .force = NEW(scope, double, primal)};
    WORK_SCOPE(work, scope);
    const Csr *leading = csr_block(&work, m.a, 0, primal, 0, primal),
              *gradient = csr_block(&work, m.a, 0, primal, primal, n),
              *constraint = csr_block(&work, m.a, primal, n, 0, n);
    const double *diagonal = failed(scope) ? NULL : damped_diagonal(&work, leading, m.group);
    if (diagonal &&
        relaxer_create(scope, leading, m.node, o.settings.omega, diagonal, &own->relaxer) &&
        sliced_create(scope, gradient, NULL, &own->gradient) &&
        sliced_create(scope, constraint, NULL, &own->constraint)) {
        find_steps(own, m.a, gradient, diagonal);
        *operations = 2 * (double)csr_count(leading);
    }
    return failed(scope) ? NULL : own;
}

const SparseSmoother uzawa_smoother = {.name = "uzawa", create, smooth, find_residual};
