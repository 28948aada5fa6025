/* The tables of solvers and preconditioners, and what they tell of a method. */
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

const PrecondKind *precond_of(const Method *method) {
    const bool used =
        solver_kinds[method->solver].traits & USES_PRECOND && method->precond != UNNAMED;
    return &precond_kinds[used ? method->precond : PRECOND_NONE];
}

const char *precond_name(const Method *method) {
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
