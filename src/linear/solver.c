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
    [SOLVER_CHEBYSHEV] = {{"chebyshev", "Chebyshev's iteration, on --interval"},
                          USES_PRECOND | USES_INTERVAL,
                          chebyshev_setup,
                          .iterate = chebyshev_iterate},
    [SOLVER_ADI] = {{"adi", "alternating directions, after Peaceman and Rachford"},
                    USES_SHIFTS | SEES_SCALING,
                    adi_setup,
                    .step = correction_step},
    [SOLVER_FAS] = {{"fas", "the full approximation scheme; for nonlinear equations"},
                    .traits = USES_OMEGA | USES_MULTIGRID},
    [SOLVER_SMOOTHER] = {{"smoother", NULL},
                         USES_OMEGA | SEES_SCALING,
                         relaxation_setup,
                         .step = relaxation_step},
};
const Family solver_family = {solver_kinds, sizeof *solver_kinds, SOLVER_SMOOTHER,
                              .more = &smoother_family};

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
                         USES_SHAPE,
                         coupled_setup},
    [PRECOND_DIRECT] = {{"direct", "the factors of the matrix; for --jacobian free"},
                        IS_EXACT,
                        factors_setup},
    [PRECOND_MIC] = {{"mic", "modified incomplete Cholesky, which keeps the row sums"},
                     NEEDS_SYMMETRY | USES_FILL | SEES_SCALING,
                     incomplete_setup},
    [PRECOND_MILU] = {{"milu", "modified incomplete LU, likewise"},
                      USES_FILL | SEES_SCALING,
                      incomplete_setup},
    [PRECOND_SCHWARZ] = {{"schwarz", "additive Schwarz, on --blocks with --overlap"},
                         USES_BLOCKS | SEES_SCALING,
                         schwarz_setup},
    [PRECOND_SMOOTHER] = {{"smoother", NULL}, USES_OMEGA | SEES_SCALING, relaxation_setup},
};
const Family precond_family = {precond_kinds, sizeof *precond_kinds, PRECOND_SMOOTHER,
                               .more = &smoother_family};

Method method_unnamed(void) {
    return (Method){.solver = SOLVER_AUTO,
                    .precond = UNNAMED,
                    .restart = UNNAMED,
                    .amg = UNNAMED,
                    .overlap = UNNAMED,
                    .strength = MISSING,
                    .mg = {.cycle = UNNAMED,
                           .ordering = UNNAMED,
                           .omega = MISSING,
                           .pre = UNNAMED,
                           .post = UNNAMED,
                           .restriction = UNNAMED,
                           .interpolation = UNNAMED,
                           .coarse = UNNAMED,
                           .fmg_interpolation = UNNAMED,
                           .coarsening = UNNAMED}};
}

static const PrecondKind *precond_of(const Method *method) {
    const bool used =
        solver_kinds[method->solver].traits & USES_PRECOND && method->precond != UNNAMED;
    return &precond_kinds[used ? method->precond : PRECOND_NONE];
}

static const char *precond_name(const Method *method) {
    return precond_of(method) == &precond_kinds[PRECOND_SMOOTHER] ? method->sweeper->choice.name
                                                                  : precond_of(method)->choice.name;
}

const Smoother *method_smoother(const Method *method) {
    if (method->solver == SOLVER_SMOOTHER || precond_of(method) == &precond_kinds[PRECOND_SMOOTHER])
        return method->sweeper;
    return (solver_kinds[method->solver].traits | precond_of(method)->traits) &
                   (USES_MULTIGRID | USES_AMG)
               ? method->mg.smoother
               : NULL;
}

unsigned method_traits(const Method *method) {
    const Smoother *smoother = method_smoother(method);
    unsigned traits = solver_kinds[method->solver].traits | precond_of(method)->traits;
    if (smoother && smoother->takes_ordering)
        traits |= USES_ORDERING;
    if (smoother && smoother->is_polynomial)
        traits = (traits | USES_INTERVAL | USES_DEGREE) & ~(unsigned)USES_OMEGA;
    return traits;
}

Unheeded unheeded_by_traits(const Method *method) {
    enum { USES_CYCLE = USES_MULTIGRID | USES_AMG | USES_SHAPE };
    static const unsigned needs[SETTING_COUNT] = {[SETTING_PRECOND] = USES_PRECOND,
                                                  [SETTING_DROP_TOL] = USES_FILL,
                                                  [SETTING_RESTART] = USES_RESTART,
                                                  [SETTING_ORDERING] = USES_ORDERING,
                                                  [SETTING_OMEGA] = USES_OMEGA,
                                                  [SETTING_CYCLE] = USES_CYCLE,
                                                  [SETTING_SMOOTHER] = USES_CYCLE,
                                                  [SETTING_SWEEPS] = USES_CYCLE,
                                                  [SETTING_LEVELS] = USES_CYCLE | USES_BLOCKS,
                                                  [SETTING_SHIFTS] = USES_SHIFTS,
                                                  [SETTING_BLOCKS] = USES_BLOCKS,
                                                  [SETTING_INTERVAL] = USES_INTERVAL,
                                                  [SETTING_DEGREE] = USES_DEGREE,
                                                  [SETTING_FMG_INTERPOLATION] = USES_MULTIGRID,
                                                  [SETTING_STRENGTH] = USES_AMG,
                                                  [SETTING_COARSEST] = USES_CYCLE,
                                                  [SETTING_RESTRICTION] = USES_MULTIGRID,
                                                  [SETTING_INTERPOLATION] = USES_MULTIGRID,
                                                  [SETTING_COARSE] = USES_MULTIGRID,
                                                  [SETTING_COARSENING] = USES_MULTIGRID,
                                                  [SETTING_AMG] = USES_AMG};
    Unheeded unheeded = {0};
    for (Setting s = 0; s < SETTING_COUNT; s++)
        if (needs[s] && !(needs[s] & method_traits(method)))
            unheeded.why[s] = "";
    if (!starts_full(method->mg.cycle))
        unheeded.why[SETTING_FMG_INTERPOLATION] = "it goes with --cycle FMG";
    const Smoother *smoother = method_smoother(method);
    if (smoother && smoother->line_axes && method->mg.ordering == ORDER_DOWNSTREAM)
        unheeded.why[SETTING_ORDERING] = "lines take zebra, lex, reverse or symmetric";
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
        why[SETTING_ORDERING] = "a symmetric matrix has no flow to follow, so the order is lex";
    const Smoother *smoother = method_smoother(&solver->method);
    const Setting naming = smoother == solver->method.sweeper ? SETTING_PRECOND : SETTING_SMOOTHER;
    if (smoother && smoother->over_relaxes && omega_or_one(&solver->method) == 1 && !why[naming] &&
        solver->method.omega_rule == OMEGA_USUAL)
        why[naming] = "the default omega is 1 here, which makes it Gauss-Seidel; give --omega";
    if (solver->mg && solver->mg->level_count < o->levels && !why[SETTING_LEVELS])
        why[SETTING_LEVELS] = "there cannot be so many, and the method says how many there are";
}

Solver *solver_create(Scope *scope, const LinearSystem *system, const Method *method) {
    const PrecondKind *precond = precond_of(method);
    SolverKind *kind = NEW(scope, SolverKind, 1);
    Solver *solver = NEW(scope, Solver, 1);
    if (!kind || !solver)
        return NULL;
    *kind = solver_kinds[method->solver];
    if (method->solver == SOLVER_SMOOTHER)
        kind->choice = method->sweeper->choice;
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
               "--precond %s needs a symmetric matrix, and this one is not; use --precond %s",
               precond->choice.name, method->precond == PRECOND_MIC ? "milu" : "ilu");
    if (system->a.product.apply && !kind->iterate)
        refuse(scope, "%s needs a matrix, and --jacobian free has none; use --solver gmres",
               kind->choice.name);
    if (failed(scope) || (precond->setup && !precond->setup(solver)))
        return NULL;
    if (precond->setup)
        solver->details =
            text_format(scope, " preconditioned by %s%s", precond_name(method), solver->details);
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
        label = text_format(scope, "%s+%s", label, precond_name(&solver->method));
    else if (solver->kind->iterate && solver->inverse.apply)
        label = text_format(scope, "%s+earlier", label);
    if (solver->mg)
        label = text_format(scope, "%s:%s", label, solver->mg->label);
    const Smoother *smoother = method_smoother(&solver->method);
    const int ordering = solver->method.mg.ordering;
    const bool is_usual =
        smoother ? ordering_for(smoother, ordering) == smoother->ordering : ordering <= ORDER_LEX;
    if (!is_usual && !solver->unheeded.why[SETTING_ORDERING])
        label = text_format(scope, "%s:%s", label, family_row(&ordering_family, ordering)->name);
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
    const Allowance *patience = solver->mg || method_traits(&solver->method) & USES_AMG
                                    ? multigrid_patience
                                    : plain_patience;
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
