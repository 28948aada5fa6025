/* Gauss-Seidel, SOR and SSOR, on a stencil or on the rows of a matrix. */
#include "linalg/vector.h"
#include "linear/methods/omega.h"
#include "linear/methods/trial.h"
#include "linear/solver.h"

/* A trial looks for omega between these. */
static const double least_omega = 0.02, most_omega = 1.998;

typedef struct {
    Relaxation on_grid;
    const Sweep *on_rows;
    double omega;
    Ordering ordering;
    bool both_ways;
    size_t size;
} SorSweeps;

static void run_sweeps(const SorSweeps *s, double *u, const double *b) {
    for (int back = 0; back <= s->both_ways; back++)
        if (s->on_rows)
            sweep_run(s->on_rows, u, b, s->omega, back);
        else
            s->on_grid.sweep(&s->on_grid, u, b, back);
}

static void sweep_from_zero(void *state, double *out, const double *in) {
    const SorSweeps *s = state;
    vector_zero(out, s->size);
    run_sweeps(s, out, in);
}

static void set_omega(SorSweeps *s, double omega) {
    s->omega = s->on_grid.omega = omega;
}

/* The rate depends on 2 - omega, so that is what the search varies. */
static void sweep_with_gap(void *state, double gap, double *change, const double *residual) {
    set_omega(state, 2 - gap);
    sweep_from_zero(state, change, residual);
}

bool best_relaxation(Scope *scope, const Solver *solver, double *omega, bool *is_best) {
    SorSweeps own = *(const SorSweeps *)solver->inverse.state;
    if (!young_omega(scope, solver->a, own.both_ways, omega, is_best))
        return false;
    const Stencil *stencil = operator_stencil(solver->a);
    /* A wind that turns gives an ordering that is not consistent. */
    *is_best &=
        own.ordering != ORDER_DOWNSTREAM || solver->a->symmetric || (stencil && stencil->constant);
    const Tunable sweeps = {solver->a, &own, sweep_with_gap,
                            solver->inverse.operations + operator_operations(solver->a)};
    const double gap =
        *is_best ? MISSING : fastest_by_trial(scope, &sweeps, 2 - most_omega, 2 - least_omega);
    *omega = isnan(gap) ? *omega : 2 - gap;
    *is_best |= !isnan(gap);
    return !failed(scope);
}

SweepOrder sweep_order_of(Ordering ordering) {
    if (ordering == ORDER_DOWNSTREAM)
        return SWEEP_DOWNSTREAM;
    return ordering == ORDER_REVERSE ? SWEEP_BACKWARD : SWEEP_FORWARD;
}

bool relaxation_setup(Solver *solver) {
    Scope *scope = solver->scope;
    const Method *method = &solver->method;
    const Operator *a = solver->a;
    const Ordering ordering =
        method->mg.ordering == UNNAMED ? ORDER_LEX : (Ordering)method->mg.ordering;
    const char *name = family_row(&ordering_family, (int)ordering)->name;
    SorSweeps *s = NEW(scope, SorSweeps, 1);
    if (!s || (!operator_stencil(a) && is_by_colours((int)ordering)))
        return refuse(
            scope,
            "--ordering %s needs a grid with a narrow stencil; use lex, reverse or downstream",
            name);
    *s = (SorSweeps){.omega = omega_or_one(method),
                     .ordering = ordering,
                     .both_ways = method->solver != SOLVER_GS && method->solver != SOLVER_SOR,
                     .size = a->size};
    if (operator_stencil(a))
        relaxation_create(scope, &smoothers[SMOOTH_GS], operator_stencil(a), s->omega, ordering,
                          &s->on_grid);
    else if (!(s->on_rows = sweep_create(scope, a, sweep_order_of(ordering))))
        return advise_on_zero_diagonal(solver);
    solver->operations = (1 + s->both_ways) * (operator_operations(a) + 2 * (double)a->unknowns);
    solver->inverse = (LinearMap){sweep_from_zero, s, solver->operations};
    double omega = s->omega;
    bool is_best = true;
    if (!failed(scope) && (method->omega_rule == OMEGA_BEST ||
                           (method->solver == SOLVER_SOR && isnan(method->mg.omega))))
        best_relaxation(scope, solver, &omega, &is_best);
    is_best |= isnan(omega);
    omega = isnan(omega) ? 1 : omega;
    set_omega(s, solver->relaxation_omega = omega);
    solver->details = text_format(scope, ", %s ordering, omega = %.6g%s", name, omega,
                                  is_best ? "" : " by Young's estimate");
    return !failed(scope);
}

double relaxation_step(Solver *solver, double *u, const double *b, StepStart start) {
    (void)start;
    run_sweeps(solver->inverse.state, u, b);
    return operator_residual(solver->a, NULL, u, b);
}
