/* `auto` is the table below. Every rule that applies gives a plan, and the plans are tried in
 * order. docs/tuning.md has the measurement behind each number. */
#include "solvers/auto.h"

#include "multigrid/sparse/coupled_levels.h"
#include "solvers/cycle_defaults.h"

#include <math.h>

static bool has_matrix(const Survey *s) {
    return !s->system->a.product.apply;
}

static bool is_large_matrix(const Survey *s) {
    return s->sight == SEES_MATRIX && s->system->a.unknowns > 10000;
}

static bool is_small_matrix(const Survey *s) {
    return s->sight == SEES_MATRIX && !is_large_matrix(s);
}

static bool is_large_and_diffusive(const Survey *s) {
    return is_large_matrix(s) && s->is_like_diffusion;
}

static bool is_rough(const Survey *s) {
    return s->sight == SEES_ROUGH;
}

static bool has_jumps(const Survey *s) {
    return s->dim > 1 && s->definite && !is_rough(s) && s->traits.range > 100 &&
           !s->system->coarsener.continuous;
}

/* The unknowns of the coarsest grid that still resolves the waves, which a cycle must factor. */
static double unknowns_for_waves(const Survey *s) {
    return (double)s->system->a.unknowns *
           fmin(1, pow(s->traits.wave / COARSEST_WAVE, s->dim / 2.0));
}

static bool has_many_waves(const Survey *s) {
    return s->dim > 1 && s->system->a.symmetric && has_matrix(s) && unknowns_for_waves(s) > 1000;
}

/* The work of a factorization grows as the square of the unknowns in 3D. */
static bool has_costly_factors(const Survey *s) {
    return s->dim == 3 && s->system->a.symmetric && unknowns_for_waves(s) > 15000;
}

static bool is_one_dimensional(const Survey *s) {
    return s->dim == 1;
}

static bool is_small_and_wide(const Survey *s) {
    const Operator *a = &s->system->a;
    return s->dim > 1 && operator_csr(a) && a->unknowns <= 1000;
}

static bool is_smooth(const Survey *s) {
    return s->sight == SEES_SMOOTH;
}

static bool is_flow(const Survey *s) {
    return s->sight == SEES_FLOW;
}

static bool is_definite_diffusion(const Survey *s) {
    return is_smooth(s) || (s->sight == SEES_DIFFUSION && s->definite);
}

static bool is_any_other_grid(const Survey *s) {
    return s->dim && !is_definite_diffusion(s) && !is_flow(s) && !is_rough(s) &&
           !has_costly_factors(s);
}

static bool is_still_below_3d(const Survey *s) {
    return s->dim && s->dim < 3 && !is_flow(s);
}

static bool is_still_in_3d(const Survey *s) {
    return s->dim == 3 && !is_flow(s) && !has_costly_factors(s);
}

static bool is_small_mesh(const Survey *s) {
    return s->sight == SEES_MESH && (s->system->nesting.dim == 1 || s->system->a.unknowns <= 1000);
}

static bool has_earlier_factors(const Survey *s) {
    return s->system->earlier_inverse.apply && !is_small_mesh(s);
}

static bool is_solid_mesh(const Survey *s) {
    return s->system->nesting.dim == 3;
}

/* The coupled cycle factors its coarsest level. That must be small, unless the next plan would
 * factor the finest. */
static bool is_large_nested_flow(const Survey *s) {
    const LinearSystem *system = s->system;
    const int dim = system->nesting.dim;
    const double unknowns = (double)system->a.unknowns,
                 coarsest = ldexp(unknowns, -dim * (system->nesting.count - 1));
    return unknowns > (dim == 3 ? 3000 : 8000) &&
           coarsest <= (system->a.symmetric ? 4000
                        : dim == 3          ? 30000
                                            : unknowns) &&
           suits_coupled_cycle(system);
}

static bool has_easy_constraint(const Survey *s) {
    return s->system->constraint.schur && (s->system->a.symmetric || is_solid_mesh(s));
}

/* A cycle factors the coarsest level that resolves the waves, so that must be much the smaller. */
static bool has_short_waves(const Survey *s) {
    const double coarsest = 2 * unknowns_to_resolve(s->system);
    return s->system->waves.radians > 0 && (coarsest > (double)s->system->a.unknowns / 8 ||
                                            (s->system->nesting.dim == 3 && coarsest > 20000));
}

static bool has_cheap_factors(const Survey *s) {
    return has_short_waves(s) && !is_small_mesh(s) &&
           (s->system->nesting.dim < 3 || s->system->a.unknowns <= 20000);
}

static bool is_diffusion_on_mesh(const Survey *s) {
    return s->sight == SEES_MESH && s->is_like_diffusion && s->system->peclet <= 1 &&
           !has_short_waves(s);
}

static bool is_diffusion_on_solid_mesh(const Survey *s) {
    return is_solid_mesh(s) && is_diffusion_on_mesh(s);
}

static bool is_unconstrained_solid(const Survey *s) {
    return is_solid_mesh(s) && !s->system->constraint.schur && !has_short_waves(s);
}

static bool can_be_factored(const Survey *s) {
    return !is_small_matrix(s) && !is_small_mesh(s);
}

enum { KRYLOV = SOLVER_AUTO }; /* CG for a definite system, and else GMRES */

typedef struct {
    bool (*applies)(const Survey *survey);
    const char *reason; /* NULL to tell what the survey saw */
    int solver, precond, restart;
    /* Of a cycle. Without a smoother, sweeps or an omega, the usual ones for the operator serve. */
    CycleKind cycle;
    const Smoother *smoother;
    int pre, post;
    double omega, omega_3d, coarse_omega;
    size_t coarsest_points;
    bool galerkin; /* on every level, with interpolation from the operator */
    /* Beyond this the next plan takes over. Under a Krylov method the residual may stand still for
     * some steps before it falls, so those plans are given time. */
    double slowest_rate;
} Rule;

#define FAST_CYCLE .precond = PRECOND_MG, .coarsest_points = 64
#define STURDY_CYCLE                                                                               \
    "a sturdier cycle", SOLVER_GMRES, .precond = PRECOND_MG, .restart = 60,                        \
                                      .coarsest_points = 4000, .galerkin = true,                   \
                                      .slowest_rate = 0.9

// clang-format off
static const Rule rules[] = {
    {is_one_dimensional, "in one dimension elimination is the fastest", .solver = SOLVER_DIRECT},
    {is_small_and_wide, "the system is small", .solver = SOLVER_DIRECT},
    {is_small_matrix, "the matrix is small", .solver = SOLVER_DIRECT},
    {is_small_mesh, "the system is small or one-dimensional", .solver = SOLVER_DIRECT},
    {has_earlier_factors, NULL, SOLVER_GMRES, .precond = PRECOND_NONE, .slowest_rate = 0.65},
    {is_large_nested_flow, NULL, SOLVER_GMRES, .precond = PRECOND_COUPLED, .slowest_rate = 0.8},
    {has_easy_constraint, NULL, SOLVER_GMRES, .precond = PRECOND_BLOCK, .restart = 60,
     .slowest_rate = 0.95},
    {has_cheap_factors, "there are many waves, and factors cost less than cycles", .solver = SOLVER_DIRECT},
    {has_short_waves, NULL, SOLVER_GMRES, .precond = PRECOND_SHIFTED, .restart = 60, .slowest_rate = 0.985},
    {is_diffusion_on_mesh, NULL, KRYLOV, .precond = PRECOND_MG, .slowest_rate = 0.88},
    {is_diffusion_on_solid_mesh, NULL, KRYLOV, .precond = PRECOND_AMG, .slowest_rate = 0.98},
    {is_unconstrained_solid, NULL, SOLVER_GMRES, .precond = PRECOND_ILU, .restart = 60,
     .slowest_rate = 0.99},
    {is_large_and_diffusive, NULL, KRYLOV, .precond = PRECOND_AMG, .slowest_rate = 0.9},
    {is_large_matrix, NULL, KRYLOV, .precond = PRECOND_ILU, .slowest_rate = 0.995},
    {is_rough, NULL, KRYLOV, .precond = PRECOND_AMG, .slowest_rate = 0.85},
    {has_many_waves, "there are many waves, and the coefficients are constant", .solver = SOLVER_FFT},
    {has_costly_factors, "there are many waves, and factors would cost too much", SOLVER_MINRES,
     .precond = PRECOND_JACOBI},

    /* With no pre-sweeps, a cycle is one pass over the finest grid. */
    {is_smooth, NULL, SOLVER_MG, FAST_CYCLE, .cycle = CYCLE_FMG, .post = 3,
     .omega = 1.3, .omega_3d = 1.42, .slowest_rate = 0.2},
    {is_definite_diffusion, NULL, KRYLOV, FAST_CYCLE, .cycle = CYCLE_V,
     .omega = 1.15, .omega_3d = 1.15, .slowest_rate = 0.85},
    {is_flow, NULL, KRYLOV, FAST_CYCLE, .cycle = CYCLE_F, .post = 2, .slowest_rate = 0.85},
    {is_any_other_grid, NULL, KRYLOV, FAST_CYCLE, .cycle = CYCLE_V, .slowest_rate = 0.85},

    {has_jumps, "the jumps defeat a geometric cycle", KRYLOV, .precond = PRECOND_AMG, .slowest_rate = 0.85},
    {is_still_below_3d, STURDY_CYCLE, .cycle = CYCLE_W, .smoother = &smoothers[SMOOTH_ILU],
     .pre = 2, .post = 2},
    {is_still_in_3d, STURDY_CYCLE, .cycle = CYCLE_V, .smoother = &smoothers[SMOOTH_PLANE],
     .pre = 1, .post = 1},
    {is_flow, STURDY_CYCLE, .cycle = CYCLE_W, .smoother = &smoothers[SMOOTH_ILU],
     .pre = 2, .post = 2, .coarse_omega = 0.5},

    {can_be_factored, "the last resort", .solver = SOLVER_DIRECT},
    {is_small_matrix, NULL, KRYLOV, .precond = PRECOND_ILU},
};
// clang-format on

static void follow_cycle_rule(const Survey *s, const Rule *rule, bool is_retry, Method *method) {
    MultigridOptions *o = &method->mg;
    o->cycle = (int)rule->cycle;
    o->smoother = rule->smoother;
    if (rule->post) {
        o->pre = rule->pre;
        /* Smoothing is weaker in 3D, where the cycle that runs alone needs another sweep. */
        o->post = rule->post + (rule->solver == SOLVER_MG && s->dim == 3);
    }
    if (rule->omega > 0 && isnan(o->omega))
        o->omega = s->dim == 3 ? rule->omega_3d : rule->omega;
    if (rule->solver == SOLVER_MG && method->omega_rule == OMEGA_BEST)
        method->omega_rule = OMEGA_USUAL;
    o->coarse_omega = rule->coarse_omega;
    o->coarsest_points = rule->coarsest_points;
    if (rule->galerkin || is_retry) {
        o->interpolation = INTERPOLATE_OPERATOR;
        o->coarse = COARSE_GALERKIN;
    }
    complete_cycle(s, method);
}

static int suited_factors(int solver) {
    return solver == SOLVER_CG ? PRECOND_IC : PRECOND_ILU;
}

static Plan plan_by_rule(const Survey *s, const Rule *rule, const Method *named, const char *seen) {
    Plan plan = {*named, rule->reason ? rule->reason : seen, rule->slowest_rate};
    Method *method = &plan.method;
    if (rule->solver == SOLVER_DIRECT)
        *method = method_unnamed();
    method->solver = rule->solver;
    if (rule->solver == KRYLOV)
        method->solver = s->definite ? SOLVER_CG : SOLVER_GMRES;
    if (rule->restart)
        method->restart = rule->restart;
    method->precond = rule->precond == PRECOND_ILU ? suited_factors(method->solver) : rule->precond;
    /* With products by differences, the factors of the assembled matrix can only precondition. */
    if (rule->solver == SOLVER_DIRECT && !has_matrix(s)) {
        method->solver = SOLVER_GMRES;
        method->precond = PRECOND_DIRECT;
    }
    /* A body has more slow modes than a diffusion. */
    if (rule->precond == PRECOND_MG && s->system->nesting.near_null)
        method->mg.pre = method->mg.post = 2;
    /* Algebraic multigrid is at hand, and gains a digit in two iterations. */
    if (rule->precond == PRECOND_MG && rule->coarsest_points < 100 && has_jumps(s))
        plan.slowest_rate = 0.6;
    if (rule->precond == PRECOND_MG && s->dim) {
        const bool is_retry = is_smooth(s) && rule->solver == KRYLOV;
        if (is_retry)
            plan.reason = "the coefficients are less smooth than they looked";
        method->precond = PRECOND_MG;
        follow_cycle_rule(s, rule, is_retry, method);
    }
    return plan;
}

static int plans_by_rules(const Survey *s, const Method *named, const char *seen, Plan *plans) {
    int count = 0;
    for (const Rule *rule = rules; rule < rules + COUNT_OF(rules); rule++)
        if (rule->applies(s))
            plans[count++] = plan_by_rule(s, rule, named, seen);
    /* If there is no memory for the last resort, the plan before it runs on to the end. */
    if (count > 1 && is_by_factors(&plans[count - 1].method)) {
        plans[count] = plans[count - 2];
        count++;
    }
    if (count == 1 && s->sight == SEES_MESH && !is_small_mesh(s))
        plans[0].reason = seen;
    plans[count - 1].slowest_rate = 0;
    return count;
}

static bool names_a_cycle(const MultigridOptions *o) {
    return o->cycle != UNNAMED || o->smoother || o->pre != UNNAMED || o->post != UNNAMED ||
           o->levels || o->restriction != UNNAMED || o->interpolation != UNNAMED ||
           o->coarse != UNNAMED || o->coarsening != UNNAMED;
}

/* The outer method for parts that the user named. */
static int outer_solver(const Survey *s, const Method *named) {
    const MultigridOptions *o = &named->mg;
    if (o->cycle == CYCLE_FMG || o->cycle == CYCLE_NESTED)
        return SOLVER_MG;
    const bool lopsided = (o->pre != o->post && o->pre != UNNAMED && o->post != UNNAMED) ||
                          o->cycle == CYCLE_F || o->restriction > RESTRICT_FULL;
    return s->definite && !lopsided && named->restart == UNNAMED ? SOLVER_CG : SOLVER_GMRES;
}

int choose_plans(Scope *scope, const LinearSystem *system, const Method *named, Plan *plans) {
    const bool on_grid = system->coarsener.grid, has_levels = on_grid || system->nesting.dim;
    Method *method = &plans[0].method;
    plans[0] = (Plan){.method = *named};
    if (named->solver != SOLVER_AUTO && !(on_grid && method_traits(named) & USES_MULTIGRID))
        return 1;
    const Survey s = survey_system(scope, system);
    if (named->solver == SOLVER_AUTO) {
        const char *seen = survey_text(scope, &s);
        if (named->amg != UNNAMED)
            fill_unnamed(&method->precond, PRECOND_AMG);
        if (method->precond == UNNAMED && named->restart == UNNAMED &&
            !(has_levels && names_a_cycle(&named->mg)))
            return plans_by_rules(&s, named, seen, plans);
        plans[0].reason = seen;
        method->solver = outer_solver(&s, named);
        if (system->constraint.schur)
            fill_unnamed(&method->precond, PRECOND_BLOCK);
        fill_unnamed(&method->precond, has_levels ? PRECOND_MG : suited_factors(method->solver));
    }
    if (on_grid && !(method_traits(method) & USES_AMG))
        complete_cycle(&s, method);
    return 1;
}
