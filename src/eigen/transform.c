#include "eigen/transform.h"

#include "linalg/complex.h"
#include "linalg/vector.h"
#include "linear/plan/inner.h"
#include "linear/precond/separable.h"

/* The pole must not be an eigenvalue. It moves off by a share of itself, and by a share of a
 * typical eigenvalue, in case it is 0. A complex bound is less sharp, so its shares are larger. */
static const struct {
    double of_shift, of_bound, of_gap, least_gap;
    double of_complex_shift, of_complex_bound, complex_gap, complex_gap_at_end;
} offset = {.of_shift = 1e-6,
            .of_bound = 1e-9,
            .of_gap = 1e-3,
            .least_gap = 1e-13,
            .of_complex_shift = 1e-5,
            .of_complex_bound = 1e-3,
            .complex_gap = 1e-10,
            .complex_gap_at_end = 1e-8};

/* |A x| / |B x| for a random x. */
static double typical_eigenvalue(Scope *scope, const Operator *a, const Operator *b) {
    WORK_SCOPE(work, scope);
    double **v = vectors_create(&work, 2, a->size), size = 0;
    if (v) {
        operator_random(a, v[0], 1);
        operator_apply(a, v[1], v[0]);
        size = vector_norm(v[1], a->size);
        if (b)
            operator_apply(b, v[1], v[0]);
        size /= vector_norm(v[b != NULL], a->size);
    }
    return size;
}

/* A rough size of the gaps at the low end: with n cells across, the typical eigenvalue over n^2. */
static double typical_gap(const Search *s) {
    /* The pole must keep clear of an eigenvalue 0, yet a slender body has others close by. */
    const double without_grid = 1e5, slender = 100;
    const Grid *grid = s->system->coarsener.grid;
    const double on_mesh = s->a->singular && s->system->nesting.origin
                               ? slender * s->system->pde.cells_across
                               : without_grid;
    const double n = grid ? grid_most_cells(grid) : on_mesh,
                 size = typical_eigenvalue(s->scope, s->a, s->b);
    return size > 0 ? size * fmax(1 / (n * n), offset.least_gap) : 1;
}

bool search_invert(Search *s, bool rough) {
    const bool interior = !isnan(s->request->shift);
    LinearSystem *shifted = NEW(s->scope, LinearSystem, 1);
    /* A rough inverse only preconditions, so it needs no proof of the bound. */
    const bool starts_at_zero =
        rough && !interior && s->sign > 0 && s->system->pde.is_pure_diffusion;
    s->pole = starts_at_zero ? 0 : s->request->shift;
    if (!shifted || (!interior && !starts_at_zero &&
                     !spectrum_bound(s->scope, s->system, s->b, (int)-s->sign, &s->pole)))
        return false;
    *shifted = *s->system;
    const bool is_definite =
        !interior && s->sign > 0 && s->pole == 0 && s->system->coarsener.grid && !s->a->singular;
    if (!is_definite) {
        const double gap = typical_gap(s), size = fabs(s->pole);
        s->pole -= s->sign * (interior ? offset.of_shift * size + offset.of_gap * gap
                                       : offset.of_bound * size + gap);
        if (!linear_combine(s->scope, s->sign, s->system, -s->sign * s->pole, s->b, shifted))
            return false;
    }
    /* Multigrid needs S to be a diffusion, which it is only below the low end. */
    if (interior || s->sign < 0)
        return exact_inverse(s->scope, &shifted->a, &s->inverse);
    return linear_inverse(s->scope, shifted, rough ? ROUGH_INVERSE : MANY_SOLVES, &s->inverse,
                          NULL);
}

static bool take_real_form(Scope *scope, const Operator *given, Compact *compact, Operator *form) {
    const Csr *matrix = operator_compact(scope, given, compact) ? compact->matrix : NULL;
    if (matrix && !given->is_complex)
        matrix = real_form(scope, matrix, NULL);
    if (matrix)
        *form = csr_operator(matrix, given->symmetric);
    return matrix;
}

static double complex diagonal_at(const Operator *a, int i) {
    return a ? complex_of(csr_at(operator_csr(a), i, i), csr_at(operator_csr(a), i + 1, i)) : 1;
}

/* The low modes of differences live where the real part of the reaction is least, and share its
 * imaginary part. */
static double imaginary_part_at_end(const EigenRequest *r, ComplexTransform *t, int end) {
    const Csr *a = operator_csr(&t->a);
    double complex best = 0;
    t->imaginary = (Interval){HUGE_VAL, -HUGE_VAL};
    for (int i = 0; i < a->n; i += 2) {
        double complex sum = 0;
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            sum += a->column[e] % 2 ? complex_of(0, -a->value[e]) : a->value[e];
        sum /= diagonal_at(t->mass, i);
        best = !i || end * creal(sum) > end * creal(best) ? sum : best;
        t->imaginary =
            (Interval){fmin(t->imaginary.low, cimag(sum)), fmax(t->imaginary.high, cimag(sum))};
    }
    return pencil_is_symmetric(r) || !r->system->waves.lines || !isfinite(cimag(best))
               ? 0
               : cimag(best);
}

/* The real parts of the eigenvalues lie within the spectrum of the Hermitian part. */
static double complex complex_pole(Scope *scope, const EigenRequest *r, ComplexTransform *t) {
    const int end = r->largest ? 1 : -1;
    const double size = typical_eigenvalue(scope, &t->a, t->mass);
    if (!isnan(r->shift))
        return complex_of(r->shift, r->shift_imag) * (1 - offset.of_complex_shift) -
               offset.complex_gap * size;
    if (t->mass && !t->mass->symmetric)
        return end * offset.complex_gap_at_end * size;
    WORK_SCOPE(work, scope);
    LinearSystem part = {0};
    Operator transposed;
    double bound = 0;
    if (operator_transpose(&work, &t->a, &transposed) &&
        operator_combine(&work, 1.0 / 2, &t->a, 1.0 / 2, &transposed, &part.a)) {
        part.a.symmetric = true;
        spectrum_bound(&work, &part, t->mass, end, &bound);
    }
    return complex_of(
        bound + end * (offset.of_complex_bound * fabs(bound) + offset.complex_gap_at_end * size),
        imaginary_part_at_end(r, t, end));
}

bool complex_transform(Scope *scope, const EigenRequest *r, ComplexTransform *t) {
    Operator *mass = r->mass ? NEW(scope, Operator, 1) : NULL;
    *t = (ComplexTransform){.mass = mass};
    if (failed(scope) || !take_real_form(scope, &r->system->a, &t->compact, &t->a) ||
        (mass && !take_real_form(scope, r->mass, &(Compact){0}, mass)))
        return false;
    if (!is_complex_linear(operator_csr(&t->a)))
        return refuse(scope,
                      "a complex eigenproblem cannot hold conj(), real() or imag() of an unknown");
    t->pole = complex_pole(scope, r, t);
    if (failed(scope))
        return false;
    const Csr *shifted =
        real_form_add(scope, operator_csr(&t->a), -t->pole, mass ? operator_csr(mass) : NULL);
    if (shifted)
        t->shifted = csr_operator(shifted, pencil_is_symmetric(r) && cimag(t->pole) == 0);
    return shifted;
}

/* A cycle cannot serve inside the spectrum, or at its top. */
static bool may_use_cycle(const EigenRequest *r) {
    return isnan(r->shift) && !r->largest;
}

bool has_cheap_factors(Scope *scope, const EigenRequest *r) {
    if (!r->system->nesting.origin)
        return false;
    const Survey survey = survey_system(scope, r->system);
    return case_for_factors(&survey, ROUGH_INVERSE);
}

bool has_costly_factors(Scope *scope, const EigenRequest *r) {
    if (!r->system->a.is_complex || r->system->constraint.schur ||
        !(r->system->waves.lines || may_use_cycle(r)))
        return false;
    const Survey survey = survey_system(scope, r->system);
    return !case_for_factors(&survey, MANY_SOLVES);
}

const char *complex_rough_inverse(Scope *scope, const EigenRequest *r, const ComplexTransform *t,
                                  LinearMap *inverse) {
    if (!has_costly_factors(scope, r))
        return NULL;
    if (separable_inverse(scope, &r->system->waves, operator_csr(&t->shifted),
                          t->mass ? operator_csr(t->mass) : NULL, inverse))
        return "fast diagonalisation along z";
    LinearSystem *system = may_use_cycle(r) ? NEW(scope, LinearSystem, 1) : NULL;
    bool is_cycle = false;
    if (!system)
        return NULL;
    *system = (LinearSystem){
        .a = t->shifted, .pde.dim = r->system->pde.dim, .nesting = r->system->nesting};
    return linear_inverse(scope, system, ROUGH_INVERSE, inverse, &is_cycle) && is_cycle
               ? "multigrid"
               : NULL;
}
