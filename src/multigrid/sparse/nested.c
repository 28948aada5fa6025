#include "multigrid/sparse/hierarchy.h"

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

const Csr *nested_coarsening(Scope *scope, Descent *descent, LevelMatrix fine) {
    const Nesting *nesting = &descent->system->nesting;
    if (!fine.imaginary)
        return nesting->prolongation(scope, nesting->origin, descent->depth);
    WORK_SCOPE(work, scope);
    const Csr *p =
        between_real_parts(scope, nesting->prolongation(&work, nesting->origin, descent->depth));
    return p;
}

/* The skew part of a row over its diagonal, which is about the cell Peclet number. */
static double peclet_of_row(LevelMatrix m, int i) {
    double skew = 0;
    for (size_t e = m.a->start[i]; e < m.a->start[i + 1]; e++) {
        const int j = m.a->column[e];
        if (j < m.a->n - m.multipliers && m.group[j] == m.group[i])
            skew += fabs(m.a->value[e] - csr_at(m.a, j, i)) / 2;
    }
    return skew / fabs(csr_at(m.a, i, i));
}

/* Convection is not stabilised, so a level that is too coarse for it would correct wrongly. In 3D
 * factors cost so much that more iterations are the lesser evil. See docs/tuning.md. */
bool resolves_convection(LevelMatrix m, int dim) {
    enum { SAMPLES = 1000, MOST_UNRESOLVED = 80 };
    const double highest_peclet = dim == 3 ? 6 : 2;
    const int primal = m.a->n - m.multipliers;
    int unresolved = 0;
    for (size_t k = 0; k < SAMPLES && primal; k++)
        unresolved +=
            peclet_of_row(m, (int)((random_at(1, k) + 1) / 2 * (primal - 1))) > highest_peclet;
    return unresolved <= MOST_UNRESOLVED;
}

const Csr *coupled_coarsening(Scope *scope, Descent *descent, LevelMatrix fine) {
    const LinearSystem *system = descent->system;
    int primal;
    if (descent->depth && !resolves_convection(fine, system->pde.dim))
        return NULL;
    const Csr *p =
        system->constraint.prolongation(scope, system->nesting.origin, descent->depth, &primal);
    descent->coarse_multipliers = p ? p->columns - primal : 0;
    return p;
}
