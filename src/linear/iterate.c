/* Runs a solver under the stopping test. */
#include "linear/solver.h"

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

bool solver_overwrites(const Solver *solver) {
    return solver->kind->step == multigrid_step && solver->system->coarsener.grid &&
           !solver->system->nesting.origin && solver->mg->level_count > 1 &&
           !(solver->extrapolation > 0);
}

void solver_run(Solver *solver, Monitor *m, double *u, bool zero, double slowest_rate) {
    set_patience(solver, m, slowest_rate);
    if (solver->kind->iterate)
        run_krylov(solver, m, u);
    else
        run_stationary(solver, m, u, zero);
}
