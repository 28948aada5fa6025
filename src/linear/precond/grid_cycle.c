/* Geometric multigrid, as a solver and as a preconditioner. */
#include "linalg/vector.h"
#include "linear/solver.h"

/* A cycle on the monotone twin of a wide operator works on another layout. */
typedef struct {
    Multigrid *mg;
    double **vectors;
} Cycle;

static void apply_cycle(void *state, double *out, const double *in) {
    const Cycle *c = state;
    const Layout *layout = &operator_stencil(&c->mg->finest->a)->layout;
    if (!c->vectors) {
        multigrid_apply(c->mg, out, in);
        return;
    }
    layout_unpack(layout, c->vectors[0], in);
    multigrid_apply(c->mg, c->vectors[1], c->vectors[0]);
    layout_pack(layout, c->vectors[1], out);
}

static const char *cycle_obstacle(const Solver *solver) {
    const MultigridOptions *o = &solver->method.mg;
    if (!solver->system->coarsener.grid)
        return "multigrid needs a grid, and a matrix has none; use amg";
    if (solver->method.solver == SOLVER_MG && o->monotone && !operator_stencil(solver->a))
        return "multigrid alone needs a narrow stencil; use --solver gmres --precond mg";
    return shape_obstacle(
        solver, (CycleShape){.kind = (CycleKind)o->cycle, .pre = o->pre, .post = o->post});
}

bool multigrid_setup(Solver *solver) {
    Scope *scope = solver->scope;
    if (solver->system->nesting.origin)
        return sparse_cycle_setup(solver, false);
    const char *obstacle = cycle_obstacle(solver);
    Cycle *c = NEW(scope, Cycle, 1);
    if (!c || obstacle)
        return refuse(scope, "%s", obstacle ? obstacle : "");
    if (!(c->mg = solver->mg = grid_multigrid(scope, solver->system, &solver->method.mg)))
        return false;
    c->vectors =
        operator_stencil(solver->a) ? NULL : vectors_create(scope, 2, c->mg->finest->a.size);
    solver->operations = multigrid_operations(c->mg);
    solver->inverse = (LinearMap){apply_cycle, c, solver->operations};
    solver->details = text_format(scope, ", %s", c->mg->description);
    const MultigridOptions *o = &solver->method.mg;
    if (o->interpolation == INTERPOLATE_CUBIC && o->coarse == COARSE_GALERKIN)
        solver->unheeded.why[SETTING_COARSE] =
            "a product with cubics would have wide stencils, so it takes the linear P";
    if (o->interpolation == INTERPOLATE_CUBIC && !c->mg->has_cubics && c->mg->level_count > 1)
        solver->unheeded.why[SETTING_INTERPOLATION] =
            "cubics need a uniform grid with an even n, so it is linear";
    if (o->coarsening == COARSEN_SEMI && !c->mg->semicoarsens)
        solver->unheeded.why[SETTING_COARSENING] =
            "no axis is coupled much more weakly than another, so all are coarsened";
    note_idle_cycle(solver, "the grid is too small to coarsen, or too coarse for its waves, so one "
                            "level is solved directly");
    return !failed(scope);
}

double multigrid_step(Solver *solver, double *u, const double *b, StepStart start) {
    if (solver->system->nesting.origin)
        return sparse_cycle_step(solver, u, b, start);
    solver->operations =
        is_first_step(start) ? multigrid_first_operations(solver->mg) : solver->inverse.operations;
    return multigrid_iterate(solver->mg, u, b, start);
}
