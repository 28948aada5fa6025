#include "solvers/auto.h"

#include "base/numeric.h"
#include "multigrid/traits.h"

/* The kinds of operator that call for different cycles. */
typedef enum { KIND_SMOOTH, KIND_DIFFUSION, KIND_TURNING, KIND_FLOW } Kind;

typedef struct {
    const LinearSystem *system;
    int dim;
    Traits traits;
    Kind kind;
    bool definite;
} Survey;

static Survey survey(Scope *scope, const LinearSystem *system) {
    const Operator *a = &system->a;
    const Grid *grid = system->grid;
    Survey s = {system, grid->dim, .kind = KIND_DIFFUSION};
    Scope work = scope_beside(scope);
    const Stencil *stencil = a->stencil && !system->wants_twin
                                 ? a->stencil
                                 : system->discretize(&work, system->model, grid, true);
    if (stencil) {
        const int longest =
            max_int(grid->axis[0].cells, max_int(grid->axis[1].cells, grid->axis[2].cells));
        s.traits = stencil_traits(stencil);
        s.definite = a->symmetric && !a->product.apply && s.traits.wave <= NO_WAVE;
        if (s.traits.peclet * longest > 8)
            s.kind = KIND_FLOW;
        else if (s.traits.spread > 6)
            s.kind = KIND_TURNING;
        else if (s.definite && s.traits.spread < 2 && is_resolved(system, stencil, &s.traits))
            s.kind = KIND_SMOOTH;
    }
    scope_free(&work);
    return s;
}

static const char *reason_of(Scope *scope, const Survey *s) {
    const Traits *t = &s->traits;
    const char *text = !s->system->a.symmetric ? "not symmetric"
                       : s->definite           ? "symmetric and definite"
                                               : "symmetric";
    if (t->wave > NO_WAVE)
        text = text_format(scope, "%s, with a reaction that may make it indefinite", text);
    if (s->kind == KIND_SMOOTH)
        text = text_format(scope, "%s, with smooth coefficients", text);
    if (s->kind == KIND_FLOW)
        text = text_format(scope, "%s, with a wind of cell Peclet number %.3g", text,
                           s->system->peclet > 0 ? s->system->peclet : t->peclet);
    else if (t->anisotropy > 2)
        text = text_format(scope, "%s, anisotropy %.3g%s", text, t->anisotropy,
                           s->kind == KIND_TURNING ? " that varies" : "");
    if (s->kind != KIND_FLOW && t->range > 10 * t->spread)
        text = text_format(scope, "%s, contrast %.3g", text, t->range);
    return text;
}

double default_smoother_omega(const MultigridOptions *o, int dim, bool symmetric) {
    static const double red_black[] = {1, 1.15, 1.25};
    if (o->smoother == &smoothers[SMOOTH_JACOBI])
        return 2.0 * dim / (2 * dim + 1);
    if (o->smoother != &smoothers[SMOOTH_SOR] || !symmetric)
        return 1;
    return o->ordering == ORDER_RED_BLACK || o->ordering == ORDER_FOUR_COLOR ? red_black[dim - 1]
           : dim > 1                                                         ? 1.1
                                                                             : 1;
}

static void fill(int *setting, int value) {
    if (*setting == UNNAMED)
        *setting = value;
}

static const Smoother *suited_smoother(const Survey *s) {
    if (s->kind == KIND_FLOW)
        return &smoothers[SMOOTH_ILU];
    if (s->kind == KIND_TURNING)
        return &smoothers[s->dim == 3 ? SMOOTH_PLANE : SMOOTH_ALTLINE];
    return &smoothers[SMOOTH_RBGS];
}

/* A smoother that the user names gets the textbook's full coarsening. */
static void complete_cycle(const Survey *s, Method *method) {
    MultigridOptions *o = &method->mg;
    const bool needs_symmetry = solver_kinds[method->solver].traits & NEEDS_SYMMETRY;
    const bool chosen = !o->smoother;
    o->smoother = chosen ? (o->ordering == UNNAMED ? suited_smoother(s) : &smoothers[SMOOTH_GS])
                         : o->smoother;
    const bool by_points =
        o->smoother->setup == gauss_seidel_setup || o->smoother->setup == jacobi_setup;
    fill(&o->coarsening, o->smoother->setup == plane_setup      ? COARSEN_ACROSS_PLANES
                         : chosen && (by_points || s->dim == 3) ? COARSEN_SEMI
                                                                : COARSEN_FULL);
    fill(&o->cycle, s->kind == KIND_FLOW && !needs_symmetry ? CYCLE_F : CYCLE_V);
    fill(&o->ordering, ORDER_LEX);
    fill(&o->restriction, RESTRICT_FULL);
    fill(&o->pre, needs_symmetry && o->post != UNNAMED ? o->post : by_points ? 2 : 1);
    fill(&o->post, needs_symmetry ? o->pre : by_points ? 2 : 1);
    if (s->system->elements && s->kind != KIND_FLOW && s->system->continuous) {
        fill(&o->interpolation, INTERPOLATE_LINEAR);
        fill(&o->coarse, COARSE_GALERKIN);
    }
    if (method->omega_auto && o->smoother == &smoothers[SMOOTH_RBGS])
        o->omega = default_smoother_omega(
            &(MultigridOptions){.smoother = &smoothers[SMOOTH_SOR], .ordering = ORDER_RED_BLACK},
            s->dim, s->system->a.symmetric);
    /* Coarse operators in a wind are far from monotone, and an undamped sweep can amplify. */
    if (isnan(o->omega) && s->kind == KIND_FLOW && chosen)
        o->coarse_omega = 0.7;
    if (isnan(o->omega))
        o->omega = default_smoother_omega(o, s->dim, s->system->a.symmetric);
    o->levels = o->cycle == CYCLE_TWO_GRID ? 2 : o->levels;
    o->mirrored = needs_symmetry;
    o->twin = s->system->wants_twin && (method->solver != SOLVER_MG || !s->system->a.stencil);
    o->rough = !s->system->continuous;
}

static bool names_a_cycle(const MultigridOptions *o) {
    return o->cycle != UNNAMED || o->smoother || o->pre != UNNAMED || o->post != UNNAMED ||
           o->levels || o->restriction != UNNAMED || o->interpolation != UNNAMED ||
           o->coarse != UNNAMED || o->coarsening != UNNAMED;
}

/* The outer method for parts that the user named. */
static int outer_solver(const Operator *a, bool definite, const Method *named) {
    const MultigridOptions *o = &named->mg;
    if (o->cycle == CYCLE_FMG || o->cycle == CYCLE_NESTED)
        return SOLVER_MG;
    const bool lopsided = (o->pre != o->post && o->pre != UNNAMED && o->post != UNNAMED) ||
                          o->cycle == CYCLE_F || o->restriction > RESTRICT_FULL;
    return a->symmetric && definite && !lopsided && named->restart == UNNAMED ? SOLVER_CG
                                                                              : SOLVER_GMRES;
}

static Plan direct_plan(const char *reason) {
    Method method = method_unnamed();
    method.solver = SOLVER_DIRECT;
    return (Plan){method, reason, 0};
}

static Plan krylov_plan(const Method *named, int solver, int precond, const char *reason,
                        double slowest_rate) {
    Plan plan = {*named, reason, slowest_rate};
    plan.method.solver = solver;
    fill(&plan.method.precond, precond);
    return plan;
}

static bool diagonal_has_one_sign(const Csr *a) {
    for (int i = 0; i < a->n; i++)
        if (!(copysign(1, csr_at(a, 0, 0)) * csr_at(a, i, i) > 0))
            return false;
    return true;
}

static int matrix_plans(const Operator *a, const Method *named, Plan *plans) {
    const bool definite = a->symmetric && diagonal_has_one_sign(a->csr);
    const int solver = outer_solver(a, definite, named);
    const char *reason = definite       ? "symmetric, with a diagonal of one sign"
                         : a->symmetric ? "symmetric but indefinite"
                                        : "not symmetric";
    const Plan krylov =
        krylov_plan(named, solver, solver == SOLVER_CG ? PRECOND_IC : PRECOND_ILU, reason, 0);
    int count = 0;
    if (named->precond == UNNAMED && named->restart == UNNAMED) {
        if (a->unknowns > 10000) {
            plans[count] = krylov;
            plans[count++].slowest_rate = 0.995;
        }
        plans[count] = direct_plan(count ? "the last resort" : "the matrix is small");
        count++;
    }
    plans[count++] = krylov;
    return count;
}

/* The fastest set-up found for each kind. Under a Krylov method the residual may stand still for
 * some steps before it falls, so those plans are given time. */
static Plan tuned_plan(const Survey *s, const Method *named, const char *reason) {
    Plan plan =
        krylov_plan(named, s->definite ? SOLVER_CG : SOLVER_GMRES, PRECOND_MG, reason, 0.85);
    MultigridOptions *o = &plan.method.mg;
    o->coarsest_points = 64;
    if (s->kind == KIND_SMOOTH) {
        plan.method.solver = SOLVER_MG;
        o->omega = isnan(o->omega) ? (s->dim == 3 ? 1.42 : 1.3) : o->omega;
        plan.slowest_rate = 0.2;
        plan.method.omega_auto = false;
        o->cycle = CYCLE_FMG;
        o->pre = 0;
        o->post = s->dim == 3 ? 4 : 3;
    }
    if (s->kind == KIND_FLOW) {
        o->pre = 0;
        o->post = 2;
    }
    if (s->kind == KIND_DIFFUSION && s->definite) {
        /* At a high contrast the residual needs more digits of the error, and a W-cycle pays. */
        o->cycle = s->traits.range > 1e4 && s->traits.anisotropy < 4 ? CYCLE_W : CYCLE_V;
        o->omega = isnan(o->omega) ? 1.15 : o->omega;
    }
    complete_cycle(s, &plan.method);
    return plan;
}

static Plan sturdy_plan(const Survey *s, const Method *named, double slowest_rate) {
    Plan plan = krylov_plan(named, SOLVER_GMRES, PRECOND_MG, "a sturdier cycle", slowest_rate);
    MultigridOptions *o = &plan.method.mg;
    o->smoother = &smoothers[s->dim == 3 && s->kind != KIND_FLOW ? SMOOTH_PLANE : SMOOTH_ILU];
    o->cycle = o->smoother == &smoothers[SMOOTH_PLANE] ? CYCLE_V : CYCLE_W;
    o->pre = o->post = o->cycle == CYCLE_V ? 1 : 2;
    o->interpolation = INTERPOLATE_OPERATOR;
    o->coarse = COARSE_GALERKIN;
    o->coarsest_points = 4000;
    o->coarse_omega = s->kind == KIND_FLOW ? 0.5 : 0;
    plan.method.restart = 60;
    complete_cycle(s, &plan.method);
    return plan;
}

static int grid_plans(Scope *scope, const Survey *s, const Method *named, Plan *plans) {
    const Operator *a = &s->system->a;
    const char *reason = reason_of(scope, s);
    if (named->precond != UNNAMED || names_a_cycle(&named->mg) || named->restart != UNNAMED) {
        plans[0] = krylov_plan(named, outer_solver(a, s->definite, named), PRECOND_MG, reason, 0);
        complete_cycle(s, &plans[0].method);
        return 1;
    }
    int count = 0;
    if (!a->product.apply && (s->dim == 1 || (a->csr && a->unknowns <= 1000)))
        plans[count++] = direct_plan(s->dim == 1 ? "in one dimension elimination is the fastest"
                                                 : "the system is small");
    plans[count++] = tuned_plan(s, named, reason);
    if (s->kind == KIND_SMOOTH) {
        Survey rough = *s;
        rough.kind = KIND_DIFFUSION;
        plans[count] =
            tuned_plan(&rough, named, "the coefficients are less smooth than they looked");
        plans[count].method.mg.interpolation = INTERPOLATE_OPERATOR;
        plans[count++].method.mg.coarse = COARSE_GALERKIN;
    }
    plans[count++] = sturdy_plan(s, named, a->product.apply ? 0 : 0.9);
    if (a->product.apply)
        return count;
    plans[count++] = direct_plan("the last resort");
    plans[count++] = sturdy_plan(s, named, 0);
    return count;
}

int choose_plans(Scope *scope, const LinearSystem *system, const Method *named, Plan *plans) {
    plans[0] = (Plan){*named, NULL, 0};
    if (!system->grid)
        return named->solver == SOLVER_AUTO ? matrix_plans(&system->a, named, plans) : 1;
    if (named->solver != SOLVER_AUTO && !(method_traits(named) & USES_MULTIGRID))
        return 1;
    const Survey s = survey(scope, system);
    if (named->solver == SOLVER_AUTO)
        return grid_plans(scope, &s, named, plans);
    complete_cycle(&s, &plans[0].method);
    return 1;
}
