#include "cli/solution.h"

#include "base/numeric.h"
#include "discretize/field.h"
#include "io/load.h"
#include "linalg/vector.h"
#include "solvers/improve.h"
#include "solvers/singular.h"

#include <limits.h>

typedef struct {
    Scope *scope;
    const Settings *settings;
    RunOptions how;
    Solution *solution;
    Task *task;
    NewtonOptions options;
    Limits limits;
    int improvement;
} Run;

static bool guess_for_matrix(const Run *run, double *u) {
    const Source source = run->settings->value[OPT_INITIAL];
    const size_t size = run->task->linear->a.size;
    if (source.text[0] != '@') {
        u[0] = number_of(run->scope, source);
        for (size_t i = 1; i < size; i++)
            u[i] = u[0];
        return !failed(run->scope);
    }
    const Nodal *data = load_field(run->scope, data_path(run->scope, source));
    if (!data || nodal_size(data) != size || !isfinite(vector_max(data->values, size)))
        return refuse_at(run->scope, source, NULL, "the guess needs %zu finite numbers", size);
    vector_copy(u, data->values, size);
    return true;
}

/* Sets *zero if the guess is 0. */
static bool make_guess(const Run *run, double *u, bool *zero) {
    const Settings *s = run->settings;
    const Task *task = run->task;
    const Solution *earlier = run->how.guess;
    *zero = !earlier && (!is_given(s, OPT_INITIAL) || setting_is(s, OPT_INITIAL, "zero"));
    if (*zero)
        return true;
    assert(!task->problem == !task->system && (task->system || !earlier));
    if (earlier)
        return field_refine(run->scope, earlier->task.system->space, earlier->u[0],
                            task->system->space, u);
    if (!setting_is(s, OPT_INITIAL, "random"))
        return task->system ? field_sample(run->scope, task->system->space, task->problem->initial,
                                           "the initial guess", u)
                            : guess_for_matrix(run, u);
    const Layout layout =
        task->system ? task->system->space->layout : operator_layout(&task->linear->a);
    layout_random(&layout, task->linear->a.active, u,
                  (unsigned long)setting_whole(run->scope, s, OPT_SEED, 0, INT_MAX, 1));
    return !failed(run->scope);
}

static bool begin_history(const Run *run, bool singular) {
    const Task *task = run->task;
    History *history = &run->solution->history;
    const bool homogeneous = !task->problem && is_given(run->settings, OPT_HOMOGENEOUS);
    *history = (History){run->scope,
                         run->how.live,
                         run->how.keeps_history,
                         task->problem && task->problem->nonlinear,
                         task->norm_scale,
                         .constant = task->rhs_of_ones ? 1
                                     : homogeneous     ? 0
                                                       : MISSING,
                         .size = task->linear->a.size};
    if (task->problem && task->problem->exact != NO_EXPR)
        history->meter =
            error_meter_create(run->scope, task->system->space, task->linear->a.active, singular);
    if (run->how.live && !failed(run->scope)) {
        task_header(run->how.live, run->settings, task);
        report_note(run->how.live, "method:    %s", run->solution->method);
        if (run->solution->reason)
            report_note(run->how.live, "chosen as: %s", run->solution->reason);
    }
    return !failed(run->scope);
}

/* The history and the residual stay those of the first solve. */
static bool improve(const Run *run, double *u, Outcome *outcome) {
    Outcome second;
    if (run->improvement == UNNAMED || !status_is_success(outcome->status))
        return true;
    if (!improve_solution(run->scope, (Improvement)run->improvement, run->task->system, u,
                          &run->options, run->limits, &second))
        return false;
    const char *name = family_row(&improvement_family, run->improvement)->name;
    run->solution->method =
        text_format(run->scope, "%s; then %s improvement", run->solution->method, name);
    if (run->how.live)
        report_note(run->how.live, "the solve for the %s improvement: %s, %d iterations", name,
                    status_name(second.status), second.iterations);
    outcome->setup_seconds += second.setup_seconds;
    outcome->solve_seconds += second.solve_seconds;
    if (!status_is_success(second.status)) {
        outcome->status = second.status;
        outcome->cause = "the second solve, for --improve, failed";
    }
    return true;
}

static bool finish_column(const Run *run, double *u, Record *summary) {
    Record record = LOCAL_RECORD;
    if (run->solution->history.shown_at > 0)
        progress_clear();
    if (!improve(run, u, &run->solution->outcome) ||
        !summarise(run->scope, run->settings, run->solution, u, &record))
        return false;
    *summary = record_keep(run->scope, &record);
    return !failed(run->scope);
}

static bool run_newton(Run *run) {
    Solution *s = run->solution;
    System *system = run->task->system;
    const char *inner = NULL;
    bool zero;
    assert(system);
    run->options.has_guess |= run->how.guess != NULL;
    s->method = text_format(run->scope, "Newton, %s, %s",
                            run->options.jacobian_free ? "Jacobian-free" : "exact Jacobian",
                            run->options.backtrack ? "backtracking" : "full steps");
    if (!make_guess(run, s->u[0], &zero) || !begin_history(run, space_floats(system->space)) ||
        !newton_solve(run->scope, system, s->u[0], &run->options, run->limits,
                      history_observer(&s->history), &s->outcome, &inner))
        return false;
    if (inner)
        s->method = text_format(run->scope, "%s; inner solver %s", s->method, inner);
    if (run->options.inner.solver != SOLVER_AUTO)
        warn_unused_by(run->scope, run->settings, &run->options.inner);
    warn_of_wiggles(run->scope, &system->model, system->linear.peclet);
    return finish_column(run, s->u[0], &s->summary);
}

/* With several columns, the summary is that of the first to fail or of the last, and lists them
 * all. */
static void summarise_columns(const Run *run, const Record *columns, const Outcome *outcomes) {
    const int count = run->task->columns;
    int shown = 0;
    while (shown < count - 1 && status_is_success(outcomes[shown].status))
        shown++;
    Record summary = LOCAL_RECORD;
    for (int f = 0; f < columns[shown].count; f++)
        record_add(&summary, columns[shown].fields[f]);
    if (count > 1) {
        record_count(&summary, "column", shown + 1);
        record_add(&summary,
                   (Field){"columns", FIELD_RECORDS, .records = columns, .length = (size_t)count});
    }
    run->solution->outcome = outcomes[shown];
    run->solution->summary = record_keep(run->scope, &summary);
}

static void note_method(const Run *run, const LinearSolve *solve) {
    run->solution->method = text_format(run->scope, "%s", solver_describe(solve->solver));
    run->solution->reason = solve->plans[solve->plan].reason;
    run->solution->mg = solve->solver->mg;
}

static void warn_of_unused(const Run *run, const Solver *solver) {
    warn_unused_by(run->scope, run->settings, &solver->method);
    warn_ignored(run->scope, run->settings, OPT_JACOBIAN, "the problem is linear");
    warn_ignored(run->scope, run->settings, OPT_LINE_SEARCH, "the problem is linear");
    if (solver->mg && solver->mg->level_count < run->options.inner.mg.levels)
        warn(run->scope, "--levels asks for %d grids, but this one has only %d",
             run->options.inner.mg.levels, solver->mg->level_count);
    if (is_given(run->settings, OPT_HOMOGENEOUS) && !is_given(run->settings, OPT_INITIAL))
        warn(run->scope,
             "with --homogeneous the zero guess is the solution already; add --initial random");
}

static bool run_linear(Run *run) {
    Scope *scope = run->scope;
    Solution *s = run->solution;
    const Task *task = run->task;
    const Operator *a = &task->linear->a;
    NullSpace null = {0};
    double removed = 0;
    if (a->singular && (!nullspace_create(scope, task->system, &null) ||
                        !balance_data(scope, task->system, &null, &removed)))
        return false;
    bool zero = true;
    for (int c = 0; c < task->columns; c++)
        if (!make_guess(run, s->u[c], &zero))
            return false;
    LinearSolve *solve = solve_prepare(scope, task->linear, &run->options.inner);
    Record *columns = NEW(scope, Record, task->columns);
    Outcome *outcomes = NEW(scope, Outcome, task->columns);
    if (!solve || !columns || !outcomes)
        return false;
    note_method(run, solve);
    warn_of_unused(run, solve->solver);
    if (!begin_history(run, a->singular))
        return false;
    if (a->singular && run->how.live)
        report_note(run->how.live,
                    "singular:  u is the solution of zero mean; a constant source of %.3g balances "
                    "the data",
                    0 - removed);
    for (int c = 0; c < task->columns; c++) {
        if (run->how.live && task->columns > 1) {
            report_break(run->how.live);
            report_note(run->how.live, "right-hand side %d", c + 1);
        }
        if (!solve_run(solve, s->u[c], task->rhs + (size_t)c * a->size, zero, run->limits,
                       history_observer(&s->history), &s->outcome))
            return false;
        if (a->singular)
            nullspace_centre(&null, s->u[c]);
        note_method(run, solve);
        if (!finish_column(run, s->u[c], &columns[c]))
            return false;
        outcomes[c] = s->outcome;
    }
    summarise_columns(run, columns, outcomes);
    return !failed(scope);
}

bool solution_run(Scope *scope, const Settings *s, RunOptions how, Solution *solution) {
    *solution = (Solution){0};
    Task *task = &solution->task;
    Run run = {scope,
               s,
               how,
               solution,
               task,
               read_newton(scope, s),
               read_limits(scope, s),
               setting_choice(scope, s, OPT_IMPROVE, UNNAMED)};
    int probes;
    if (failed(scope) || !task_create(scope, s, false, task) ||
        (task->problem && !read_probes(scope, s, task->problem, &probes)))
        return false;
    run.improvement = task->system ? run.improvement : UNNAMED;
    if (run.improvement != UNNAMED &&
        !improvement_check(scope, (Improvement)run.improvement, &task->system->model))
        return false;
    if (!setting_is(s, OPT_INITIAL, "random"))
        warn_ignored(scope, s, OPT_SEED, "it goes with --initial random");
    if (run.limits.exactly) {
        warn_ignored(scope, s, OPT_TOL, "--iterations runs whatever the residual");
        warn_ignored(scope, s, OPT_MAX_ITERATIONS, "--iterations sets the count");
    }
    solution->u = vectors_create(scope, task->columns, task->linear->a.size);
    return solution->u &&
           (task->problem && task->problem->nonlinear ? run_newton(&run) : run_linear(&run));
}

bool linearised_task(Scope *scope, const Settings *settings, Task *task) {
    if (!task_create(scope, settings, false, task))
        return false;
    if (!task->problem || !task->problem->nonlinear)
        return true;
    const Run run = {scope, settings, .task = task};
    const NewtonOptions newton = {false, true, is_given(settings, OPT_INITIAL), method_unnamed()};
    double *u = NEW(scope, double, task->linear->a.size);
    Outcome outcome;
    const char *inner;
    bool zero;
    if (!u || !make_guess(&run, u, &zero) ||
        !newton_solve(scope, task->system, u, &newton, (Limits){1e-10, -1, false}, (Observer){0},
                      &outcome, &inner))
        return false;
    if (!status_is_success(outcome.status))
        return refuse(scope, "a nonlinear problem is analysed at its solution, and Newton's method "
                             "found none; try --initial");
    return system_assemble(scope, task->system, u) || system_refuse(scope, task->system);
}
