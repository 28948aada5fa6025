/* Each class of operator has a short list of methods, from the fastest to the most robust. Factors
 * come before them where the cost model says so, and after them as the last resort. docs/tuning.md
 * has the measurement behind each number. */
#include "linear/plan/plan.h"

#include "linalg/spread.h"

enum { KRYLOV = SOLVER_AUTO }; /* CG for a definite system, and else GMRES */
enum {
    LONG_RESTART = 60,
    SMALL_COARSEST_GRID = 64,
    LARGE_COARSEST_GRID = 4000,
    LARGE_GRID = 10000000
};

/* As when the directions of a wind spread over 40 degrees. */
static const double least_turning = 0.02;

/* A thin plate bends at a steady rate of about 0.9, which still costs less than factors. */
static const double slowest_in_solid = 0.95;

/* A cycle on a grid. Without a smoother, sweeps or an omega, the usual ones for the operator serve.
 * What comes in pairs is for 2D and 3D. */
typedef struct {
    CycleKind kind[2];
    const Smoother *smoother[2];
    int pre[2], post[2];
    double omega[2], coarse_omega;
    bool plain_ends; /* these three are as in MultigridOptions */
    double overcorrection[2];
    int coarse_extra[2];
    bool galerkin;  /* on every level, with interpolation from the operator */
    bool single;    /* see MultigridOptions */
    bool is_robust; /* it keeps a large coarsest grid */
} GridCycle;

// clang-format off
/* With no pre-sweeps, a cycle is one pass over the finest grid. A pass costs more than a sweep, so
 * it pays to have many sweeps and few cycles. */
static const GridCycle full_multigrid = {
    {CYCLE_FMG, CYCLE_FMG}, .post = {5, 5}, .omega = {1.46, 1.47}, .plain_ends = true,
    .overcorrection = {0.006, 0.012}, .coarse_extra = {1, 3}};
/* The finer the grid, the less the first pass leaves to do. */
static const GridCycle large_full_multigrid = {
    {CYCLE_FMG, CYCLE_FMG}, .post = {4, 4}, .omega = {1.4, 1.43}, .plain_ends = true,
    .overcorrection = {0.01, 0.015}, .coarse_extra = {0, 3}};
/* Sweeps are dear where the coarse grids are only half as large, or have Galerkin operators. */
static const GridCycle lean_full_multigrid = {
    {CYCLE_FMG, CYCLE_FMG}, .post = {3, 4}, .omega = {1.33, 1.4}, .plain_ends = true};
/* At a jump the finest grid sets the rate, and Galerkin operators are dear. */
static const GridCycle full_multigrid_for_jumps = {
    {CYCLE_FMG, CYCLE_FMG}, .post = {5, 5}, .omega = {1.42, 1.44}, .plain_ends = true,
    .overcorrection = {0.016, 0.02}, .coarse_extra = {-2, -2}};
static const GridCycle v_cycle = {.kind = {CYCLE_V, CYCLE_V}};
static const GridCycle relaxed_cycle = {{CYCLE_V, CYCLE_V}, .omega = {1.15, 1.15}};
static const GridCycle galerkin_cycle = {{CYCLE_V, CYCLE_V}, .omega = {1.15, 1.15}, .galerkin = true};
static const GridCycle convection_cycle = {{CYCLE_F, CYCLE_F}, .post = {2, 2}, .single = true};
/* Incomplete factors are nearly exact along a straight wind, and overshoot where it turns. */
static const GridCycle turning_convection_cycle = {
    {CYCLE_F, CYCLE_F}, .post = {2, 2}, .omega = {0.88, 0.88}, .coarse_omega = 0.8, .single = true};
static const GridCycle robust_cycle = {
    {CYCLE_W, CYCLE_V}, {&smoothers[SMOOTH_ILU], &smoothers[SMOOTH_PLANE]},
    .pre = {2, 1}, .post = {2, 1}, .galerkin = true, .is_robust = true};
static const GridCycle robust_convection_cycle = {
    {CYCLE_W, CYCLE_W}, {&smoothers[SMOOTH_ILU], &smoothers[SMOOTH_ILU]},
    .pre = {2, 2}, .post = {2, 2}, .coarse_omega = 0.5, .galerkin = true, .is_robust = true};

typedef struct {
    int solver, precond;
    /* Beyond this rate the next one takes over. Under a Krylov method the residual may stand still
     * for some steps before it falls, so those are given time. */
    double slowest_rate;
    const GridCycle *cycle;
    int restart;
    bool is_classical; /* the algebraic coarsening, which is the most robust */
    bool (*pays)(const Survey *s); /* NULL if it always does */
    const char *reason;            /* NULL to tell what the survey saw */
    double takes_over_at; /* it is so fast that the one before it keeps no slower rate than this */
    bool is_last;         /* the rest would cost as much as factors */
} Candidate;

#define AMG_FOR_JUMPS {KRYLOV, PRECOND_AMG, 0.85, .is_classical = true, .pays = has_large_jumps, .takes_over_at = 0.6, \
                       .reason = "the jumps defeat a geometric cycle"}
#define CLASSICAL(rate) {KRYLOV, PRECOND_AMG, rate, .is_classical = true, .pays = coarsens_aggressively, \
                         .takes_over_at = 0.7, .reason = "an aggressive level loses too much"}
#define ROBUST(cycle) {SOLVER_GMRES, PRECOND_MG, 0.9, &(cycle), LONG_RESTART, .reason = "a more robust cycle"}
#define FOR_WAVES                                                                                  \
    {SOLVER_FFT, .pays = has_many_waves,                                                           \
     .reason = "there are many waves, and the coefficients are constant"},                         \
    {SOLVER_MINRES, PRECOND_JACOBI, .pays = has_costly_coarsest_grid, .is_last = true,             \
     .reason = "there are many waves, and factors would cost too much"}
#define ILU_ON_MESH {SOLVER_GMRES, PRECOND_ILU, 0.99, .restart = LONG_RESTART, .pays = iterating_on_pays}
#define ILU_ON_MATRIX {KRYLOV, PRECOND_ILU, .slowest_rate = 0.995}

enum { MOST_CANDIDATES = 5 };

static const Candidate candidates[CLASS_COUNT][MOST_CANDIDATES] = {
    [SMOOTH_DIFFUSION] = {{SOLVER_MG, PRECOND_MG, 0.2, .cycle = &full_multigrid},
                          {KRYLOV, PRECOND_MG, 0.85, &galerkin_cycle,
                           .reason = "the coefficients are less smooth than they looked"},
                          AMG_FOR_JUMPS, ROBUST(robust_cycle)},
    [DEFINITE_DIFFUSION] = {{SOLVER_MG, PRECOND_MG, 0.25, &full_multigrid_for_jumps, .pays = cycles_alone_pay},
                            {KRYLOV, PRECOND_MG, 0.85, .cycle = &relaxed_cycle},
                            AMG_FOR_JUMPS, ROBUST(robust_cycle)},
    [ROUGH_DIFFUSION] = {{KRYLOV, PRECOND_AMG, .slowest_rate = 0.85}, CLASSICAL(0.85), ROBUST(robust_cycle)},
    [VARYING_ANISOTROPY] = {FOR_WAVES, {KRYLOV, PRECOND_MG, 0.85, .cycle = &v_cycle},
                            AMG_FOR_JUMPS, ROBUST(robust_cycle)},
    [CONVECTION] = {{KRYLOV, PRECOND_MG, 0.85, .cycle = &convection_cycle},
                    ROBUST(robust_convection_cycle)},
    [GENERAL_STENCIL] = {FOR_WAVES, {KRYLOV, PRECOND_MG, 0.85, .cycle = &v_cycle}, ROBUST(robust_cycle)},
    [MESH_DIFFUSION] = {{KRYLOV, PRECOND_MG, .slowest_rate = 0.88}, CLASSICAL(0.88),
                        {KRYLOV, PRECOND_AMG, 0.98, .pays = iterating_on_pays}, ILU_ON_MESH},
    [SADDLE_POINT] = {{SOLVER_GMRES, PRECOND_COUPLED, 0.8, .pays = coupled_cycle_pays},
                      {SOLVER_GMRES, PRECOND_BLOCK, 0.95, .restart = LONG_RESTART,
                       .pays = block_preconditioner_pays}},
    [SHORT_WAVES] = {{SOLVER_GMRES, PRECOND_SHIFTED, 0.985, .restart = LONG_RESTART}},
    [GENERAL_MESH] = {ILU_ON_MESH},
    [SPREAD_SYSTEM] = {{KRYLOV, PRECOND_AMG, .slowest_rate = 0.98},
                       {SOLVER_GMRES, PRECOND_AMG, 0.98, .restart = LONG_RESTART, .pays = may_be_indefinite}},
    [SPREAD_SADDLE_POINT] = {{SOLVER_GMRES, PRECOND_BLOCK, 0.98, .restart = LONG_RESTART}},
    [DIFFUSION_MATRIX] = {{KRYLOV, PRECOND_AMG, .slowest_rate = 0.9}, CLASSICAL(0.9), ILU_ON_MATRIX},
    [GENERAL_MATRIX] = {ILU_ON_MATRIX},
    [MASS_MATRIX] = {{KRYLOV, PRECOND_JACOBI, .slowest_rate = 0.9}},
};

/* The inverse of an earlier Jacobian costs no set-up. */
static const Candidate earlier_inverse = {SOLVER_GMRES, PRECOND_NONE, .slowest_rate = 0.65};
// clang-format on

/* The form of a cycle that suits the size and the couplings. */
static const GridCycle *suited_form(const Survey *s, const GridCycle *cycle) {
    if (cycle == &convection_cycle && s->dim == 2 && s->traits.turning > least_turning)
        return &turning_convection_cycle;
    if (cycle != &full_multigrid)
        return cycle;
    if (!couples_evenly(s) || !s->system->coarsener.can_rediscretize)
        return &lean_full_multigrid;
    return s->size > LARGE_GRID ? &large_full_multigrid : cycle;
}

static void take_cycle(const Survey *s, const GridCycle *cycle, Method *method) {
    MultigridOptions *o = &method->mg;
    const int in_3d = s->dim == 3;
    o->cycle = (int)cycle->kind[in_3d];
    o->smoother = cycle->smoother[in_3d];
    if (cycle->post[in_3d]) {
        o->pre = cycle->pre[in_3d];
        o->post = cycle->post[in_3d];
    }
    if (cycle->omega[in_3d] > 0 && isnan(o->omega))
        o->omega = cycle->omega[in_3d];
    if (method->solver == SOLVER_MG && method->omega_rule == OMEGA_BEST)
        method->omega_rule = OMEGA_USUAL;
    o->coarse_omega = cycle->coarse_omega;
    o->single = cycle->single;
    o->plain_ends = cycle->plain_ends;
    o->overcorrection = cycle->overcorrection[in_3d];
    o->coarse_extra = cycle->coarse_extra[in_3d];
    if (!o->coarsest_points)
        o->coarsest_points = cycle->is_robust ? LARGE_COARSEST_GRID : SMALL_COARSEST_GRID;
    if (cycle->galerkin) {
        o->interpolation = INTERPOLATE_OPERATOR;
        o->coarse = COARSE_GALERKIN;
    }
    complete_cycle(s, method);
}

static int suited_incomplete_factors(int solver) {
    return solver == SOLVER_CG ? PRECOND_IC : PRECOND_ILU;
}

/* The coarse levels of a body are too stiff, so they are visited twice. */
static void suit_solid(Method *method) {
    method->mg.cycle = CYCLE_W;
    method->mg.bounds_work = true;
}

static Plan plan_of(const Survey *s, const Candidate *c, const Method *named, const char *seen) {
    Plan plan = {*named, c->reason ? c->reason : seen, c->slowest_rate};
    Method *method = &plan.method;
    method->solver = c->solver;
    if (c->solver == KRYLOV)
        method->solver = s->definite ? SOLVER_CG : SOLVER_GMRES;
    method->precond =
        c->precond == PRECOND_ILU ? suited_incomplete_factors(method->solver) : c->precond;
    if (c->restart)
        method->restart = c->restart;
    if (c->is_classical)
        method->amg = AMG_CLASSICAL;
    if (c->cycle)
        take_cycle(s, suited_form(s, c->cycle), method);
    if (c->precond == PRECOND_MG && s->system->nesting.near_null) {
        suit_solid(method);
        plan.slowest_rate = slowest_in_solid;
    }
    return plan;
}

/* With products by differences, the factors of the assembled matrix can only precondition. */
static Plan plan_of_factors(const Survey *s, const char *reason) {
    Plan plan = {.method = method_unnamed(), .reason = reason};
    const bool has_matrix = !s->system->a.product.apply;
    plan.method.solver = has_matrix ? SOLVER_DIRECT : SOLVER_GMRES;
    plan.method.precond = has_matrix ? PRECOND_NONE : PRECOND_DIRECT;
    return plan;
}

static int plans_for_class(const Survey *s, const Method *named, Purpose purpose, Plan *plans) {
    const char *seen = survey_text(s->scope, s), *for_factors = case_for_factors(s, purpose);
    const Candidate *list = candidates[s->kind];
    int count = 0;
    if (for_factors)
        plans[count++] = plan_of_factors(s, for_factors);
    else if (named->earlier_inverse.apply)
        plans[count++] = plan_of(s, &earlier_inverse, named, seen);
    for (const Candidate *c = list; c < list + MOST_CANDIDATES && (c->solver || c->precond); c++) {
        if (c->pays && !c->pays(s))
            continue;
        if (count && c->takes_over_at > 0)
            plans[count - 1].slowest_rate = fmin(plans[count - 1].slowest_rate, c->takes_over_at);
        plans[count++] = plan_of(s, c, named, seen);
        if (c->is_last)
            break;
    }
    if (!for_factors) {
        plans[count] = plan_of_factors(s, count ? "the last resort" : seen);
        count++;
    }
    /* If there is no memory for the last resort, the plan before it runs on to the end. */
    if (!for_factors && count > 1) {
        plans[count] = plans[count - 2];
        count++;
    }
    plans[count - 1].slowest_rate = 0;
    return count;
}

/* One symmetric cycle, if the class has one; else the plans for many solves. */
static int plans_for_rough_inverse(const Survey *s, Plan *plans) {
    const bool is_algebraic = s->kind == ROUGH_DIFFUSION || s->kind == DIFFUSION_MATRIX;
    const bool has_cycle = is_algebraic || s->system->coarsener.grid ||
                           (s->kind == MESH_DIFFUSION && (s->definite || s->system->a.is_complex));
    Method *method = &plans[0].method;
    const Method unnamed = method_unnamed();
    if (!has_cycle || case_for_factors(s, ROUGH_INVERSE))
        return plans_for_class(s, &unnamed, MANY_SOLVES, plans);
    plans[0] = (Plan){.method = unnamed};
    method->solver = s->system->a.is_complex ? SOLVER_GMRES : SOLVER_CG;
    method->precond = is_algebraic ? PRECOND_AMG : PRECOND_MG;
    if (s->system->nesting.near_null)
        suit_solid(method);
    else
        method->amg = AMG_CLASSICAL;
    if (s->system->coarsener.grid && !is_algebraic) {
        method->mg.coarsest_points = SMALL_COARSEST_GRID;
        complete_cycle(s, method);
    }
    return 1;
}

static bool names_a_cycle(const MultigridOptions *o) {
    return o->cycle != UNNAMED || o->smoother || o->pre != UNNAMED || o->post != UNNAMED ||
           o->levels || o->restriction != UNNAMED || o->interpolation != UNNAMED ||
           o->coarse != UNNAMED || o->coarsening != UNNAMED || o->coarsest_points;
}

/* The outer method for parts that the user named. */
static int outer_solver(const Survey *s, const Method *named) {
    const MultigridOptions *o = &named->mg;
    if (starts_full(o->cycle))
        return SOLVER_MG;
    const bool lopsided = (o->pre != o->post && o->pre != UNNAMED && o->post != UNNAMED) ||
                          o->cycle == CYCLE_F || o->restriction > RESTRICT_FULL ||
                          o->interpolation == INTERPOLATE_CUBIC;
    return s->definite && !lopsided && named->restart == UNNAMED ? SOLVER_CG : SOLVER_GMRES;
}

/* The only cycle of a team is its algebraic one. */
static void complete_for_team(const Survey *s, Method *method) {
    const int cycle = s->system->constraint.schur ? PRECOND_BLOCK : PRECOND_AMG;
    if (method->solver == SOLVER_MG || method->solver == SOLVER_AMG) {
        method->solver = SOLVER_RICHARDSON;
        method->precond = cycle;
    }
    if (method->solver == SOLVER_AUTO) {
        method->solver = outer_solver(s, method);
        fill_unnamed(&method->precond, cycle);
    }
    method->precond = method->precond == PRECOND_MG ? cycle : method->precond;
}

int choose_plans(Scope *scope, const LinearSystem *system, const Method *named, Purpose purpose,
                 Plan *plans) {
    const bool on_grid = system->coarsener.grid, has_levels = on_grid || system->nesting.origin;
    Method *method = &plans[0].method;
    plans[0] = (Plan){.method = *named};
    if (named->solver == SOLVER_FAS) {
        Method linear = *named;
        linear.solver = SOLVER_MG;
        choose_plans(scope, system, &linear, purpose, plans);
        plans[0].reason = "on a linear system, the full approximation scheme is plain multigrid";
        return 1;
    }
    if (operator_spread(&system->a) &&
        (method_is_named(named) || named->restart != UNNAMED || names_a_cycle(&named->mg))) {
        const Survey s = survey_system(scope, system);
        complete_for_team(&s, method);
        return 1;
    }
    if (named->solver != SOLVER_AUTO && !(on_grid && method_traits(named) & USES_MULTIGRID))
        return 1;
    const Survey s = survey_system(scope, system);
    if (purpose == ROUGH_INVERSE)
        return plans_for_rough_inverse(&s, plans);
    if (named->solver == SOLVER_AUTO) {
        if (named->amg != UNNAMED || !isnan(named->strength))
            fill_unnamed(&method->precond, PRECOND_AMG);
        if (named->blocks[0] || named->overlap != UNNAMED)
            fill_unnamed(&method->precond, PRECOND_SCHWARZ);
        if (method->precond == UNNAMED && named->restart == UNNAMED &&
            !(has_levels && names_a_cycle(&named->mg)))
            return plans_for_class(&s, named, purpose, plans);
        plans[0].reason = survey_text(scope, &s);
        method->solver = outer_solver(&s, named);
        if (system->constraint.schur)
            fill_unnamed(&method->precond, !named->mg.smoother && coupled_cycle_pays(&s)
                                               ? PRECOND_COUPLED
                                               : PRECOND_BLOCK);
        fill_unnamed(&method->precond,
                     has_levels ? PRECOND_MG : suited_incomplete_factors(method->solver));
    }
    if (on_grid && method_traits(method) & USES_MULTIGRID)
        complete_cycle(&s, method);
    return 1;
}
