/* Sets a solver up, and has it describe itself. */
#include "linear/solver.h"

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
    *solver = (Solver){scope,        system,  &system->a, kind,
                       precond,      *method, .omega = 1, .unheeded = unheeded_by_traits(method),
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
    const char *label = solver->kind->choice.name;
    if (solver->precond->setup)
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

const LevelMatrices *solver_level_matrices(Scope *scope, const Solver *solver) {
    return hierarchy_matrices(scope, solver->mg, solver->a);
}
