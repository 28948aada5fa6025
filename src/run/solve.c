#include "run/solve.h"

#include "base/team.h"
#include "nonlinear/newton.h"
#include "verify/verify.h"

#include <math.h>
#include <string.h>

typedef struct {
    Scope *scope;
    const Request *request;
    const Engine *engine;
    const Watcher *watcher;
    Earlier earlier;
    Result *result;
} Run;

static bool begin(const Run *run) {
    Result *result = run->result;
    result->history = (History){
        .scope = run->scope, .watcher = run->watcher, .norm_scale = result->task.norm_scale};
    error_meter_for(run->scope, run->request, &result->task, &result->history.meter);
    if (team_agrees(run->scope) && run->watcher->begin)
        run->watcher->begin(run->watcher->context, result);
    return !failed(run->scope);
}

/* The history and the residual stay those of the first solve. */
static bool improve(const Run *run, Answer *answer, Fluxes *flux) {
    const int improvement = run->request->improvement;
    Outcome *outcome = &answer->outcome, second;
    if (!improve_solution(run->scope, run->request, &run->result->task, answer->u, flux, &second))
        return false;
    const char *name = family_row(&improvement_family, improvement)->name;
    answer->used.method =
        text_format(run->scope, "%s; then %s improvement", answer->used.method, name);
    history_note(&run->result->history,
                 text_format(run->scope, "the solve for the %s improvement: %s, %d iterations",
                             name, status_name(second.status), second.iterations));
    outcome->setup_seconds += second.setup_seconds;
    outcome->solve_seconds += second.solve_seconds;
    if (!status_is_success(second.status)) {
        outcome->status = second.status;
        outcome->cause = "the second solve, for --improve, failed";
    }
    return true;
}

static bool finish(const Run *run, Answer *answer) {
    const Result *result = run->result;
    const bool improves =
        run->request->improvement != UNNAMED && status_is_success(answer->outcome.status);
    Fluxes flux;
    if ((improves && !improve(run, answer, &flux)) ||
        !take_readings(run->scope, run->request, &result->task, result->history.meter, answer->u,
                       (TimeData){0}, &answer->readings) ||
        !take_fields(run->scope, run->request, &result->task, answer->u, NULL, &answer->readings))
        return false;
    if (improves)
        answer->readings.fluxes = flux;
    if (result->task.problem && result->history.meter.measure && isnan(answer->readings.error.l2) &&
        status_is_success(answer->outcome.status))
        warn(run->scope, "the exact solution is not a finite number at every node, so there are no "
                         "errors to report");
    return true;
}

static bool create_answers(const Run *run) {
    Result *result = run->result;
    const Task *task = &result->task;
    result->answer = result->answers = NEW(run->scope, Answer, task->columns);
    for (int c = 0; result->answers && c < task->columns; c++) {
        double *u = result->answers[c].u = NEW(run->scope, double, task->linear.a.size);
        if (!u || !make_guess(run->scope, run->request, task, run->earlier, u))
            return false;
    }
    return result->answers;
}

static Solved solved_by(const Run *run, void *solver, const double *b) {
    const Task *task = &run->result->task;
    const Solver *own = solver ? run->engine->describe(solver).solver : NULL;
    return (Solved){.scope = run->scope,
                    .discrete = task->discrete,
                    .linear = &task->linear,
                    .b = b,
                    .limits = task_limits(run->request, task),
                    .solve = run->engine->solve,
                    .solver = solver,
                    .is_factored = own && own->method.solver == SOLVER_DIRECT,
                    .has_zero_pivot = own && own->is_singular};
}

void add_inner_solver(Scope *scope, Answer *answer) {
    const InnerSolves *inner = &answer->inner;
    if (!inner->labels)
        return;
    answer->used.method =
        text_format(scope, "%s; inner solver %s", answer->used.method, inner->account.description);
    answer->used.label = text_format(scope, "%s/%s", answer->used.label, inner->labels);
}

static bool solve_by_newton(const Run *run, Answer *answer, NewtonResult *found) {
    const Request *request = run->request;
    const Task *task = &run->result->task;
    const NewtonOptions options = newton_options(request, what_is_given(request, run->earlier));
    answer->used.method = text_format(run->scope, "Newton, %s, %s",
                                      options.jacobian_free ? "Jacobian-free" : "exact Jacobian",
                                      options.backtrack ? "backtracking" : "full steps");
    answer->used.label = "newton";
    return begin(run) &&
           newton_solve(run->scope, task->discrete, answer->u, &options, task_limits(request, task),
                        history_observer(&run->result->history), found);
}

static bool solve_by_fas(const Run *run, Answer *answer, NewtonResult *found) {
    const Task *task = &run->result->task;
    Account account = {0};
    Fas *fas = fas_create(run->scope, task->discrete, answer->u, &run->request->method, &account);
    answer->used = (MethodUsed){account.description, .label = account.label};
    found->inner = (InnerSolves){.account = {.name = account.name, .unheeded = account.unheeded}};
    return fas && begin(run) &&
           fas_solve(run->scope, fas, answer->u, task_limits(run->request, task),
                     history_observer(&run->result->history), found);
}

static bool run_nonlinear(const Run *run) {
    const Request *request = run->request;
    Task *task = &run->result->task;
    Answer *answer = run->result->answers;
    NewtonResult found = {0};
    if (!check_nonlinear_balance(run->scope, task->discrete) ||
        !(request->method.solver == SOLVER_FAS ? solve_by_fas : solve_by_newton)(run, answer,
                                                                                 &found))
        return false;
    answer->outcome = found.outcome;
    answer->inner = found.inner;
    answer->is_judged = found.is_judged;
    task->linear = found.jacobian;
    task->rhs = found.rhs;
    add_inner_solver(run->scope, answer);
    if (request->accuracy == 0)
        warn_of_wiggles(run->scope, &task->discrete->model, task->linear.pde.peclet);
    const Solved solved = solved_by(run, NULL, task->rhs);
    return verify_solution(&solved, history_observer(&run->result->history), answer->u,
                           &answer->outcome) &&
           finish(run, answer);
}

static bool solve_column(const Run *run, void *solver, int column) {
    Result *result = run->result;
    const Task *task = &result->task;
    Answer *answer = &result->answers[column];
    const double *b = task->rhs + (size_t)column * task->linear.a.size;
    if (task->columns > 1 && run->watcher->column)
        run->watcher->column(run->watcher->context, column);
    if (run->request->wants_algebraic_error &&
        !watch_algebraic_error(&result->history, &task->linear, b))
        return false;
    if (!run->engine->solve(solver, answer->u, b, guess_is_zero(run->request, run->earlier),
                            task_limits(run->request, task), history_observer(&result->history),
                            &answer->outcome))
        return false;
    answer->used = run->engine->describe(solver);
    Solved solved = solved_by(run, solver, b);
    solved.is_factored &= !column; /* the matrix is judged once */
    if (!verify_solution(&solved, history_observer(&result->history), answer->u, &answer->outcome))
        return false;
    answer->used.solver = run->engine->describe(solver).solver;
    if (status_is_success(result->answer->outcome.status))
        result->answer = answer;
    return finish(run, answer);
}

static bool run_linear(const Run *run) {
    Result *result = run->result;
    Task *task = &result->task;
    double removed;
    if (!balance_data(run->scope, task->discrete, &task->linear, task->rhs, &removed))
        return false;
    void *solver = run->engine->prepare(run->engine->context, run->scope, run->request, task);
    if (!solver || !create_answers(run))
        return false;
    result->answers[0].used = run->engine->describe(solver);
    if (!begin(run))
        return false;
    for (int k = 0; task->linear.null.names && k < task->linear.null.dimension; k++)
        history_note(
            &result->history,
            text_format(run->scope,
                        "singular:  nothing resists %s; the solution has none of it on average",
                        task->linear.null.names[k]));
    if (task->linear.a.singular && !task->linear.null.names)
        history_note(&result->history, text_format(run->scope,
                                                   "singular:  u is the solution of zero mean; a "
                                                   "constant source of %.3g balances the data",
                                                   0 - removed));
    for (int c = 0; c < task->columns; c++)
        if (!solve_column(run, solver, c))
            return false;
    return !failed(run->scope);
}

static const Result *perform(Run run, const Model *model) {
    const Request *request = run.request;
    Result *result = run.result = NEW(run.scope, Result, 1);
    if (!result || !task_create(run.scope, request, model, run.engine->discretize, &result->task))
        return NULL;
    const Task *task = &result->task;
    result->request = request;
    if (request->improvement != UNNAMED &&
        !improvement_check(run.scope, (Improvement)request->improvement, &task->discrete->model))
        return NULL;
    const bool ok =
        task_is_nonlinear(task) ? create_answers(&run) && run_nonlinear(&run) : run_linear(&run);
    return ok && !failed(run.scope) ? result : NULL;
}

const Result *run_solve(Scope *scope, const Request *request, const Engine *engine,
                        const Watcher *watcher) {
    return perform((Run){.scope = scope, .request = request, .engine = engine, .watcher = watcher},
                   NULL);
}

const Result *run_model(Scope *scope, const Request *request, const Model *model, Earlier earlier,
                        const Watcher *watcher) {
    const Run run = {.scope = scope,
                     .request = request,
                     .engine = &local_engine,
                     .watcher = watcher,
                     .earlier = earlier};
    return perform(run, model);
}
