#include "backends/direct.h"
#include "eigen/transform.h"
#include "linalg/structure.h"
#include "linalg/vector.h"
#include "linear/methods/omega.h"

#include <float.h>

/* An estimate by Lanczos' method lies inside the spectrum, and this factor takes it outside. */
static const double estimate_margin = 1.01;
/* The eigenvalues of D^-1 A are of the order of 1, so this is 0 to rounding. */
static const double zero_eigenvalue = 1e-13;
/* The discs hold for a diagonal B. This factor covers the mass matrices of elements. */
static const double mass_spread = 4;
/* On fewer unknowns, an estimate costs nothing and is far closer than the least reaction. */
enum { FEW_UNKNOWNS = 100 };

double product_noise(const Operator *a, const double *x) {
    return operator_noise(a, x, NULL) / vector_norm(x, a->size);
}

/* The diffusion of a grid problem is positive, so the least reaction bounds it from below. */
static bool least_reaction(Scope *work, const Operator *a, const Operator *b, double *bound) {
    double **v = vectors_create(work, 3, a->size);
    if (!v)
        return false;
    operator_ones(a, v[0]);
    operator_ones(a, v[2]);
    operator_apply(a, v[1], v[0]);
    if (b)
        operator_apply(b, v[2], v[0]);
    *bound = HUGE_VAL;
    for (size_t i = 0; i < a->size; i++)
        if (v[0][i] != 0 && v[2][i] > 0)
            *bound = fmin(*bound, v[1][i] / v[2][i]);
    /* A sum that should be zero has a rounding error. */
    *bound = fabs(*bound) < 8 * product_noise(a, v[0]) ? 0 : *bound;
    return true;
}

/* Of A - shift B, where a NULL B is the identity. */
static double shifted_entry(const Csr *a, const Csr *b, double shift, int i, int j) {
    return csr_at(a, i, j) - shift * (b ? csr_at(b, i, j) : i == j);
}

/* The negative pivots of a tridiagonal A - shift B count the eigenvalues below the shift. */
static int count_below(const Csr *a, const Csr *b, double shift) {
    double pivot = 1;
    int count = 0;
    for (int i = 0; i < a->n; i++) {
        const double beside = i ? shifted_entry(a, b, shift, i, i - 1) : 0;
        pivot = shifted_entry(a, b, shift, i, i) - beside * (beside / pivot);
        pivot = pivot == 0 ? -DBL_MIN : pivot;
        count += pivot < 0;
    }
    return count;
}

/* In a narrow well the least reaction is far too low. On a line, bisection brings the bound to
 * about twice the lowest eigenvalue. */
static void tighten_on_line(Scope *work, const Operator *a, const Operator *b, double *bound) {
    Compact own, mass = {0};
    if (!operator_compact(work, a, &own) || (b && !operator_compact(work, b, &mass)))
        return;
    for (int k = 0; k < 40 && !count_below(own.matrix, mass.matrix, *bound / 4); k++)
        *bound /= 2;
}

static bool discs_bound(Scope *work, const Operator *a, const Operator *b, int end, double *bound) {
    Compact compact, mass;
    if (!operator_compact(work, a, &compact) || (b && !operator_compact(work, b, &mass)))
        return false;
    Csr *scaled = csr_copy(work, compact.matrix);
    for (int i = 0; scaled && b && i < scaled->n; i++)
        for (size_t e = scaled->start[i]; e < scaled->start[i + 1]; e++)
            scaled->value[e] /= csr_at(mass.matrix, i, i);
    if (scaled)
        *bound = csr_row_facts(scaled).gershgorin[end > 0];
    if (scaled && b && csr_count(mass.matrix) > (size_t)scaled->n)
        *bound *= end * *bound > 0 ? mass_spread : 1 / mass_spread;
    return scaled;
}

typedef struct {
    const double *diagonal;
    size_t size;
} Diagonal;

static void scale_by_diagonal(void *state, double *out, const double *in) {
    const Diagonal *d = state;
    for (size_t i = 0; i < d->size; i++)
        out[i] = in[i] / d->diagonal[i];
}

/* The signs of the eigenvalues do not depend on B (Sylvester). With the diagonal of A in its place,
 * Lanczos' method finds the lowest quickly, however unequal the cells of a mesh are. */
static bool is_semidefinite(Scope *work, const Operator *a) {
    const Csr *matrix = operator_csr(a);
    double ends[2], *diagonal = NEW(work, double, a->size);
    if (!matrix || !diagonal || !csr_row_facts(matrix).positive_diagonal)
        return false;
    operator_diagonal(a, diagonal);
    return spectrum_ends(
               work, a, &(LinearMap){scale_by_diagonal, &(Diagonal){diagonal, a->size}, 0}, ends) &&
           ends[0] > -zero_eigenvalue;
}

static bool lanczos_bound(Scope *work, const Operator *a, const Operator *b, int end,
                          double *bound) {
    Factors mass = {0};
    double ends[2];
    if ((b && !direct_factor(work, b, &mass)) || !spectrum_ends(work, a, &mass.inverse, ends))
        return false;
    /* An estimate lies inside. Near zero it may be far off in relative terms, and zero is safe. */
    const double estimate = ends[end > 0];
    *bound = end * estimate < 0 ? 0 : estimate_margin * estimate;
    return true;
}

bool spectrum_bound(Scope *scope, const LinearSystem *system, const Operator *b, int end,
                    double *bound) {
    const Operator *a = &system->a;
    WORK_SCOPE(work, scope);
    if (system->coarsener.grid && end < 0 && a->unknowns > FEW_UNKNOWNS)
        least_reaction(&work, a, b, bound);
    else if (a->symmetric && b && b->symmetric && end < 0 && is_semidefinite(&work, a))
        *bound = 0;
    else if (a->symmetric && (!b || b->symmetric))
        lanczos_bound(&work, a, b, end, bound);
    else
        discs_bound(&work, a, b, end, bound);
    const Grid *grid = system->coarsener.grid;
    if (grid && grid->dim == 1 && !grid->axis[0].periodic && operator_stencil(a) && a->symmetric &&
        end < 0 && !failed(scope) && *bound < 0)
        tighten_on_line(&work, a, b, bound);
    return !failed(scope);
}
