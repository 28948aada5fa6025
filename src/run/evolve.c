#include "run/evolve.h"

#include "base/machine.h"
#include "expr/calculus.h"
#include "expr/expr.h"
#include "fd/average.h"
#include "linalg/vector.h"
#include "run/checkpoint.h"
#include "run/discretizations.h"

typedef struct {
    Scope *scope;
    Scope readings; /* of the present state */
    const Watcher *watcher;
    Result *result;
    Stages *stages;
    March *march;
    Chronicle *chronicle; /* or NULL */
    Checkpoints *checkpoints;
    bool has_met_test;
    size_t capacity; /* for states */
} Evolver;

/* Times that differ by less than this share of the run are the same. */
static const double same_time = 1e-9;

static void free_readings(void *object) {
    scope_free(&((Evolver *)object)->readings);
}

static bool has_jump(const Problem *problem, const Expr *state) {
    PlaceTests tests = {0};
    for (int field = 0; field < problem->unknown_count; field++)
        add_place_tests(problem->pool, state[field], &tests);
    return tests.count;
}

/* Values at the nodes misplace a jump by up to a cell, and with it some of the heat. A grid takes
 * the means over its cells instead, and elements the projection (Thomee). That overshoots, which
 * only a linear problem is sure to bear. */
static bool bears_projection(const Discrete *d) {
    const Problem *problem = d->model.problem;
    return problem->is_on_mesh && has_elements(d->model.discretization) && !problem->nonlinear &&
           !problem->form.has_multiplier;
}

FirstJump first_jump_of(const Discrete *d) {
    const Problem *problem = d->model.problem;
    if (!problem->evolution.order || !(has_jump(problem, problem->initials) ||
                                       has_jump(problem, problem->evolution.initial_rates)))
        return JUMP_ABSENT;
    if (bears_projection(d))
        return JUMP_PROJECTED;
    return takes_cell_means(&d->model) ? JUMP_AVERAGED : JUMP_SAMPLED;
}

static void project(Scope *scope, const Discrete *d, const Expr *state, double *u) {
    const double tolerance = 1e-12; /* an offset may be most of the right-hand side */
    WORK_SCOPE(work, scope);
    Model model = d->model;
    model.problem = problem_projection(&work, d->model.problem, state, d->spacing);
    Discrete *simple = model.problem ? d->equations->create(&work, &model) : NULL;
    double **v = simple ? vectors_create(&work, 2, simple->size) : NULL;
    LinearSystem linear;
    Outcome outcome;
    if (!v || !discrete_linearise(&work, simple, NULL, &linear, v[0]))
        return;
    linear.pde.is_mass = true;
    if (solve_quietly(&work, &linear, v[1], v[0], tolerance, &outcome) &&
        status_is_success(outcome.status))
        vector_copy(u, v[1], d->size);
}

double *first_state(Scope *scope, const Request *request, const Task *task) {
    const Problem *problem = task->problem;
    const Discrete *d = task->discrete;
    double *y = NEW(scope, double, d->size *(size_t)problem->evolution.order);
    for (int order = 0; y && order < problem->evolution.order; order++) {
        Expr e[MAX_UNKNOWNS] = {ZERO};
        for (int field = 0; field < problem->unknown_count; field++) {
            const Expr given =
                (order ? problem->evolution.initial_rates : problem->initials)[field];
            const Expr exact = problem->exacts[field] == NO_EXPR || request->guess == GUESS_ZERO
                                   ? ZERO
                                   : problem->exacts[field];
            e[field] = order ? expr_partial(problem->pool, exact, VAR_T) : exact;
            if (given != NO_EXPR)
                e[field] = given;
        }
        double *own = y + (size_t)order * d->size;
        const bool jumps = has_jump(problem, e);
        if (jumps && takes_cell_means(&d->model))
            e[0] = cell_means(scope, &d->model, d->grid,
                              expr_with(problem->pool, e[0], VAR_T,
                                        expr_number(problem->pool, problem->evolution.start)));
        if (d->functions->sample(scope, d, e, "the initial state", own) && !order && jumps &&
            bears_projection(d))
            project(scope, d, e, own);
    }
    if (y && request->guess == GUESS_RANDOM)
        d->functions->randomise(d, request->seed, y);
    return failed(scope) ? NULL : y;
}

static bool read_state(Evolver *e, bool is_last) {
    Result *result = e->result;
    const Request *request = result->request;
    const March *m = e->march;
    Answer *answer = result->answers;
    ErrorMeter meter;
    scope_free(&e->readings);
    answer->u = m->now.y;
    answer->readings = (Readings){.error = {.l2 = MISSING, .max = MISSING}};
    result->clock = (Clock){.t = m->now.t,
                            .dt = m->steps > m->first_step ? m->now.t - m->trial.t : MISSING,
                            .steps = m->steps,
                            .rejected = m->rejected,
                            .iterations = e->stages->inner.iterations - answer->outcome.iterations,
                            .is_at_wanted_time = m->is_at_wanted_time,
                            .has_met_test = e->has_met_test};
    for (int g = 0; g < MAX_GROUPS; g++)
        result->clock.swing[g] = fmax(m->scales.of[g].so_far.high - m->scales.of[g].so_far.low, 0);
    answer->outcome.iterations = e->stages->inner.iterations;
    const bool keeps_fields = request->keeps_fields &&
                              (result->task.problem->derived || request->cut_count) &&
                              (m->is_at_wanted_time || result->task.problem->dim == 1);
    if (!is_last && !m->is_at_wanted_time &&
        !(request->keeps_fields && result->task.problem->dim == 1) &&
        !(e->watcher->wants_rows || e->watcher->keeps_rows))
        return true;
    if (!stages_at(e->stages, m->now.t))
        return false;
    const bool has_numbers = e->watcher->wants_readings || request->probe_count ||
                             result->task.problem->measures ||
                             problem_has_exact(result->task.problem);
    const bool has_fields = is_last || keeps_fields;
    if (!has_fields && !has_numbers)
        return true;
    const TimeData time = chronicle_data(&e->readings, e->chronicle);
    return error_meter_for(&e->readings, request, &result->task, &meter) &&
           take_readings(&e->readings, request, &result->task, meter, answer->u, time,
                         &answer->readings) &&
           (!has_fields || take_fields(&e->readings, request, &result->task, answer->u, time.rates,
                                       &answer->readings));
}

/* Of many times it keeps the first ones, where a layer is thinnest, and then an even choice. With
 * `until` it keeps none, as the rungs may end before it. */
static void keep_state(Evolver *e) {
    enum { FIRST_STATES = 16, LATER_STATES = 48, MOST_UNKNOWNS = 1000000 };
    Result *result = e->result;
    const Request *request = result->request;
    const size_t size = result->task.discrete->size;
    const int index = e->march->next_time - 1, count = request->march.time_count;
    if (!count || !e->march->is_at_wanted_time || !e->march->steps ||
        e->march->now.t >= e->march->end || request->problem.until.text || request->resume ||
        !wants_estimate(request) || request->accuracy > 0 || size > MOST_UNKNOWNS ||
        (index >= FIRST_STATES && index % (count / LATER_STATES + 1)))
        return;
    result->states = scope_grow(e->scope, result->states, (size_t)result->state_count, &e->capacity,
                                sizeof(State));
    double *u = NEW(e->scope, double, size);
    if (!result->states || !u)
        return;
    vector_copy(u, e->march->now.y, size);
    const double *reductions = result->answer->readings.reductions;
    State *state = &result->states[result->state_count++];
    *state = (State){
        .clock = result->clock, .u = u, .reductions = NEW(e->scope, double, MAX_REDUCTIONS)};
    if (reductions && state->reductions)
        vector_copy(state->reductions, reductions,
                    (size_t)result->task.problem->measures->reduction_count);
}

static bool check_times(Scope *scope, const MarchOptions *o, const Evolution *e) {
    const double slack = same_time * (e->end - e->start);
    for (int k = 0; k < o->time_count; k++)
        if (o->times[k] < e->start - slack || o->times[k] > e->end + slack ||
            (k && o->times[k] <= o->times[k - 1]))
            return refuse(scope, "the times must increase, from %g to %g at most", e->start,
                          e->end);
    return true;
}

/* With fixed steps, each frame falls on one of them. */
static void add_frames(Scope *scope, const Evolution *e, int count, MarchOptions *o) {
    const double span = e->end - e->start, h = o->steps ? span / o->steps : o->dt;
    const double gap = h > 0 ? h * ceil(span / h / count - same_time) : span / count;
    double *times = NEW(scope, double, count + 2);
    for (o->times = times; times && (o->time_count - 1) * gap < span * (1 - same_time);
         o->time_count++)
        times[o->time_count] =
            o->time_count * gap < span * (1 - same_time) ? e->start + o->time_count * gap : e->end;
}

static bool prepare(Evolver *e) {
    const Request *request = e->result->request;
    Task *task = &e->result->task;
    MarchOptions options = request->march;
    if (request->course.name || request->improvement != UNNAMED)
        return refuse(e->scope, "--continue, --follow and --improve are for steady problems");
    if (request->method.solver == SOLVER_FAS && task_is_nonlinear(task))
        return refuse(e->scope,
                      "fas is for steady problems; in time, --solver mg solves Newton's steps");
    if (!options.time_count && request->frames)
        add_frames(e->scope, &task->problem->evolution, request->frames, &options);
    if (task->problem->evolution.order == 2 && request->problem.initial.text &&
        *request->problem.initial.text == '@' &&
        task->problem->evolution.initial_rates[0] == NO_EXPR)
        warn(e->scope,
             "this file holds no rates, so they start from those of the exact solution, or from 0");
    if (is_upwinded(&task->discrete->model) && task->linear.pde.peclet > 1)
        warn(e->scope,
             "at a cell Peclet number of %.3g, upwinding smears what the flow carries; use smaller "
             "cells%s",
             task->linear.pde.peclet,
             task->problem->is_on_mesh ? "" : ", or fd with --scheme central");
    const double *y = check_times(e->scope, &options, &task->problem->evolution)
                          ? first_state(e->scope, request, task)
                          : NULL;
    e->stages =
        y ? stages_create(e->scope, task->discrete, &task->linear, task->rhs, &request->method)
          : NULL;
    if (e->stages)
        e->stages->inner.keeps_histories = request->keeps_inner_histories;
    e->march = e->stages ? march_create(e->stages, options, y) : NULL;
    if (!e->march)
        return false;
    e->chronicle = chronicle_create(e->scope, e->march);
    e->result->answers->used.label =
        options.stepper == usual_stepper ? "sdirk4" : options.stepper->choice.name;
    const char *name =
        options.stepper == usual_stepper ? "SDIRK of order 4" : options.stepper->choice.name;
    e->result->answers->used.method =
        e->march->fixed_step > 0
            ? text_format(e->scope, "%s, with steps of %.6g", name, e->march->fixed_step)
            : text_format(e->scope, "%s, with adaptive steps to %g", name, options.tolerance);
    return (e->checkpoints = checkpoints_create(e->scope, request, e->march, e->chronicle));
}

static void warn_of_test(Scope *scope, const Result *result) {
    const Clock *clock = &result->clock;
    if (!result->request->problem.until.text || !status_is_success(result->answer->outcome.status))
        return;
    if (!clock->has_met_test)
        warn(scope, "the test of --until has not come to hold by the end, at t = %g; raise --time",
             clock->t);
    else if (!clock->steps)
        warn(scope, "the test of --until holds from the start, so no step was taken");
}

const Result *run_in_time(Scope *scope, const Request *request, const Model *model,
                          const Watcher *watcher) {
    Evolver *e = NEW(scope, Evolver, 1);
    Result *result = NEW(scope, Result, 1);
    Answer *answer = NEW(scope, Answer, 1);
    if (failed(scope))
        return NULL;
    *e = (Evolver){
        .scope = scope, .readings = scope_beside(scope), .watcher = watcher, .result = result};
    *result = (Result){.request = request, .answers = answer, .answer = answer};
    if (model)
        pool_set_parameter(model->problem->pool, TIME_PARAMETER, model->problem->evolution.start);
    /* A scope frees in reverse, and the readings must go before the problem that they refer to. */
    if (!task_create(scope, request, model, discretize_whole, &result->task) || !prepare(e) ||
        !scope_defer(scope, free_readings, e))
        return NULL;
    if (watcher->begin)
        watcher->begin(watcher->context, result);
    const double start = seconds_now();
    do {
        e->has_met_test = e->chronicle && chronicle_follow(e->chronicle);
        if (read_state(e, false) && watcher->moment)
            watcher->moment(watcher->context, result);
        keep_state(e);
    } while (!failed(scope) && checkpoints_offer(e->checkpoints, false) && march_on(e->march));
    const double seconds = seconds_now() - start;
    if (failed(scope) || !checkpoints_offer(e->checkpoints, true) || !read_state(e, true))
        return NULL;
    answer->outcome = (Outcome){.status = e->march->status,
                                .cause = e->march->cause,
                                .iterations = e->stages->inner.iterations,
                                .residual = MISSING,
                                .rates = no_rates(),
                                .work_units = MISSING,
                                .g_eff = MISSING,
                                .setup_seconds = e->stages->setup_seconds,
                                .solve_seconds = seconds - e->stages->setup_seconds};
    answer->inner = e->stages->inner;
    add_inner_solver(scope, answer);
    warn_of_test(scope, result);
    return result;
}
