#include "linear/solver.h"

const SolverKind solver_kinds[] = {
    [SOLVER_AUTO] = {.choice = {"auto", "chosen from the operator"}},
    [SOLVER_RICHARDSON] = {{"richardson", "u += omega r"},
                           USES_OMEGA | USES_PRECOND,
                           richardson_setup,
                           .step = correction_step},
    [SOLVER_JACOBI] = {{"jacobi", "Jacobi, damped by --omega"},
                       USES_OMEGA,
                       jacobi_solver_setup,
                       .step = correction_step},
    [SOLVER_GS] = {{"gs", "Gauss-Seidel"},
                   USES_OMEGA | USES_ORDERING,
                   relaxation_setup,
                   .step = relaxation_step},
    [SOLVER_SOR] = {{"sor", "successive over-relaxation"},
                    USES_OMEGA | USES_ORDERING,
                    relaxation_setup,
                    .step = relaxation_step},
    [SOLVER_SSOR] = {{"ssor", "an SOR sweep each way"},
                     USES_OMEGA | USES_ORDERING,
                     relaxation_setup,
                     .step = relaxation_step},
    [SOLVER_MG] = {{"mg", "multigrid"},
                   USES_OMEGA | USES_MULTIGRID,
                   multigrid_setup,
                   .step = multigrid_step},
    [SOLVER_SD] = {{"sd", "steepest descent; for definite symmetric systems"},
                   USES_PRECOND | NEEDS_SYMMETRY,
                   descent_setup,
                   .iterate = descent_iterate},
    [SOLVER_CG] = {{"cg", "conjugate gradients; for definite symmetric systems"},
                   USES_PRECOND | NEEDS_SYMMETRY,
                   descent_setup,
                   .iterate = descent_iterate},
    [SOLVER_MINRES] = {{"minres", "MINRES; for symmetric systems"},
                       USES_PRECOND | NEEDS_SYMMETRY,
                       minres_setup,
                       .iterate = minres_iterate},
    [SOLVER_GMRES] = {{"gmres", "flexible GMRES, preconditioned on the right"},
                      USES_PRECOND | USES_RESTART,
                      gmres_setup,
                      .iterate = gmres_iterate},
    [SOLVER_BICGSTAB] = {{"bicgstab", "BiCGSTAB, preconditioned on the right"},
                         USES_PRECOND,
                         bicgstab_setup,
                         .iterate = bicgstab_iterate},
    [SOLVER_DIRECT] = {{"direct", "band LU, CHOLMOD or UMFPACK"},
                       IS_EXACT,
                       direct_setup,
                       .step = correction_step},
    [SOLVER_FFT] = {{"fft", "fast transforms; for constant coefficients"},
                    IS_EXACT,
                    fft_setup,
                    .step = correction_step},
    [SOLVER_AMG] = {{"amg", "algebraic multigrid"},
                    USES_OMEGA | USES_AMG,
                    amg_setup,
                    .step = sparse_cycle_step},
};
const Family solver_family = FAMILY_OF(solver_kinds);

const PrecondKind precond_kinds[] = {
    [PRECOND_NONE] = {.choice = {"none", "no preconditioner"}},
    [PRECOND_JACOBI] = {{"jacobi", "the diagonal"}, 0, diagonal_setup},
    [PRECOND_TRIDIAGONAL] = {{"tridiagonal", "the three middle diagonals"}, 0, tridiagonal_setup},
    [PRECOND_SSOR] = {{"ssor", "an SOR sweep each way"},
                      USES_OMEGA | USES_ORDERING,
                      relaxation_setup},
    [PRECOND_IC] = {{"ic", "incomplete Cholesky; no fill, or by --drop-tol"},
                    NEEDS_SYMMETRY | USES_FILL,
                    incomplete_setup},
    [PRECOND_ILU] = {{"ilu", "incomplete LU, likewise"}, USES_FILL, incomplete_setup},
    [PRECOND_MG] = {{"mg", "one multigrid cycle"}, USES_OMEGA | USES_MULTIGRID, multigrid_setup},
    [PRECOND_AMG] = {{"amg", "one algebraic multigrid cycle"}, USES_OMEGA | USES_AMG, amg_setup},
    [PRECOND_BLOCK] = {{"block", "multigrid and a mass matrix; for a constraint"},
                       USES_AMG,
                       block_setup},
    [PRECOND_SHIFTED] = {{"shifted", "a cycle on a damped operator; for complex waves"},
                         USES_OMEGA | USES_AMG,
                         shifted_setup},
    [PRECOND_COUPLED] = {{"coupled", "a cycle on a whole system with a constraint; for flow"},
                         0,
                         coupled_setup},
    [PRECOND_DIRECT] = {{"direct", "the factors of the matrix; for --jacobian free"},
                        IS_EXACT,
                        factors_setup},
};
const Family precond_family = FAMILY_OF(precond_kinds);

Method method_unnamed(void) {
    return (Method){.solver = SOLVER_AUTO,
                    .precond = UNNAMED,
                    .restart = UNNAMED,
                    .amg = UNNAMED,
                    .mg = {.cycle = UNNAMED,
                           .ordering = UNNAMED,
                           .omega = MISSING,
                           .pre = UNNAMED,
                           .post = UNNAMED,
                           .restriction = UNNAMED,
                           .interpolation = UNNAMED,
                           .coarse = UNNAMED,
                           .coarsening = UNNAMED}};
}

static const PrecondKind *precond_of(const Method *method) {
    const bool used =
        solver_kinds[method->solver].traits & USES_PRECOND && method->precond != UNNAMED;
    return &precond_kinds[used ? method->precond : PRECOND_NONE];
}

unsigned method_traits(const Method *method) {
    const unsigned traits = solver_kinds[method->solver].traits | precond_of(method)->traits;
    return traits |
           (traits & USES_MULTIGRID && method->mg.smoother && method->mg.smoother->takes_ordering
                ? USES_ORDERING
                : 0);
}

Unheeded unheeded_by_traits(const Method *method) {
    enum { USES_CYCLE = USES_MULTIGRID | USES_AMG };
    static const unsigned needs[SETTING_COUNT] = {[SETTING_PRECOND] = USES_PRECOND,
                                                  [SETTING_DROP_TOL] = USES_FILL,
                                                  [SETTING_RESTART] = USES_RESTART,
                                                  [SETTING_ORDERING] = USES_ORDERING,
                                                  [SETTING_OMEGA] = USES_OMEGA,
                                                  [SETTING_CYCLE] = USES_CYCLE,
                                                  [SETTING_SMOOTHER] = USES_CYCLE,
                                                  [SETTING_SWEEPS] = USES_CYCLE,
                                                  [SETTING_LEVELS] = USES_CYCLE,
                                                  [SETTING_RESTRICTION] = USES_MULTIGRID,
                                                  [SETTING_INTERPOLATION] = USES_MULTIGRID,
                                                  [SETTING_COARSE] = USES_MULTIGRID,
                                                  [SETTING_COARSENING] = USES_MULTIGRID,
                                                  [SETTING_AMG] = USES_AMG};
    Unheeded unheeded = {0};
    for (Setting s = 0; s < SETTING_COUNT; s++)
        if (needs[s] && !(needs[s] & method_traits(method)))
            unheeded.why[s] = "";
    if (method->extrapolation == 0)
        unheeded.why[SETTING_EXTRAPOLATE] = "it goes with a stationary --solver, such as gs";
    return unheeded;
}

void note_idle_cycle(Solver *solver, const char *why) {
    if (solver->mg->level_count > 1 || solver->method.mg.levels == 1)
        return;
    solver->unheeded.why[solver->kind->traits & USES_PRECOND ? SETTING_PRECOND : SETTING_SOLVER] =
        why;
    for (Setting s = SETTING_ORDERING; s < SETTING_COUNT; s++)
        solver->unheeded.why[s] = "there is just one level";
}

/* Settings that the set-up has read, but that change nothing. */
static void note_idle_settings(Solver *solver) {
    const MultigridOptions *o = &solver->method.mg;
    const char **why = solver->unheeded.why;
    if (solver->method.omega_rule == OMEGA_NOT_FOUND && !why[SETTING_OMEGA])
        why[SETTING_OMEGA] = "no analysis finds the best omega for this smoother here";
    if (o->ordering == ORDER_DOWNSTREAM && solver->a->symmetric && !why[SETTING_ORDERING])
        why[SETTING_ORDERING] = "a symmetric matrix has no wind to follow, so the order is lex";
    if (o->smoother == &smoothers[SMOOTH_SOR] && omega_or_one(&solver->method) == 1 &&
        !why[SETTING_SMOOTHER] && solver->method.omega_rule == OMEGA_USUAL)
        why[SETTING_SMOOTHER] = "the default omega is 1 here, which makes it gs; give --omega";
    if (solver->mg && solver->mg->level_count < o->levels && !why[SETTING_LEVELS])
        why[SETTING_LEVELS] = "there cannot be so many, and the method says how many there are";
}

Solver *solver_create(Scope *scope, const LinearSystem *system, const Method *method) {
    const SolverKind *kind = &solver_kinds[method->solver];
    const PrecondKind *precond = precond_of(method);
    Solver *solver = NEW(scope, Solver, 1);
    if (!solver)
        return NULL;
    *solver = (Solver){scope,
                       system,
                       &system->a,
                       kind,
                       *method,
                       .omega = 1,
                       .unheeded = unheeded_by_traits(method),
                       .details = ""};
    if (kind->traits & NEEDS_SYMMETRY && !system->a.symmetric)
        refuse(scope,
               "%s needs a symmetric matrix, and this one is not; use --solver gmres or bicgstab",
               kind->choice.name);
    if (precond->traits & NEEDS_SYMMETRY && !system->a.symmetric)
        refuse(scope,
               "--precond %s needs a symmetric matrix, and this one is not; use --precond ilu",
               precond->choice.name);
    if (system->a.product.apply && !kind->iterate)
        refuse(scope, "%s needs a matrix, and --jacobian free has none; use --solver gmres",
               kind->choice.name);
    if (failed(scope) || (precond->setup && !precond->setup(solver)))
        return NULL;
    if (precond->setup)
        solver->details =
            text_format(scope, " preconditioned by %s%s", precond->choice.name, solver->details);
    if (!precond->setup && kind->iterate && method->earlier_inverse.apply) {
        solver->inverse = method->earlier_inverse;
        solver->details = " preconditioned as in an earlier step";
    }
    if (kind->iterate)
        solver->r = NEW(scope, double, system->a.size);
    if (!failed(scope) && kind->setup(solver) && kind->step && method->extrapolation != 0)
        extrapolation_setup(solver);
    note_idle_settings(solver);
    return failed(scope) ? NULL : solver;
}

const char *solver_describe(const Solver *solver) {
    return text_format(solver->scope, "%s%s", solver->kind->choice.name, solver->details);
}

Account solver_account(Scope *scope, const Solver *solver) {
    const PrecondKind *precond = precond_of(&solver->method);
    const char *label = solver->kind->choice.name;
    if (precond->setup)
        label = text_format(scope, "%s+%s", label, precond->choice.name);
    else if (solver->kind->iterate && solver->inverse.apply)
        label = text_format(scope, "%s+earlier", label);
    if (solver->mg)
        label = text_format(scope, "%s:%s", label, solver->mg->label);
    if (solver->method.mg.ordering > ORDER_LEX && !solver->unheeded.why[SETTING_ORDERING])
        label = text_format(scope, "%s:%s", label,
                            family_row(&ordering_family, solver->method.mg.ordering)->name);
    return (Account){text_format(scope, "%s%s", solver->kind->choice.name, solver->details), label,
                     solver->kind->choice.name, solver->unheeded};
}

/* A restart cycle that reduces the residual by less than this share has stagnated. */
static const double least_progress = 1e-8;

static void run_krylov(Solver *solver, Monitor *m, double *u) {
    double residual = 0;
    for (bool is_first = true; m->status == STATUS_RUNNING && !failed(m->scope); is_first = false) {
        if (monitor_rescale(m, u) || is_first)
            residual = operator_residual(solver->a, solver->r, u, m->b);
        const double before = residual;
        const KrylovResult result =
            residual > 0 ? solver->kind->iterate(solver, m, u) : (KrylovResult){0};
        residual = operator_residual(solver->a, solver->r, u, m->b);
        monitor_verify(m, result.estimate, residual, u);
        if (result.breakdown)
            monitor_fail(m, STATUS_BREAKDOWN, result.breakdown, u);
        else if (result.restarts && residual > (1 - least_progress) * before && !m->limits.exactly)
            monitor_fail(m, STATUS_STAGNATED,
                         solver->inverse.apply ? "a whole restart cycle made no progress; raise "
                                                 "--restart, or use another preconditioner"
                                               : "a whole restart cycle made no progress; raise "
                                                 "--restart, or use a preconditioner",
                         u);
    }
}

/* Iterations allowed, and the window over which progress is judged, for n cells across: base +
 * factor n^power. Without multigrid, news crosses the grid in n steps and smooth errors fade in
 * n^2. */
typedef struct {
    double base, factor, power, most;
} Allowance;

static const Allowance exact_patience[] = {{30, 0, 0, 30}, {2, 0, 0, 2}},
                       multigrid_patience[] = {{1000, 20, 1, 1e5}, {40, 0, 0, 40}},
                       plain_patience[] = {{10000, 50, 2, 1e9}, {200, 10, 1, 1e8}};

static int allowed(Allowance a, double n) {
    return (int)fmin(a.base + a.factor * pow(n, a.power), a.most);
}

static void set_patience(const Solver *solver, Monitor *m, double slowest_rate) {
    enum { WIDEST_MATRIX = 1000 }; /* the cells across that one without a grid is taken to have */
    const Grid *grid = solver->system->coarsener.grid;
    const double n =
        grid ? grid_most_cells(grid) : fmin((double)solver->a->unknowns, WIDEST_MATRIX);
    const Allowance *patience = solver->mg ? multigrid_patience : plain_patience;
    if (solver->kind->traits & IS_EXACT)
        patience = exact_patience;
    monitor_resume(m, allowed(patience[0], n), allowed(patience[1], n), slowest_rate);
}

static void run_stationary(Solver *solver, Monitor *m, double *u, bool zero) {
    StepStart start = zero ? STEP_FROM_ZERO : STEP_FROM_GUESS;
    if (m->limits.is_near)
        start = zero ? STEP_AFRESH_FROM_ZERO : STEP_AFRESH;
    /* The first step of an exact method leaves no error but that of rounding. */
    m->settling.first_rate = solver->kind->traits & IS_EXACT ? 0 : MISSING;
    if (m->limits.first_gain > 0 && !m->iteration)
        m->settling.first_rate = fmin(m->settling.first_rate, m->limits.first_gain);
    for (; m->status == STATUS_RUNNING && !failed(m->scope); start = STEP_CONTINUED) {
        if (monitor_rescale(m, u) && start == STEP_CONTINUED)
            start = STEP_AFRESH;
        const double residual = (solver->extrapolation > 0 ? correction_step : solver->kind->step)(
            solver, u, m->b, start);
        monitor_count(m, solver->operations);
        monitor_check(m, residual, u);
    }
}

void solver_run(Solver *solver, Monitor *m, double *u, bool zero, double slowest_rate) {
    set_patience(solver, m, slowest_rate);
    if (solver->kind->iterate)
        run_krylov(solver, m, u);
    else
        run_stationary(solver, m, u, zero);
}

const LevelMatrices *solver_level_matrices(Scope *scope, const Solver *solver) {
    return hierarchy_matrices(scope, solver->mg, solver->a);
}
