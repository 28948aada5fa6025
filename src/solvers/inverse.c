#include "solvers/inverse.h"

#include "linalg/vector.h"
#include "solvers/solve.h"
#include "solvers/survey.h"

static void apply_solve(void *state, double *out, const double *in) {
    LinearSolve *s = state;
    Outcome outcome;
    vector_zero(out, s->system->a.size);
    if (!failed(s->scope))
        solve_run(s, out, in, true, residual_limit(1e-12), (Observer){0}, &outcome);
}

static bool has_stencil(const LinearSystem *system) {
    return system->coarsener.grid && system->coarsener.grid->dim > 1 &&
           operator_stencil(&system->a);
}

bool accurate_inverse(Scope *scope, const LinearSystem *system, bool direct, LinearMap *inverse) {
    const bool is_large_grid =
        has_stencil(system) &&
        system->a.unknowns >= (system->coarsener.grid->dim == 2 ? 20000 : 4000);
    const bool is_large_solid = system->nesting.dim == 3 && system->a.unknowns > 20000;
    if (direct || !(is_large_grid || is_large_solid)) {
        Factors factors;
        const bool ok = direct_factor(scope, &system->a, &factors);
        *inverse = factors.inverse;
        return ok;
    }
    const Method method = method_unnamed();
    *inverse = (LinearMap){apply_solve, solve_prepare(scope, system, &method), 0};
    return inverse->state;
}

bool rough_inverse(Scope *scope, const LinearSystem *system, LinearMap *inverse) {
    const Survey survey = survey_system(scope, system);
    const bool is_algebraic =
        survey.sight == SEES_ROUGH ||
        (survey.sight == SEES_MATRIX && survey.is_like_diffusion && system->a.unknowns > 10000);
    const bool is_large_mesh = survey.sight == SEES_MESH && survey.definite &&
                               system->a.unknowns > (system->nesting.dim == 3 ? 5000 : 100000);
    if (!is_algebraic && !has_stencil(system) && !is_large_mesh)
        return accurate_inverse(scope, system, false, inverse);
    Method cycle = method_unnamed();
    cycle.solver = SOLVER_CG;
    cycle.precond = is_algebraic ? PRECOND_AMG : PRECOND_MG;
    cycle.mg.coarsest_points = 64;
    const LinearSolve *solve = solve_prepare(scope, system, &cycle);
    if (solve)
        *inverse = solve->solver->inverse;
    return solve;
}
