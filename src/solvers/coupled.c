/* One multigrid cycle on a whole system with a constraint, as a preconditioner. */
#include "solvers/solver.h"

#include "base/text.h"
#include "multigrid/sparse/coupled_levels.h"

static void apply_cycle(void *mg, double *out, const double *in) {
    multigrid_apply(mg, out, in);
}

bool coupled_setup(Solver *solver) {
    Scope *scope = solver->scope;
    const char *obstacle = coupled_obstacle(solver->system);
    if (obstacle)
        return refuse(scope, "--precond coupled needs %s", obstacle);
    const CycleShape shape = {.kind = CYCLE_V, .pre = 2, .post = 2, .mirrored = true};
    Multigrid *mg = solver->mg = coupled_multigrid(scope, solver->system, shape);
    if (!mg)
        return false;
    multigrid_describe(scope, mg, "uzawa", "uzawa smoother", "");
    solver->details = text_format(scope, ", %s", mg->description);
    solver->inverse = (LinearMap){apply_cycle, mg, multigrid_operations(mg)};
    return true;
}
