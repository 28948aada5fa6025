/* One multigrid cycle on a whole system with a constraint, so that the coarse levels see the flow
 * and the pressure together. It copes with far more convection than a block preconditioner does. */
#include "linear/solver.h"
#include "multigrid/sparse/hierarchy.h"

enum { COARSEST_SIZE = 2000, SWEEPS = 2 }; /* see docs/tuning.md */

static const char *coupled_obstacle(const LinearSystem *system) {
    const Operator *a = &system->a;
    if (!system->constraint.schur || !a->group || a->is_complex || system->pde.mixes_rows)
        return "a real system with a constraint, such as div(w) = 0";
    if (system->nesting.count < 2)
        return "a box with 4 cells or more along each axis, or a mesh that --refine has made";
    if (a->singular && (a->pin_count != 1 || a->pins[0] < system->constraint.primal))
        return "conditions that leave nothing free but the level of the pressure";
    return NULL;
}

bool suits_coupled_cycle(const LinearSystem *system) {
    const Csr *a = operator_csr(&system->a);
    return !coupled_obstacle(system) &&
           resolves_convection((LevelMatrix){a, .multipliers = a->n - system->constraint.primal,
                                             .group = system->a.group},
                               system->pde.dim);
}

static void apply_cycle(void *mg, double *out, const double *in) {
    multigrid_apply(mg, out, in);
}

bool coupled_setup(Solver *solver) {
    Scope *scope = solver->scope;
    const LinearSystem *system = solver->system;
    const char *obstacle = coupled_obstacle(system);
    if (obstacle)
        return refuse(scope, "--precond coupled needs %s", obstacle);
    const MultigridOptions *o = &solver->method.mg;
    const CycleShape shape = {.kind = o->cycle == UNNAMED ? CYCLE_V : (CycleKind)o->cycle,
                              .pre = o->pre == UNNAMED ? SWEEPS : o->pre,
                              .post = o->post == UNNAMED ? SWEEPS : o->post,
                              .mirrored = true};
    if ((obstacle = shape_obstacle(solver, shape)))
        return refuse(scope, "%s", obstacle);
    solver->unheeded.why[SETTING_SMOOTHER] =
        "the coupled cycle has Uzawa's smoother; --precond block takes any";
    /* The multipliers are one space coarser than the rest, so there is one level fewer. */
    const SparseOptions options = {.shape = shape,
                                   .smoother = &uzawa_smoother,
                                   .sweeps = {&smoothers[SMOOTH_GS], .settings.omega = 1},
                                   .nested_levels = system->nesting.count - 1,
                                   .nested = coupled_coarsening,
                                   .levels = shape.kind == CYCLE_TWO_GRID ? 2 : o->levels,
                                   .coarsest_size =
                                       o->coarsest_points ? o->coarsest_points : COARSEST_SIZE,
                                   .coarsens_finest = true};
    Multigrid *mg = solver->mg = sparse_multigrid(scope, system, operator_csr(solver->a), &options);
    if (!mg)
        return false;
    multigrid_describe(scope, mg, "uzawa", "uzawa smoother", "");
    solver->details = text_format(scope, ", %s", mg->description);
    solver->inverse = (LinearMap){apply_cycle, mg, multigrid_operations(mg)};
    return true;
}
