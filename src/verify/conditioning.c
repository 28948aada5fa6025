/* Some problems are so near to having no solution that a tiny residual goes with a wrong answer. */
#include "base/team.h"
#include "linalg/vector.h"
#include "linear/plan/solve.h"
#include "problem/inspect/inspect.h"
#include "verify/evidence.h"

static const struct {
    double tolerance; /* of the trial solve */
    double wind; /* n P, for n cells of Peclet number P; the condition number is up to exp(2 n P) */
    double rounding; /* the bound of what rounding adds to u, over its size */
} suspect = {.tolerance = 1e-3, .wind = 8, .rounding = 1e-2};

/* A positive right-hand side reaches the slowest mode of a diffusion. */
static double reachable_residual(const Solved *s) {
    const LinearSystem *linear = s->linear;
    WORK_SCOPE(work, s->scope);
    double **v = vectors_create(&work, 2, linear->a.size);
    Outcome outcome = {.reference = 1};
    if (team_agrees(&work)) {
        double *z = v[0], *b = v[1];
        if (s->discrete) {
            s->discrete->functions->randomise(s->discrete, 1, b);
            vector_multiply(b, b, b, linear->a.size);
        } else {
            operator_random(&linear->a, b, 1);
        }
        nullspace_project(&linear->null, b);
        if (s->is_factored || !linear->a.kind || (s->solver && removes_errors(s)))
            s->solve(s->solver, z, b, true, residual_limit(suspect.tolerance), (Observer){0},
                     &outcome);
        else
            solve_quietly(&work, linear, z, b, suspect.tolerance, &outcome);
    }
    return outcome.residual / outcome.reference;
}

void measure_conditioning(const Solved *s, const Outcome *outcome, Evidence *e) {
    bool is_suspect = s->is_factored && !s->has_zero_pivot;
    if (s->discrete) {
        const Problem *problem = s->discrete->model.problem;
        e->is_against_wind = s->linear->pde.peclet * s->discrete->cells_across > suspect.wind &&
                             (problem->nonlinear ? has_wind : wind_may_trap)(problem);
        is_suspect = outcome->has_rhs &&
                     (e->is_against_wind || s->is_factored ||
                      outcome->accuracy.rounding > suspect.rounding * outcome->accuracy.size);
    }
    e->reachable_residual = is_suspect ? reachable_residual(s) : 0;
}
