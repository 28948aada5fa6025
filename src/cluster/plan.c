#include "cluster/engine.h"
#include "problem/model/equation.h"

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
        *reason = "the convection is too strong for the structured solvers";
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
                       team_size(scope), team_size(scope) > 1 ? "s" : "");
}
