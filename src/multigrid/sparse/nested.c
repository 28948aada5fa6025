#include "base/machine.h"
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

/* A row keeps its sum. The coarse node has all of it, or half; the other half goes to the
 * neighbours along the edges, whose weights in P are 1/2. */
void narrow_restriction(Csr *r, Restriction kind) {
    const double of_edge = 3.0 / 8; /* those of faces and cells have 1/4 at most */
    for (int i = 0; i < r->n; i++) {
        double *begin = r->value + r->start[i], *end = r->value + r->start[i + 1], *own = begin,
               sum = 0;
        int edges = -1;
        for (double *w = begin; w < end; w++) {
            sum += *w;
            edges += *w > of_edge;
            own = *w > *own ? w : own;
        }
        const double shared = kind == RESTRICT_HALF && edges > 0 ? sum / 2 : 0;
        for (double *w = begin; w < end; w++)
            *w = w == own ? sum - shared : (*w > of_edge) * shared / max_int(edges, 1);
    }
}

bool upwind_matrix(Scope *scope, Csr *a, const unsigned char *group) {
    WORK_SCOPE(work, scope);
    const Csr *plain = csr_copy(&work, a);
#pragma omp parallel for schedule(static) if (csr_count(a) > PARALLEL_MINIMUM)
    for (int i = 0; i < (plain ? a->n : 0); i++) {
        const ptrdiff_t diagonal = csr_find(a, i, i);
        const double sign = diagonal >= 0 ? copysign(1, a->value[diagonal]) : 0;
        for (size_t e = a->start[i]; e < a->start[i + 1] && diagonal >= 0; e++) {
            const int j = a->column[e];
            const double out = plain->value[e], back = csr_at(plain, j, i);
            const double added = fabs(out - back) / 2 - fmax(0, -sign * (out + back) / 2);
            if (added > 0 && (!group || group[i] == group[j])) {
                a->value[e] -= sign * added;
                a->value[diagonal] += sign * added;
            }
        }
    }
    return plain;
}
