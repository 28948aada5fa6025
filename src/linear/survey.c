#include "linear/survey.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "base/text.h"
#include "linalg/spread.h"

/* docs/tuning.md has the reasons for these. */
static const struct {
    double wind_cells; /* a wind matters once it dominates on a grid of so many cells */
    double rough_contrast, rough_share; /* of the points that see a jump */
    double inclusion_contrast;
    int most_jumps;          /* along a grid line; one inclusion has 2 */
    double varying_spread;   /* red-black sweeps smooth by only 0.73 at this ratio of couplings */
    double radians_per_cell; /* of the coarsest level that resolves a wave: 16 cells to each */
    double wave_share,
        wave_size_3d; /* a cycle factors that level, so it must be smaller than these */
    /* A row is like a diffusion's if its couplings with the sign of the diagonal are at most this
     * share of the others, and all of them do not exceed the diagonal by more than this. */
    double aligned_share, excess, least_alike_rows;
} limit = {.wind_cells = 8,
           .rough_contrast = 100,
           .rough_share = 0.1,
           .inclusion_contrast = 1e3,
           .most_jumps = 3,
           .varying_spread = 6,
           .radians_per_cell = 0.4,
           .wave_share = 0.125,
           .wave_size_3d = 20000,
           .aligned_share = 0.5,
           .excess = 1.05,
           .least_alike_rows = 0.9};

static bool diagonal_has_one_sign(const Csr *a) {
    const double sign = copysign(1, csr_at(a, 0, 0));
    int others = 0;
#pragma omp parallel for schedule(static) reduction(+ : others) if (a->n > PARALLEL_MINIMUM)
    for (int i = 0; i < a->n; i++)
        others += !(sign * csr_next_diagonal(a, i) > 0);
    return !others;
}

bool looks_like_diffusion(const Csr *a) {
    enum { SAMPLES = 1000 };
    int alike = 0;
    for (int s = 0; s < SAMPLES; s++) {
        const int i = piece_begin(a->n, SAMPLES, s);
        const double diagonal = csr_at(a, i, i);
        double opposed = 0, aligned = 0;
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            if (a->column[e] != i)
                *(a->value[e] / diagonal < 0 ? &opposed : &aligned) += fabs(a->value[e] / diagonal);
        alike += aligned <= limit.aligned_share * opposed && opposed - aligned < limit.excess;
    }
    return alike >= limit.least_alike_rows * SAMPLES;
}

static OperatorClass class_of_stencil(const Survey *s, const Stencil *stencil) {
    const Traits *t = &s->traits;
    if (t->peclet * grid_most_cells(s->system->coarsener.grid) > limit.wind_cells)
        return CONVECTION;
    if (s->definite && !s->system->coarsener.continuous &&
        ((t->range > limit.rough_contrast && t->roughness > limit.rough_share) ||
         (t->range > limit.inclusion_contrast && count_jumps(stencil) > limit.most_jumps)))
        return ROUGH_DIFFUSION;
    if (t->spread > limit.varying_spread)
        return VARYING_ANISOTROPY;
    if (!s->definite)
        return GENERAL_STENCIL;
    const bool is_smooth = operator_stencil(&s->system->a) && t->spread < EVEN_SPREAD &&
                           is_resolved(s->system, stencil, t);
    return is_smooth ? SMOOTH_DIFFUSION : DEFINITE_DIFFUSION;
}

static void survey_grid(Survey *s) {
    const Operator *a = &s->system->a;
    const GridCoarsener *coarsener = &s->system->coarsener;
    WORK_SCOPE(work, s->scope);
    const Stencil *stencil = operator_stencil(a);
    if ((!stencil || coarsener->use_monotone_preconditioner) && coarsener->discretize)
        stencil = coarsener->discretize(&work, coarsener->origin, coarsener->grid, true);
    s->dim = coarsener->grid->dim;
    s->kind = GENERAL_STENCIL;
    if (stencil) {
        s->traits = stencil_traits(stencil);
        s->definite = a->symmetric && !a->product.apply && s->traits.wave <= NO_WAVE;
        s->kind = class_of_stencil(s, stencil);
        s->has_natural_inflow =
            !a->symmetric && has_natural_inflow(stencil, coarsener->grid, s->traits.peclet);
    }
}

static bool has_short_waves(const Survey *s) {
    const double coarsest = 2 * unknowns_to_resolve(s->system);
    return s->system->pde.radians > 0 &&
           (coarsest > limit.wave_share * (double)s->system->a.unknowns ||
            (s->dim == 3 && coarsest > limit.wave_size_3d));
}

static void survey_mesh(Survey *s) {
    const LinearSystem *system = s->system;
    const Operator *a = &system->a;
    const bool can_be_smoothed = !system->constraint.schur && !system->pde.mixes_rows &&
                                 (a->is_complex || diagonal_has_one_sign(operator_csr(a)));
    s->dim = system->pde.dim;
    s->definite = a->symmetric && can_be_smoothed && !(system->pde.radians > 0);
    if (system->constraint.schur)
        s->kind = SADDLE_POINT;
    else if (has_short_waves(s))
        s->kind = SHORT_WAVES;
    else
        s->kind = can_be_smoothed && system->pde.peclet <= 1 ? MESH_DIFFUSION : GENERAL_MESH;
}

/* If it is not definite after all, CG will find that out. */
static void survey_spread(Survey *s) {
    const LinearSystem *system = s->system;
    s->dim = system->pde.dim;
    s->definite = system->a.symmetric && !system->a.product.apply && !system->constraint.schur &&
                  !system->a.is_complex;
    if (!system->pde.is_mass)
        s->kind = system->constraint.schur ? SPREAD_SADDLE_POINT : SPREAD_SYSTEM;
}

static void survey_matrix(Survey *s) {
    const Csr *a = operator_csr(&s->system->a);
    const bool has_one_sign = diagonal_has_one_sign(a);
    s->definite = s->system->a.symmetric && has_one_sign;
    s->kind = has_one_sign && looks_like_diffusion(a) ? DIFFUSION_MATRIX : GENERAL_MATRIX;
}

Survey survey_system(Scope *scope, const LinearSystem *system) {
    Survey s = {.scope = scope,
                .system = system,
                .size = apparent_size(scope, system->a.unknowns),
                .kind = MASS_MATRIX,
                .definite = system->a.symmetric};
    if (operator_spread(&system->a))
        survey_spread(&s);
    else if (system->nesting.origin)
        survey_mesh(&s);
    else if (system->coarsener.discretize ||
             (system->coarsener.grid && operator_stencil(&system->a)))
        survey_grid(&s);
    else if (!system->pde.is_mass)
        survey_matrix(&s);
    return s;
}

const char *survey_text(Scope *scope, const Survey *s) {
    const Traits *t = &s->traits;
    const bool symmetric = s->system->a.symmetric;
    const char *text = symmetric ? "symmetric" : "not symmetric";
    if (s->system->a.is_complex)
        return s->system->pde.radians > 1 ? text_format(scope, "complex, with %.3g waves across",
                                                        s->system->pde.radians / (2 * PI))
                                          : "complex";
    if (s->system->nesting.origin)
        return text_format(scope, "%s, on a mesh%s", text,
                           s->system->constraint.schur ? ", with a constraint" : "");
    if (operator_spread(&s->system->a))
        return text;
    if (!s->system->coarsener.grid && symmetric)
        return s->definite ? "symmetric, with a diagonal of one sign" : "symmetric but indefinite";
    if (s->definite)
        text = "symmetric and definite";
    if (t->wave > NO_WAVE)
        text = text_format(scope, "%s, with a reaction that may make it indefinite", text);
    if (s->kind == SMOOTH_DIFFUSION)
        text = text_format(scope, "%s, with smooth coefficients", text);
    if (s->kind == ROUGH_DIFFUSION)
        return text_format(scope, "%s, with rough coefficients of contrast %.3g", text, t->range);
    if (s->kind == CONVECTION)
        text = text_format(scope, "%s, with convection of cell Peclet number %.3g", text,
                           s->system->pde.peclet > 0 ? s->system->pde.peclet : t->peclet);
    else if (t->anisotropy > 2)
        text = text_format(scope, "%s, anisotropy %.3g%s", text, t->anisotropy,
                           s->kind == VARYING_ANISOTROPY ? " that varies" : "");
    if (s->kind != CONVECTION && t->range > 10 * t->spread)
        text = text_format(scope, "%s, contrast %.3g", text, t->range);
    return text;
}

double unknowns_to_resolve(const LinearSystem *system) {

    return pow(system->pde.radians / limit.radians_per_cell, system->pde.dim);
}
