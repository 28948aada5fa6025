#include "cli/request.h"
#include "cli/values.h"
#include "fd/formulas.h"

/* The options of each setting. */
static const OptionId option_range[SETTING_COUNT][2] = {
    [SETTING_SOLVER] = {OPT_SOLVER, OPT_SOLVER},
    [SETTING_PRECOND] = {OPT_PRECOND, OPT_PRECOND},
    [SETTING_EXTRAPOLATE] = {OPT_EXTRAPOLATE, OPT_EXTRAPOLATE},
    [SETTING_DROP_TOL] = {OPT_DROP_TOL, OPT_DROP_TOL},
    [SETTING_RESTART] = {OPT_RESTART, OPT_RESTART},
    [SETTING_ORDERING] = {OPT_ORDERING, OPT_ORDERING},
    [SETTING_OMEGA] = {OPT_OMEGA, OPT_OMEGA},
    [SETTING_CYCLE] = {OPT_CYCLE, OPT_CYCLE},
    [SETTING_SMOOTHER] = {OPT_SMOOTHER, OPT_SMOOTHER},
    [SETTING_SWEEPS] = {OPT_PRE, OPT_SWEEPS},
    [SETTING_LEVELS] = {OPT_LEVELS, OPT_LEVELS},
    [SETTING_RESTRICTION] = {OPT_RESTRICTION, OPT_RESTRICTION},
    [SETTING_INTERPOLATION] = {OPT_INTERPOLATION, OPT_INTERPOLATION},
    [SETTING_COARSE] = {OPT_COARSE, OPT_COARSE},
    [SETTING_COARSENING] = {OPT_COARSENING, OPT_COARSENING},
    [SETTING_SHIFTS] = {OPT_SHIFTS, OPT_SHIFTS},
    [SETTING_BLOCKS] = {OPT_BLOCKS, OPT_OVERLAP},
    [SETTING_INTERVAL] = {OPT_INTERVAL, OPT_INTERVAL},
    [SETTING_DEGREE] = {OPT_DEGREE, OPT_DEGREE},
    [SETTING_FMG_INTERPOLATION] = {OPT_FMG_INTERPOLATION, OPT_FMG_INTERPOLATION},
    [SETTING_STRENGTH] = {OPT_STRENGTH, OPT_STRENGTH},
    [SETTING_COARSEST] = {OPT_COARSEST, OPT_COARSEST},
    [SETTING_AMG] = {OPT_AMG, OPT_AMG}};

void warn_unused_by_method(Scope *scope, const Settings *s, const Account *account) {
    const char *usual = text_format(scope, "%s, as set up here, does not use it", account->name);
    for (Setting setting = 0; setting < SETTING_COUNT; setting++) {
        const char *why = account->unheeded.why[setting];
        for (OptionId id = option_range[setting][0]; why && id <= option_range[setting][1]; id++)
            warn_ignored(scope, s, id, *why ? why : usual);
    }
}

void warn_unused_by_task(Scope *scope, const Settings *s, const Task *task) {
    if (!task->discrete) {
        for (OptionId id = OPT_DOMAIN; id <= OPT_ESTIMATE; id++)
            if (id < OPT_HOMOGENEOUS || id > OPT_RHS)
                warn_ignored(scope, s, id, "a matrix has no grid or equation");
        for (OptionId id = OPT_PROBE; id < OPT_TITLE; id++)
            if (id <= OPT_CUT_POINTS || id == OPT_PLOT_CUT || id >= OPT_DRAW)
                warn_ignored(scope, s, id, "a matrix has no grid or equation");
        warn_ignored(scope, s, OPT_WEIGHT, "a matrix takes --mass");
        return;
    }
    const Discretization *kind = task->discrete->model.discretization;
    bool needs_boundary = task->problem->region != NO_EXPR;
    for (int side = 0; side < 2 * task->problem->dim; side++)
        needs_boundary |= !is_given(s, (OptionId)(OPT_LEFT + side));
    if (task->discrete->mesh)
        needs_boundary = task->problem->parts[0].is_used || setting_is(s, OPT_BOUNDARY, "periodic");
    if (!is_given(s, OPT_GEOMETRY) && !is_given(s, OPT_PART))
        warn_ignored(scope, s, OPT_SIZE, "it goes with --geometry");
    for (OptionId id = OPT_N; task->problem->mesh && id <= OPT_MAP_Z; id++)
        if (id != OPT_SIZE && id != OPT_REFINE)
            warn_ignored(scope, s, id, "a mesh has no grid; use --size or --refine");
    if (!needs_boundary && !s->value[OPT_BOUNDARY].line)
        warn_ignored(scope, s, OPT_BOUNDARY, "each side has a condition of its own");
    if (!kind->takes_scheme || task->discrete->mesh)
        warn_ignored(scope, s, OPT_SCHEME, "it serves --discretization fd only, with one unknown");
    if (kind != &finite_differences || task->discrete->mesh)
        warn_ignored(scope, s, OPT_COEFFICIENTS,
                     "it serves --discretization fd only, with one unknown");
    if (!task->problem->mesh)
        warn_ignored(scope, s, OPT_SCALE, "it goes with --mesh, or a shape from file()");
    if (!is_given(s, OPT_CUT))
        warn_ignored(scope, s, OPT_CUT_POINTS, "it goes with --cut");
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
    if (solver) {
        const Account account = solver_account(scope, solver);
        warn_unused_by_method(scope, s, &account);
    }
    warn_ignored(scope, s, OPT_INNER,
                 "the problem is linear and steady, so it has just the one history");
    warn_ignored(scope, s, OPT_JACOBIAN, "the problem is linear");
    warn_ignored(scope, s, OPT_LINE_SEARCH, "the problem is linear");

    if (request->problem.homogeneous && request->guess == GUESS_UNNAMED)
        warn(scope,
             "with --homogeneous the zero guess is the solution already; add --initial random");
}

void warn_unused_by_solve(Scope *scope, const Settings *s, const Result *result) {
    const Request *request = result->request;
    warn_unused_by_task(scope, s, &result->task);
    if (is_given(s, OPT_PRE) && is_given(s, OPT_POST))
        warn_ignored(scope, s, OPT_SWEEPS, "--pre and --post are both given");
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
    else if (request->method.solver == SOLVER_FAS)
        for (int k = 0; k < 3; k++)
            warn_ignored(scope, s, (OptionId[]){OPT_INNER, OPT_JACOBIAN, OPT_LINE_SEARCH}[k],
                         "it is for Newton's method");
}

static void warn_unused_by_explicit_steps(Scope *scope, const Settings *s) {
    static const char why[] = "an explicit stepper solves no system";
    Account idle = {.name = ""};
    for (Setting setting = 0; setting < SETTING_COUNT; setting++)
        idle.unheeded.why[setting] = why;
    warn_unused_by_method(scope, s, &idle);
    warn_ignored(scope, s, OPT_INNER, why);
}

void warn_unused_at_end(Scope *scope, const Settings *s, const Result *result) {
    const Request *request = result->request;
    const Answer *answer = result->answer;
    if (answer->inner.account.name)
        warn_unused_by_method(scope, s, &answer->inner.account);
    else if (request->is_in_time && stepper_is_explicit(request->march.stepper))
        warn_unused_by_explicit_steps(scope, s);
    const bool is_trivial = result->task.problem && !request->is_in_time &&
                            !task_is_nonlinear(&result->task) && !answer->outcome.has_rhs &&
                            request->guess == GUESS_UNNAMED && !request->problem.homogeneous;
    if (is_trivial && !request->course.name && !request->is_in_study)
        warn(scope, "there is no source and there are no boundary data, so the solution is 0; for "
                    "eigenvalues, use pdesolve eig");
}

void warn_unused_by_modes(Scope *scope, const Settings *s, const Task *task) {
    warn_unused_by_task(scope, s, task);
    if (is_given(s, OPT_SHIFT))
        warn_ignored(scope, s, OPT_WHICH, "--shift finds the eigenvalues nearest to it");
}
