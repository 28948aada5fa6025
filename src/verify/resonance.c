/* At a resonance the problem has no solution, but the grid has one: it shifts the eigenvalue, by
 * about k^2 (k h)^2 / 12 at second order and k^2 (k h)^4 / 720 at fourth, and u grows as one over
 * that. */
#include "expr/expr.h"
#include "linalg/vector.h"
#include "linear/plan/solve.h"
#include "problem/inspect/inspect.h"
#include "verify/evidence.h"

static const struct {
    double resolved;  /* (k h)^2 beyond which the shifts are not known */
    double near;      /* the gap is suspect if it is less than so many shifts */
    double tolerance; /* of the solve on a coarser grid */
    double slack;     /* of the ratio of the gaps on two grids */
} limit = {.resolved = 0.25, .near = 6, .tolerance = 1e-6, .slack = 0.15};

/* u . b / u . u of a solution that one mode dominates is the distance of k^2 from that mode. */
static double rayleigh_gap(Scope *scope, const Discrete *d, const double *u, const double *b) {
    const double work_done = vector_dot(u, b, d->size);
    if (!d->model.problem->is_on_mesh)
        return work_done / vector_dot(u, u, d->size);
    Pool *pool = d->model.problem->pool;
    const Expr value = expr_variable(pool, VAR_U);
    WORK_SCOPE(work, scope);
    double squares = 0;
    d->readings->reduce(&work, d, u,
                        &(Reduction){.kind = REDUCE_INTEGRAL, .e = expr_mul(pool, value, value)},
                        NULL, &squares);
    return work_done / squares;
}

/* The same for the solution on cells of twice the size; NaN if there is none. */
static double coarser_gap(const Solved *s) {
    WORK_SCOPE(work, s->scope);
    Discrete *coarse = discrete_coarser(&work, s->discrete);
    double **v = coarse ? vectors_create(&work, 2, coarse->size) : NULL;
    LinearSystem linear;
    Outcome outcome;
    const bool solved = v && discrete_linearise(&work, coarse, NULL, &linear, v[1]) &&
                        !linear.a.singular &&
                        solve_quietly(&work, &linear, v[0], v[1], limit.tolerance, &outcome) &&
                        status_is_success(outcome.status);
    return solved ? rayleigh_gap(&work, coarse, v[0], v[1]) : MISSING;
}

/* Only on a grid is the gap regular enough for two of them to prove a resonance. */
void look_for_resonance(const Solved *s, const double *u, Evidence *e) {
    const Discrete *d = s->discrete;
    const Problem *problem = d->model.problem;
    const Discretization *kind = d->model.discretization;
    if (problem->nonlinear || problem_is_system(problem) || s->linear->a.singular)
        return;
    const double k2 = squared_wavenumber(problem), phase = k2 * square(d->spacing);
    if (!(k2 > 0) || phase > limit.resolved)
        return;
    /* An eigenvalue is off by (p! / (2p)!)^2 (k h)^2p / (2p + 1) of itself (Ainsworth, 2004). */
    const int p = nodes_per_cell(kind);
    const double shift =
        k2 * square(tgamma(p + 1) / tgamma(2 * p + 1)) * pow(phase, p) / (2 * p + 1);
    const double gap = rayleigh_gap(s->scope, d, u, s->b);
    if (!(fabs(gap) < limit.near * shift * fabs(typical_diffusion(problem))))
        return;
    if (problem->is_on_mesh)
        e->resonance = POSSIBLE_RESONANCE;
    else if (kind->order && fabs(coarser_gap(s) / gap / ldexp(1, kind->order) - 1) < limit.slack)
        e->resonance = CERTAIN_RESONANCE;
}
