#include "backends/mpi.h"
#include "cli/request.h"
#include "cli/values.h"
#include "cluster/engine.h"
#include "problem/model/equation.h"

bool cluster_check(Scope *scope, const Settings *s, const Request *request) {
    static const OptionId unsupported[] = {OPT_REGION,        OPT_IMPROVE,     OPT_CONTINUE,
                                           OPT_EXPORT_MATRIX, OPT_EXPORT_RHS,  OPT_PLOT,
                                           OPT_PLOT_SOLUTION, OPT_ORDERING,    OPT_OMEGA,
                                           OPT_LEVELS,        OPT_RESTRICTION, OPT_INTERPOLATION,
                                           OPT_COARSE,        OPT_COARSENING,  OPT_GEOMETRY,
                                           OPT_MESH,          OPT_ON,          OPT_MEASURE,
                                           OPT_TIME,          OPT_COORDINATES, OPT_NEUMANN,
                                           OPT_COEFFICIENTS,  OPT_ACCURACY,    OPT_FOLLOW,
                                           OPT_EXTRAPOLATE,   OPT_DROP_TOL,    OPT_AMG,
                                           OPT_STRENGTH,      OPT_COARSEST,    OPT_ALGEBRAIC_ERROR,
                                           OPT_EXPORT_LEVELS, OPT_PART,        OPT_FIELD,
                                           OPT_CUT,           OPT_PLOT_CUT};
    for (int k = 0; k < COUNT_OF(unsupported); k++)
        if (is_given(s, unsupported[k]))
            return leave_to_plain(scope, text_format(scope, "--%s", options[unsupported[k]].name));
    if (request->estimate == ESTIMATE_ON)
        return leave_to_plain(scope, "--estimate");
    if (is_given(s, OPT_OUTPUT) && !text_ends_with(s->value[OPT_OUTPUT].text, ".npy"))
        return leave_to_plain(scope, "output other than .npy");
    if (is_given(s, OPT_MATRIX) && is_given(s, OPT_INITIAL) && !setting_is(s, OPT_INITIAL, "zero"))
        return leave_to_plain(scope, "--initial with a matrix");
    warn_ignored(scope, s, OPT_INNER, "the problem is linear and steady");
    warn_ignored(scope, s, OPT_THREADS, "each rank runs one thread");
    warn_ignored(scope, s, OPT_VERBOSE, "hypre does not show its hierarchy");
    Method named = request->method;
    named.precond = named.precond == PRECOND_AMG ? PRECOND_MG : named.precond;
    if (named.solver != SOLVER_AUTO)
        warn_unused_by_method(scope, s,
                              &(Account){.name = solver_kinds[named.solver].choice.name,
                                         .unheeded = unheeded_by_traits(&named)});
    return true;
}

/* Why PFMG and SMG cannot serve; NULL if they can. */
static const char *structured_obstacle(const Part *part) {
    if (!part->model)
        return "a matrix has no grid";
    if (part->singular)
        return "the problem is singular";
    for (int a = 0; a < 3; a++)
        if (part->share.period[a] & (part->share.period[a] - 1))
            return "a periodic size is not a power of two";
    return NULL;
}

static Inner choose_inner(const Part *part, const char **reason) {
    const Axis *axis = part->grid.axis;
    if ((*reason = structured_obstacle(part)))
        return INNER_AMG;
    if (part->peclet * max_int(axis[0].cells, max_int(axis[1].cells, axis[2].cells)) > 8) {
        *reason = "the wind is too strong for the structured solvers";
        return INNER_AMG;
    }
    const bool turning = part->spread > 30 && has_continuous_coefficients(part->model->problem);
    *reason = turning ? "the anisotropy varies" : "diffusion dominates";
    return turning ? INNER_SMG : INNER_PFMG;
}

static bool named_inner(Scope *scope, const Part *part, const Method *named, HypreMethod *m) {
    const Smoother *smoother = named->mg.smoother;
    const int precond =
        named->solver == SOLVER_MG || (named->solver == SOLVER_AUTO && named->precond == UNNAMED)
            ? PRECOND_MG
            : named->precond;
    if (precond != PRECOND_MG) {
        m->inner = precond == PRECOND_AMG ? INNER_AMG : INNER_NONE;
        if (precond == PRECOND_JACOBI)
            m->inner = INNER_JACOBI;
        return m->inner != INNER_NONE || precond <= PRECOND_NONE ||
               leave_to_plain(scope, "this preconditioner (it has none, jacobi, mg and amg)");
    }
    if (structured_obstacle(part))
        return refuse(scope, "hypre's structured multigrid cannot serve, as %s; use --precond amg",
                      structured_obstacle(part));
    m->red_black = smoother == &smoothers[SMOOTH_RBGS];
    m->inner = smoother == &smoothers[part->grid.dim == 2 ? SMOOTH_XLINE : SMOOTH_PLANE]
                   ? INNER_SMG
                   : INNER_PFMG;
    if (m->red_black && assembler_shape(part->assembler) & ~SHAPE_STAR)
        return refuse(scope, "hypre's red-black smoother cannot take mixed derivatives");
    return !smoother || m->red_black || m->inner == INNER_SMG ||
           smoother == &smoothers[SMOOTH_JACOBI] ||
           leave_to_plain(scope,
                          "this smoother (it has jacobi, rbgs, and xline in 2D or plane in 3D)");
}

static Outer outer_of(int solver) {
    if (solver == SOLVER_MG)
        return OUTER_CYCLE;
    return solver == SOLVER_CG ? OUTER_CG : OUTER_GMRES;
}

bool cluster_plan(Scope *scope, const Method *method, const Part *part, ClusterPlan *plan) {
    const Method named = *method;
    const MultigridOptions *o = &named.mg;
    const int solver = named.solver, pre = o->pre != UNNAMED ? o->pre : 1,
              post = o->post != UNNAMED ? o->post : pre;
    *plan = (ClusterPlan){{.outer = outer_of(solver),
                           .pre = pre,
                           .post = post,
                           .restart = named.restart == UNNAMED ? 30 : named.restart,
                           .singular = part->singular},
                          .outer_named =
                              solver != SOLVER_AUTO || named.restart != UNNAMED || pre != post};
    if (solver != SOLVER_AUTO && solver != SOLVER_MG && solver != SOLVER_CG &&
        solver != SOLVER_GMRES)
        return leave_to_plain(scope, "this solver (it has auto, mg, cg and gmres)");
    if (o->cycle > CYCLE_V)
        return leave_to_plain(scope, "cycles other than V");
    if (named.restart == 0 || named.restart > 1000)
        return refuse(scope, "hypre's GMRES takes a --restart from 1 to 1000");
    if (solver == SOLVER_CG && pre != post)
        return refuse(scope, "cg needs a symmetric cycle, with --pre equal to --post");
    plan->may_move_on = solver == SOLVER_AUTO && named.precond == UNNAMED && !o->smoother;
    if (plan->may_move_on)
        plan->method.inner = choose_inner(part, &plan->reason);
    return !failed(scope) && (plan->may_move_on || named_inner(scope, part, &named, &plan->method));
}

const char *cluster_describe(Scope *scope, const HypreMethod *m) {
    static const char *const inners[] = {"nothing", "the diagonal", "PFMG", "SMG", "BoomerAMG"};
    const char *outer = m->outer == OUTER_CYCLE ? "mg, by" : "cg preconditioned by", *cycle = "";
    if (m->outer == OUTER_GMRES)
        outer = text_format(scope, "gmres(%d) preconditioned by", m->restart);
    if (m->inner >= INNER_PFMG)
        cycle = text_format(scope, ", V(%d,%d)", m->pre, m->post);
    if (m->inner == INNER_PFMG)
        cycle = text_format(scope, "%s, %s", cycle, m->red_black ? "red-black" : "weighted Jacobi");
    return text_format(scope, "%s %s%s; hypre on %d rank%s", outer, inners[m->inner], cycle,
                       rank_count(), rank_count() > 1 ? "s" : "");
}
