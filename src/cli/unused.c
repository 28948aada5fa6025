#include "cli/unused.h"

#include "cli/values.h"

void warn_unused_by_method(Scope *scope, const Settings *s, const Method *method) {
    static const struct {
        OptionId first, last;
        unsigned trait;
    } groups[] = {{OPT_PRECOND, OPT_PRECOND, USES_PRECOND},
                  {OPT_ORDERING, OPT_ORDERING, USES_ORDERING},
                  {OPT_OMEGA, OPT_OMEGA, USES_OMEGA},
                  {OPT_DROP_TOL, OPT_DROP_TOL, USES_FILL},
                  {OPT_RESTART, OPT_RESTART, USES_RESTART},
                  {OPT_CYCLE, OPT_LEVELS, USES_MULTIGRID | USES_AMG},
                  {OPT_RESTRICTION, OPT_COARSENING, USES_MULTIGRID},
                  {OPT_AMG, OPT_AMG, USES_AMG}};
    const char *reason = text_format(scope, "%s, as set up here, does not use it",
                                     solver_kinds[method->solver].choice.name);
    for (int g = 0; g < COUNT_OF(groups); g++)
        for (OptionId id = groups[g].first;
             id <= groups[g].last && !(method_traits(method) & groups[g].trait); id++)
            warn_ignored(scope, s, id, reason);
    if (method->extrapolation == 0)
        warn_ignored(scope, s, OPT_EXTRAPOLATE, "it goes with a stationary --solver, such as gs");
}

void warn_unused_by_task(Scope *scope, const Settings *s, const Task *task) {
    if (!task->discrete) {
        for (OptionId id = OPT_DOMAIN; id <= OPT_ESTIMATE; id++)
            if (id < OPT_HOMOGENEOUS || id > OPT_RHS)
                warn_ignored(scope, s, id, "a matrix has no grid or equation");
        warn_ignored(scope, s, OPT_PROBE, "a matrix has no grid or equation");
        warn_ignored(scope, s, OPT_MEASURE, "a matrix has no grid or equation");
        warn_ignored(scope, s, OPT_WEIGHT, "a matrix takes --mass");
        return;
    }
    const Discretization *kind = task->discrete->model.discretization;
    bool needs_boundary = task->problem->region != NO_EXPR;
    for (int side = 0; side < 2 * task->problem->dim; side++)
        needs_boundary |= !is_given(s, (OptionId)(OPT_LEFT + side));
    if (task->discrete->mesh)
        needs_boundary = task->problem->parts[0].is_used || setting_is(s, OPT_BOUNDARY, "periodic");
    if (!is_given(s, OPT_GEOMETRY))
        warn_ignored(scope, s, OPT_SIZE, "it goes with --geometry");
    for (OptionId id = OPT_N; task->problem->mesh && id <= OPT_MAP_Z; id++)
        if (id != OPT_SIZE && id != OPT_REFINE)
            warn_ignored(scope, s, id, "a mesh has no grid; use --size or --refine");
    if (!needs_boundary && !s->value[OPT_BOUNDARY].line)
        warn_ignored(scope, s, OPT_BOUNDARY, "each side has a condition of its own");
    if (!kind->takes_scheme || task->discrete->mesh)
        warn_ignored(scope, s, OPT_SCHEME, "it serves --discretization fd only, with one unknown");
    if (kind != finite_differences || task->discrete->mesh)
        warn_ignored(scope, s, OPT_COEFFICIENTS,
                     "it serves --discretization fd only, with one unknown");
    if (!is_given(s, OPT_ACCURACY))
        warn_ignored(scope, s, OPT_MAX_UNKNOWNS, "it goes with --accuracy");
    if (!kind->takes_delta)
        warn_ignored(scope, s, OPT_DELTA, "it serves --discretization supg only");
    warn_ignored(scope, s, OPT_RHS, "it goes with --matrix");
    warn_ignored(scope, s, OPT_MASS, "it goes with --matrix");
}

static void warn_unused_by_linear_solve(Scope *scope, const Settings *s, const Result *result) {
    const Request *request = result->request;
    const Solver *solver = result->answer->used.solver;
    if (solver)
        warn_unused_by_method(scope, s, &solver->method);
    warn_ignored(scope, s, OPT_JACOBIAN, "the problem is linear");
    warn_ignored(scope, s, OPT_LINE_SEARCH, "the problem is linear");
    if (solver && solver->mg && solver->mg->level_count < request->method.mg.levels)
        warn(scope, "--levels asks for %d grids, but this one has only %d",
             request->method.mg.levels, solver->mg->level_count);
    if (request->problem.homogeneous && request->guess == GUESS_UNNAMED)
        warn(scope,
             "with --homogeneous the zero guess is the solution already; add --initial random");
}

void warn_unused_by_solve(Scope *scope, const Settings *s, const Result *result) {
    const Request *request = result->request;
    warn_unused_by_task(scope, s, &result->task);
    for (OptionId id = OPT_STEPPER; id <= OPT_TIMES && !request->is_in_time; id++)
        warn_ignored(scope, s, id, "the problem is steady");
    if (request->is_in_time || task_is_nonlinear(&result->task))
        warn_ignored(scope, s, OPT_ALGEBRAIC_ERROR, "it is for steady linear problems");
    if (request->is_in_time) {
        static const OptionId steady[] = {OPT_TOL,        OPT_MAX_ITERATIONS, OPT_ITERATIONS,
                                          OPT_JACOBIAN,   OPT_LINE_SEARCH,    OPT_EXPORT_MATRIX,
                                          OPT_EXPORT_RHS, OPT_EXPORT_LEVELS};
        for (int k = 0; k < COUNT_OF(steady); k++)
            warn_ignored(scope, s, steady[k], "it is for steady problems");
        if (request->march.steps || request->march.dt > 0)
            warn_ignored(scope, s, OPT_TIME_TOL, "the steps are fixed");
        return;
    }
    if (request->guess != GUESS_RANDOM)
        warn_ignored(scope, s, OPT_SEED, "it goes with --initial random");
    if (request->limits.exactly) {
        warn_ignored(scope, s, OPT_TOL, "--iterations runs whatever the residual");
        warn_ignored(scope, s, OPT_MAX_ITERATIONS, "--iterations sets the count");
    }
    if (!task_is_nonlinear(&result->task))
        warn_unused_by_linear_solve(scope, s, result);
    else if (request->method.solver != SOLVER_AUTO)
        warn_unused_by_method(scope, s, &request->method);
}

void warn_unused_by_modes(Scope *scope, const Settings *s, const Task *task) {
    warn_unused_by_task(scope, s, task);
    if (is_given(s, OPT_SHIFT))
        warn_ignored(scope, s, OPT_WHICH, "--shift finds the eigenvalues nearest to it");
}
