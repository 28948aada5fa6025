#include "solvers/survey.h"

#include "base/numeric.h"
#include "base/text.h"

static bool diagonal_has_one_sign(const Csr *a) {
    for (int i = 0; i < a->n; i++)
        if (!(copysign(1, csr_at(a, 0, 0)) * csr_at(a, i, i) > 0))
            return false;
    return true;
}

bool looks_like_diffusion(const Csr *a) {
    enum { SAMPLES = 1000 };
    int alike = 0;
    for (int s = 0; s < SAMPLES; s++) {
        const int i = (int)((long long)a->n * s / SAMPLES);
        const double diagonal = csr_at(a, i, i);
        double opposed = 0, aligned = 0;
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            if (a->column[e] != i)
                *(a->value[e] / diagonal < 0 ? &opposed : &aligned) += fabs(a->value[e] / diagonal);
        alike += aligned <= 0.5 * opposed && opposed - aligned < 1.05;
    }
    return alike >= 0.9 * SAMPLES;
}

static Sight sight_of(const Survey *s, const Stencil *stencil) {
    /* The wind matters once it dominates on a grid of 8 cells. */
    if (s->traits.peclet * grid_most_cells(s->system->coarsener.grid) > 8)
        return SEES_FLOW;
    const bool is_rough = s->traits.range > 100 && s->traits.roughness > 0.1;
    if (s->definite && !s->system->coarsener.continuous &&
        (is_rough || (s->traits.range > 1e3 && count_jumps(stencil) > 3)))
        return SEES_ROUGH;
    /* Red-black sweeps smooth by (r / (1 + r))^2 at a ratio r of couplings: 0.73 at 6, 0.44 at 2.
     */
    if (s->traits.spread > 6)
        return SEES_TURNING;
    if (s->definite && operator_stencil(&s->system->a) && s->traits.spread < 2 &&
        is_resolved(s->system, stencil, &s->traits))
        return SEES_SMOOTH;
    return SEES_DIFFUSION;
}

Survey survey_system(Scope *scope, const LinearSystem *system) {
    const Operator *a = &system->a;
    const GridCoarsener *coarsener = &system->coarsener;
    Survey s = {.scope = scope, .system = system, .sight = SEES_MATRIX};
    if (system->nesting.dim) {
        s.sight = SEES_MESH;
        s.is_like_diffusion = !system->constraint.schur && !system->nesting.mixes_rows &&
                              (a->is_complex || diagonal_has_one_sign(operator_csr(a)));
        s.definite = a->symmetric && s.is_like_diffusion && !(system->waves.radians > 0);
        return s;
    }
    if (!coarsener->grid) {
        s.definite = a->symmetric && diagonal_has_one_sign(operator_csr(a));
        s.is_like_diffusion =
            looks_like_diffusion(operator_csr(a)) && diagonal_has_one_sign(operator_csr(a));
        return s;
    }
    Scope work = scope_beside(scope);
    const Stencil *stencil = operator_stencil(a);
    if (!stencil || coarsener->wants_twin)
        stencil = coarsener->discretize(&work, coarsener->origin, coarsener->grid, true);
    s.dim = coarsener->grid->dim;
    s.sight = SEES_DIFFUSION;
    if (stencil) {
        s.traits = stencil_traits(stencil);
        s.definite = a->symmetric && !a->product.apply && s.traits.wave <= NO_WAVE;
        s.sight = sight_of(&s, stencil);
        s.has_natural_inflow =
            !a->symmetric && has_natural_inflow(stencil, coarsener->grid, s.traits.peclet);
    }
    scope_free(&work);
    return s;
}

const char *survey_text(Scope *scope, const Survey *s) {
    const Traits *t = &s->traits;
    const bool symmetric = s->system->a.symmetric;
    const char *text = symmetric ? "symmetric" : "not symmetric";
    if (s->system->a.is_complex)
        return s->system->waves.radians > 1 ? text_format(scope, "complex, with %.3g waves across",
                                                          s->system->waves.radians / (2 * PI))
                                            : "complex";
    if (s->sight == SEES_MESH)
        return text_format(scope, "%s, on a mesh%s", text,
                           s->system->constraint.schur ? ", with a constraint" : "");
    if (s->sight == SEES_MATRIX && symmetric)
        return s->definite ? "symmetric, with a diagonal of one sign" : "symmetric but indefinite";
    if (s->definite)
        text = "symmetric and definite";
    if (t->wave > NO_WAVE)
        text = text_format(scope, "%s, with a reaction that may make it indefinite", text);
    if (s->sight == SEES_SMOOTH)
        text = text_format(scope, "%s, with smooth coefficients", text);
    if (s->sight == SEES_ROUGH)
        return text_format(scope, "%s, with rough coefficients of contrast %.3g", text, t->range);
    if (s->sight == SEES_FLOW)
        text = text_format(scope, "%s, with a wind of cell Peclet number %.3g", text,
                           s->system->peclet > 0 ? s->system->peclet : t->peclet);
    else if (t->anisotropy > 2)
        text = text_format(scope, "%s, anisotropy %.3g%s", text, t->anisotropy,
                           s->sight == SEES_TURNING ? " that varies" : "");
    if (s->sight != SEES_FLOW && t->range > 10 * t->spread)
        text = text_format(scope, "%s, contrast %.3g", text, t->range);
    return text;
}

double unknowns_to_resolve(const LinearSystem *system) {
    const double radians_per_cell = 0.4;
    return pow(system->waves.radians / radians_per_cell, system->nesting.dim);
}
