/* Methods of the form u += M^-1 (b - A u). Each sets solver->inverse to its M^-1, so that it can
 * also precondition and be analysed. */
#include "solvers/solver.h"

#include "backends/fft.h"
#include "linalg/sweep.h"
#include "linalg/vector.h"
#include "solvers/omega.h"

#include <math.h>

static double named_omega(const Solver *solver) {
    return isnan(solver->method.mg.omega) ? 1 : solver->method.mg.omega;
}

bool correction_setup(Solver *solver) {
    const Operator *a = solver->a;
    solver->work = vectors_create(solver->scope, 1 + !!solver->inverse.apply, a->size);
    solver->operations =
        operator_operations(a) + solver->inverse.operations + 2 * (double)a->unknowns;
    return solver->work;
}

double correction_step(Solver *solver, double *u, const double *b, int iteration, bool zero) {
    double *r = solver->work[0];
    (void)zero;
    if (iteration == 1)
        operator_residual(solver->a, r, u, b);
    vector_mix(u, 1, u, solver->omega,
               precondition(solver, solver->work[!!solver->inverse.apply], r), solver->a->size);
    return operator_residual(solver->a, r, u, b);
}

/* u + omega (sweep(u) - u) = u + omega M^-1 r */
bool extrapolation_setup(Solver *solver) {
    const int cycle = solver->mg ? (int)solver->mg->shape.kind : CYCLE_V;
    double factor = solver->method.extrapolation;
    if (cycle == CYCLE_FMG || cycle == CYCLE_NESTED)
        return refuse(solver->scope,
                      "--extrapolate needs the same cycle in each iteration; use --cycle V");
    if (isnan(factor)) {
        const bool is_symmetric = solver->a->symmetric &&
                                  (solver->method.solver == SOLVER_JACOBI ||
                                   solver->method.solver == SOLVER_SSOR || !solver->inverse.apply);
        if (!(is_symmetric ? best_damping : best_extrapolation)(solver->scope, solver->a,
                                                                &solver->inverse, &factor))
            return false;
        /* Estimated eigenvalues may mislead. */
        if (solver->a->singular || (!is_symmetric && solver->a->unknowns > EXACT_SPECTRUM))
            factor = faster_factor(solver->scope, solver->a, &solver->inverse,
                                   (double[]){factor, solver->omega});
        factor /= solver->omega;
    }
    solver->extrapolation = factor;
    solver->omega *= factor;
    solver->details =
        text_format(solver->scope, "%s, extrapolated by %.6g", solver->details, factor);
    return correction_setup(solver);
}

bool richardson_setup(Solver *solver) {
    /* A preconditioner that has an omega of its own has taken the named one. */
    const bool taken = solver->method.solver == SOLVER_RICHARDSON &&
                       solver->method.precond != UNNAMED &&
                       precond_kinds[solver->method.precond].traits & USES_OMEGA;
    solver->omega = taken ? 1 : named_omega(solver);
    if (solver->method.omega_auto && !taken &&
        !best_damping(solver->scope, solver->a, &solver->inverse, &solver->omega))
        return false;
    if (!taken)
        solver->details =
            text_format(solver->scope, "%s, omega = %.6g", solver->details, solver->omega);
    return correction_setup(solver);
}

bool jacobi_solver_setup(Solver *solver) {
    return diagonal_setup(solver) && richardson_setup(solver);
}

bool direct_setup(Solver *solver) {
    Factors factors;
    if (!direct_factor(solver->scope, solver->a, &factors))
        return false;
    solver->is_singular = factors.singular;
    if (factors.singular)
        warn(solver->scope, "the matrix is singular, so a solution is not unique, if there is one");
    solver->inverse = factors.inverse;
    solver->details = text_format(solver->scope, ", %s", factors.name);
    return correction_setup(solver);
}

bool fft_setup(Solver *solver) {
    return fft_create(solver->scope, solver->system, &solver->inverse) && correction_setup(solver);
}

/* Gauss-Seidel, SOR and SSOR, on a stencil or on the rows of a matrix. */
typedef struct {
    Relaxation on_grid;
    const Sweep *on_rows;
    double omega;
    bool both_ways;
    size_t size;
} Sweeps;

static void run_sweeps(const Sweeps *s, double *u, const double *b) {
    for (int back = 0; back <= s->both_ways; back++)
        if (s->on_rows)
            sweep_run(s->on_rows, u, b, s->omega, back);
        else
            s->on_grid.sweep(&s->on_grid, u, b, back);
}

static void sweep_from_zero(void *state, double *out, const double *in) {
    const Sweeps *s = state;
    vector_zero(out, s->size);
    run_sweeps(s, out, in);
}

bool relaxation_setup(Solver *solver) {
    Scope *scope = solver->scope;
    const Method *method = &solver->method;
    const Operator *a = solver->a;
    const Ordering ordering =
        method->mg.ordering == UNNAMED ? ORDER_LEX : (Ordering)method->mg.ordering;
    const bool coloured = ordering == ORDER_RED_BLACK || ordering == ORDER_FOUR_COLOR;
    const char *name = family_row(&ordering_family, (int)ordering)->name;
    Sweeps *s = NEW(scope, Sweeps, 1);
    if (!s || (!operator_stencil(a) && coloured))
        return refuse(
            scope,
            "--ordering %s needs a grid with a narrow stencil; use lex, reverse or downstream",
            name);
    *s = (Sweeps){.omega = named_omega(solver),
                  .both_ways = method->solver != SOLVER_GS && method->solver != SOLVER_SOR,
                  .size = a->size};
    const bool optimal =
        method->omega_auto || (method->solver == SOLVER_SOR && isnan(method->mg.omega));
    if (optimal && !best_overrelaxation(scope, a, s->both_ways, &s->omega))
        return false;
    if (operator_stencil(a))
        relaxation_create(scope, &smoothers[SMOOTH_GS], operator_stencil(a), s->omega, ordering,
                          &s->on_grid);
    else
        s->on_rows = sweep_create(scope, a,
                                  ordering == ORDER_LEX       ? SWEEP_FORWARD
                                  : ordering == ORDER_REVERSE ? SWEEP_BACKWARD
                                                              : SWEEP_DOWNSTREAM);
    solver->relaxation_omega = s->omega;
    solver->operations = (1 + s->both_ways) * (operator_operations(a) + 2 * (double)a->unknowns);
    solver->inverse = (LinearMap){sweep_from_zero, s, solver->operations};
    solver->details = text_format(scope, ", %s ordering, omega = %.6g", name, s->omega);
    return !failed(scope);
}

double relaxation_step(Solver *solver, double *u, const double *b, int iteration, bool zero) {
    (void)iteration, (void)zero;
    run_sweeps(solver->inverse.state, u, b);
    return operator_residual(solver->a, NULL, u, b);
}

/* A cycle on the twin of a wide operator works on another layout. */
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

const char *shape_obstacle(const Solver *solver, CycleShape shape) {
    if (!(solver->kind->traits & USES_PRECOND))
        return NULL;
    if (shape.pre + shape.post == 0)
        return "a cycle needs a sweep to precondition: --pre and --post can both be 0 with "
               "--solver mg only";
    if (shape.kind == CYCLE_FMG || shape.kind == CYCLE_NESTED)
        return "an FMG or nested pass starts a solve, and cannot precondition; use --solver mg, or "
               "--cycle V";
    const bool is_lopsided = shape.pre != shape.post || shape.kind == CYCLE_F ||
                             solver->method.mg.restriction > RESTRICT_FULL;
    if (solver->kind->traits & NEEDS_SYMMETRY && is_lopsided)
        return "this solver needs a symmetric cycle: V, W or two-grid, with --pre equal to --post "
               "and full restriction; or use --solver gmres";
    return NULL;
}

static const char *cycle_obstacle(const Solver *solver) {
    const MultigridOptions *o = &solver->method.mg;
    if (!solver->system->coarsener.grid)
        return "multigrid needs a grid, and a matrix has none; use amg";
    if (solver->method.solver == SOLVER_MG && o->twin && !operator_stencil(solver->a))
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
    return !failed(scope);
}

double multigrid_step(Solver *solver, double *u, const double *b, int iteration, bool zero) {
    if (solver->system->nesting.origin)
        return sparse_cycle_step(solver, u, b, iteration, zero);
    solver->operations =
        iteration == 1 ? multigrid_first_operations(solver->mg) : solver->inverse.operations;
    return multigrid_iterate(solver->mg, u, b, iteration, zero);
}
