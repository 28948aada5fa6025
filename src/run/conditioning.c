#include "run/conditioning.h"

#include "base/numeric.h"
#include "base/team.h"
#include "linalg/vector.h"
#include "problem/ellipticity.h"
#include "problem/hazards.h"

static const Solver *own_solver(const Solved *s) {
    return s->solver ? s->engine->describe(s->solver).solver : NULL;
}

static bool is_factored(const Solved *s) {
    const Solver *solver = own_solver(s);
    return solver && solver->method.solver == SOLVER_DIRECT;
}

/* The least relative residual that can be had for an arbitrary right-hand side. It is about
 * epsilon times the condition number. A positive one reaches the slowest mode of a diffusion. */
static double reachable_residual(const Solved *s) {
    const LinearSystem *linear = &s->task->linear;
    const Discrete *d = s->task->discrete;
    Scope work = scope_beside(s->scope);
    double **v = vectors_create(&work, 2, linear->a.size);
    Outcome outcome = {.reference = 1};
    if (team_agrees(&work)) {
        double *z = v[0], *b = v[1];
        if (d)
            d->kind->randomise(d, 1, b);
        else
            operator_random(&linear->a, b, 1);
        if (d)
            vector_multiply(b, b, b, linear->a.size);
        nullspace_project(&linear->null, b);
        if (is_factored(s) || !linear->a.kind)
            s->engine->solve(s->solver, z, b, true, residual_limit(1e-3), (Observer){0}, &outcome);
        else
            solve_quietly(&work, linear, z, b, 1e-3, &outcome);
    }
    scope_free(&work);
    return outcome.residual / outcome.reference;
}

/* NULL if there is no reason to suspect the problem. */
static const char *suspicion(const Solved *s, const Outcome *outcome) {
    const Task *task = s->task;
    /* The condition number is up to exp(2 n P), for n cells of Peclet number P. */
    const bool is_windy = task->linear.peclet * task->discrete->cells_across > 8;
    if (is_windy && (task->problem->nonlinear ? has_wind : wind_may_trap)(task->problem))
        return "the problem is too ill-conditioned for double precision: only diffusion against a "
               "strong wind decides u; fix u where the wind blows in, or raise the diffusion";
    if (is_factored(s) || outcome->accuracy.rounding > 1e-2 * outcome->accuracy.size)
        return "the problem is singular, or too ill-conditioned for double precision";
    return NULL;
}

/* u . b / u . u of a solution that one mode dominates is the distance of k^2 from that mode. */
static double rayleigh_gap(Scope *work, const Discrete *d, const double *u, const double *b) {
    return team_total(work, vector_dot(u, b, d->size)) /
           team_total(work, vector_dot(u, u, d->size));
}

/* The same for the solution on a grid of twice the spacing; NaN if there is none. */
static double coarser_gap(const Solved *s) {
    Scope work = scope_beside(s->scope);
    Discrete *coarse =
        s->task->linear.a.kind ? discrete_resized(&work, s->task->discrete, RESIZE_COARSER) : NULL;
    double **v = coarse ? vectors_create(&work, 2, coarse->size) : NULL;
    LinearSystem linear;
    Outcome outcome;
    const bool solved = v && coarse->kind->linearise(&work, coarse, (State){0}, &linear, v[1]) &&
                        !linear.a.singular &&
                        solve_quietly(&work, &linear, v[0], v[1], 1e-6, &outcome) &&
                        status_is_success(outcome.status);
    const double gap = solved ? rayleigh_gap(&work, coarse, v[0], v[1]) : MISSING;
    scope_free(&work);
    return gap;
}

/* Elements of degree p shift an eigenvalue by about k^2 (k h)^2p / 12, or / 720 for p = 2. */
static void check_resonance_on_mesh(const Solved *s, const double *u, double k2, Outcome *outcome) {
    const Discrete *d = s->task->discrete;
    Pool *pool = d->model.problem->pool;
    const Expr value = expr_variable(pool, VAR_U);
    const double phase = k2 * square(d->spacing),
                 shift =
                     k2 * (d->model.discretization->degree == 1 ? phase / 12 : square(phase) / 720);
    Scope work = scope_beside(s->scope);
    double squares = 0;
    d->kind->reduce(&work, d, u,
                    &(Reduction){.kind = REDUCE_INTEGRAL, .e = expr_mul(pool, value, value)}, NULL,
                    &squares);
    scope_free(&work);
    if (status_is_success(outcome->status) &&
        fabs(vector_dot(u, s->b, d->size)) <
            6 * shift * squares * fabs(typical_diffusion(d->model.problem)))
        warn(s->scope, "the problem may be nearer to a resonance than this mesh can tell; see "
                       "whether u changes with --refine 1");
}

/* At a resonance the problem has no solution, but the grid has one: it shifts the eigenvalue by
 * about k^4 h^2 / 12, and u grows as 1 / h^2. */
static void check_resonance(const Solved *s, const double *u, Outcome *outcome) {
    const Task *task = s->task;
    const double k2 = problem_is_system(task->problem) ? 0 : squared_wavenumber(task->problem),
                 h = task_spacing(task);
    if (!(k2 > 0) || k2 * h * h > 0.25)
        return;
    if (task->discrete->mesh) {
        check_resonance_on_mesh(s, u, k2, outcome);
        return;
    }
    const double gap = rayleigh_gap(s->scope, task->discrete, u, s->b);
    if (!(fabs(gap) < fabs(typical_diffusion(task->problem)) * square(k2 * h) / 2))
        return;
    const int order = task->discrete->model.discretization->order;
    const double growth = coarser_gap(s) / gap / ldexp(1, order);
    if (order && fabs(growth - 1) < 0.15) {
        outcome->status = STATUS_BREAKDOWN;
        outcome->cause = "the problem is at a resonance, or nearer to one than this grid can tell: "
                         "u grows without bound as n is raised";
    }
}

bool check_conditioning(const Solved *s, const double *u, Outcome *outcome) {
    const Task *task = s->task;
    /* It may also be why Newton's method has failed. */
    const bool is_stuck = task_is_nonlinear(task) && outcome->status == STATUS_STAGNATED &&
                          task->linear.a.kind && task->linear.peclet <= 1;
    if (!(status_is_success(outcome->status) || is_stuck) || s->limits.exactly)
        return true;
    if (!task->discrete) {
        if (is_factored(s) && !own_solver(s)->is_singular && !(reachable_residual(s) < 1e-2))
            warn(
                s->scope,
                "the matrix is singular to rounding, so a solution is not unique, if there is one");
        return !failed(s->scope);
    }
    if (!outcome->has_rhs)
        return true;
    const char *cause = suspicion(s, outcome);
    if (cause && !(reachable_residual(s) < 0.3)) {
        outcome->status = interrupted(s->scope) ? STATUS_INTERRUPTED : STATUS_STAGNATED;
        outcome->cause = cause;
    } else if (!task->problem->nonlinear && !task->linear.a.singular) {
        check_resonance(s, u, outcome);
    }
    return !failed(s->scope);
}
