#include "adapt/accuracy.h"
#include "adapt/adapt.h"
#include "adapt/softening.h"
#include "linalg/vector.h"
#include "problem/inspect/features.h"
#include "run/freedom.h"

enum { MOST_ROUNDS = 100, MOST_FAILURES = 3, MOST_IDLE_ROUNDS = 3 };

static const struct {
    double solver_share, least_tolerance; /* of the accuracy, for the solvers; and its floor */
    double most_unknowns, most_on_grid;   /* unless the user says; the latter for one steady grid */
    double widest_cell; /* at 8 times the cells, a map must shrink its widest one to this share */
    /* An error that stays is put down to rounding if that could give this share of it, or if it is
     * so small. */
    double of_noise, noise;
    /* Differences may reach this accuracy, if elements have come within that of the answer. */
    double least_on_grid, begun;
} limit = {.solver_share = 0.01,
           .least_tolerance = 1e-14,
           .most_unknowns = 1e6,
           .most_on_grid = 1e7,
           .widest_cell = 0.75,
           .of_noise = 0.01,
           .noise = 1e-11,
           .least_on_grid = 1e-6,
           .begun = 0.1};

static void free_rounds(void *object) {
    Refinement *r = object;
    scope_free(&r->scopes[0]);
    scope_free(&r->scopes[1]);
}

static void tell_round(Scope *scope, const Refinement *r) {
    double *values = NEW(scope, double, r->last.count);
    for (int k = 0; values && k < r->last.count; k++)
        values[k] = creal(r->last.values[k]);
    const Round round = {.number = r->number,
                         .unknowns = task_unknowns(r->last.task),
                         .error_of_u = r->estimate.is_known ? r->estimate.of_u : MISSING,
                         .relative_error = r->estimate.is_known ? r->estimate.relative : MISSING,
                         .count = r->last.count,
                         .values = values,
                         .request = &r->request,
                         .problem = r->last.task->problem};
    if (values && r->watcher->round)
        r->watcher->round(r->watcher->context, &round);
}

/* Rounds that gain nothing are the sign of rounding, or in time of errors that the last state does
 * not show. All cells are then halved. */
static void watch_progress(Refinement *r) {
    const double error = r->estimate.relative, noise = r->indicators.noise * r->request.accuracy;
    const bool has_gained =
        !r->estimate.is_known || !(error > r->best / 2) || error <= r->request.accuracy;
    r->best = has_gained && r->estimate.is_known ? error : r->best;
    r->idle_rounds = has_gained ? 0 : r->idle_rounds + 1;
    /* Without symmetry an eigenvalue owes as much to its adjoint mode, which is not known. */
    if (r->last.modes && !r->last.task->linear.a.symmetric && r->coarse.problem->dim > 1 &&
        !r->coarse.problem->mesh)
        r->indicators.mesh = NULL;
    if (r->idle_rounds < MOST_IDLE_ROUNDS || !r->indicators.mesh)
        return;
    if (error < limit.noise)
        r->limit = "rounding allows no more digits";
    else if (noise > limit.of_noise * error)
        r->limit = "rounding allows no more digits, as the problem is ill-conditioned or u has a "
                   "large offset";
    else if (r->request.is_in_time)
        r->indicators.mesh = NULL;
    else
        r->indicators.doubts_axes = r->idle_rounds % MOST_IDLE_ROUNDS == 0;
}

/* False if no round could be made; the last one then stands. */
static bool run_round(Refinement *r, Earlier earlier) {
    Scope *scope = &r->scopes[r->spare];
    scope_free(scope);
    if (!plan_round(r))
        return false;
    if (!r->number && !earlier.discrete)
        earlier = r->start = follow_layers(r);
    r->fine = r->coarse;
    if (failed(scope) || !refine_resolution(scope, &r->fine.resolution))
        return false;
    r->indicators = (Indicators){.is_resolved = true};
    const bool wants_guess = r->coarse.problem->nonlinear;
    Trial trial;
    trial_begin(scope, &trial);
    if (!r->number && r->request.is_in_time && !r->request.march.steps && r->request.march.dt == 0)
        settle_steps(r);
    const Solution coarse =
        find_solution(scope, &r->request, &r->coarse, wants_guess ? earlier : (Earlier){0}, NULL);
    trial_end(&trial, EXCUSE_NOTHING);
    trial_begin(scope, &trial);
    earlier = coarse.is_solved && !r->last.is_solved ? as_earlier(&coarse) : earlier;
    const Earlier guess = wants_guess ? earlier : (Earlier){0};
    const Solution fine =
        failed(scope) ? coarse : find_solution(scope, &r->request, &r->fine, guess, NULL);
    trial_end(&trial, EXCUSE_NOTHING);
    if (failed(scope) ||
        (coarse.is_solved && fine.is_solved && !estimate_round(scope, r, &coarse, &fine)))
        return false;
    r->failures = coarse.is_solved && fine.is_solved ? 0 : r->failures + 1;
    /* Elements keep the last round that had an estimate, and try again with all cells halved. */
    if (r->failures && r->estimate.is_known && is_by_indicators(&r->coarse))
        return true;
    r->estimate.is_known &= !r->failures;
    r->spare = !r->spare;
    r->last = fine;
    r->trial = trial;
    r->number++;
    watch_progress(r);
    tell_round(scope, r);
    return true;
}

static bool is_within_accuracy(const Refinement *r) {
    return r->estimate.is_known && r->estimate.relative <= r->request.accuracy && !r->failures &&
           r->indicators.is_resolved && !r->has_found_more;
}

/* In a single round the solutions may agree by chance. */
static bool is_met(const Refinement *r) {
    return is_within_accuracy(r) && r->number > 1;
}

static double widest_cell(Scope *scope, const Problem *problem, int axis, int cells) {
    WORK_SCOPE(work, scope);
    const double *node =
        box_nodes(&work, problem, &(Resolution){.cells = {cells, cells, cells}}, axis);
    double widest = 0;
    for (int i = 0; node && i < cells; i++)
        widest = fmax(widest, node[i + 1] - node[i]);
    return widest;
}

static bool check_maps(Scope *scope, const Problem *problem) {
    for (int a = 0; a < problem->dim && !problem->mesh; a++)
        if (problem->map[a] != NO_EXPR &&
            widest_cell(scope, problem, a, 256) >
                limit.widest_cell * widest_cell(scope, problem, a, 32))
            return refuse_at(scope, problem->map_source[a], NULL,
                             "--accuracy needs a map with no jump: here the widest cell hardly "
                             "shrinks as n grows");
    return !failed(scope);
}

/* Those of the coarser solve of the round that gave an earlier solution. */
static void take_cells(Scope *scope, const Resolution *before, Resolution *cells) {
    for (int a = 0; a < 3; a++) {
        double *t = before->grading[a] ? NEW(scope, double, before->graded_cells[a] + 1) : NULL;
        if (t)
            vector_copy(t, before->grading[a], (size_t)before->graded_cells[a] + 1);
        cells->grading[a] = t;
        cells->cells[a] = cells->graded_cells[a] =
            t ? before->graded_cells[a] : before->cells[a] / 2;
    }
}

static bool start(Scope *scope, Refinement *r, const Model *model, Earlier earlier) {
    Request *request = &r->request;
    const double tight = limit.solver_share * request->accuracy;
    if (request->matrix.path)
        return refuse(scope, "--accuracy needs an equation, and a matrix has none");
    if (request->is_in_time && (request->march.steps || request->march.dt > 0))
        warn(scope, "--accuracy does not cover the error of fixed steps in time");
    request->limits.error_share = fmin(request->limits.error_share, tight);
    if (request->limits.error_share == 0 || request->wants_modes)
        request->limits.tolerance =
            fmax(fmin(request->limits.tolerance, tight / 10), limit.least_tolerance);
    request->march.tolerance =
        fmax(fmin(request->march.tolerance, 3 * tight), LEAST_STEP_TOLERANCE);
    if (model)
        r->coarse = *model;
    else if (!pose_model(scope, request, &r->coarse))
        return false;
    const Problem *problem = r->coarse.problem;
    if (!problem)
        return false;
    if (earlier.discrete && !problem->mesh)
        take_cells(scope, &earlier.discrete->model.resolution, &r->coarse.resolution);
    const bool is_costly = problem->is_on_mesh || request->wants_modes || request->is_in_time;
    r->most_unknowns = is_costly || problem->dim == 1 ? limit.most_unknowns : limit.most_on_grid;
    if (request->max_unknowns > 0)
        r->most_unknowns = request->max_unknowns;
    if (region_has_slit(problem))
        return refuse_at(scope, request->problem.region, NULL,
                         "--accuracy cannot follow a slit of no width, which only the nodes on it "
                         "would see; give it a width");
    return check_maps(scope, problem);
}

static const char *shortfall(Scope *scope, const Refinement *r, bool lacks_memory) {
    const char *count = r->number == MOST_ROUNDS ? "the count of rounds" : "--max-unknowns";
    if (interrupted(scope))
        return NULL;
    if (r->obstacle)
        return r->obstacle;
    if (!r->estimate.is_known)
        return "the coarser solve of the last round failed, so the error is not known";
    if (r->failures)
        return "the solves on smaller cells fail, as those of an ill-conditioned problem do, so "
               "the error is not known";
    if (r->limit)
        return text_format(scope, "%s, and %s may still be wrong by %.1e of itself", r->limit,
                           r->estimate.worst ? r->estimate.worst : "it", r->estimate.relative);
    if (!r->indicators.is_resolved || r->has_found_more)
        return text_format(
            scope, "%s does not allow the cells that would resolve a layer or a thin feature",
            count);
    return text_format(
        scope, "%s allows no more than %zu unknowns, and %s may still be wrong by %.1e of itself",
        lacks_memory ? "the memory" : count, task_unknowns(r->last.task),
        r->estimate.worst ? r->estimate.worst : "it", r->estimate.relative);
}

static Solution run_rounds(Scope *scope, const Request *request, const Model *model,
                           Earlier earlier, const Watcher *watcher, bool *is_at_limit) {
    Refinement *r = NEW(scope, Refinement, 1);
    if (!r)
        return (Solution){0};
    *r = (Refinement){.scope = scope,
                      .request = *request,
                      .watcher = watcher,
                      .best = HUGE_VAL,
                      .scopes = {scope_beside(scope), scope_beside(scope)}};
    /* In this order the rounds are freed before the pool in which they keep their tables. */
    if (!start(scope, r, model, earlier) || !scope_defer(scope, free_rounds, r))
        return (Solution){0};
    while (r->number < MOST_ROUNDS && r->failures < MOST_FAILURES && run_round(r, earlier)) {
        if (is_met(r))
            look_for_more(r);
        if (is_met(r) || r->obstacle || r->limit || interrupted(scope))
            break;
        earlier = r->last.is_solved ? as_earlier(&r->last) : r->start;
    }
    const bool lacks_memory = r->number && scope->context->error == ERROR_RESOURCE;
    if (lacks_memory)
        clear_error(scope);
    if (failed(scope))
        return (Solution){0};
    const bool is_short = r->last.is_solved && (r->obstacle || !is_within_accuracy(r));
    /* A run in time is made again, for its rows and its frames. */
    const bool repeats = request->is_in_time && !is_short && !lacks_memory && is_met(r);
    const Solution s =
        repeats ? find_solution(scope, &r->request, &r->fine, (Earlier){0}, watcher) : r->last;
    if (!repeats)
        trial_pass_on_warnings(scope, &r->trial);
    if (!s.task)
        return s;
    *estimate_of(&s) = r->estimate;
    /* The estimate knows nothing of what has not been resolved. */
    for (int k = 0; r->estimate.is_known &&
                    (r->failures || r->obstacle || !r->indicators.is_resolved) && k < s.count;
         k++)
        r->estimate.of_values[k] = MISSING;
    *is_at_limit = r->limit || r->failures;
    if (is_short) {
        *(s.modes ? &s.modes->pairs.status : &s.result->answers->outcome.status) =
            interrupted(scope) ? STATUS_INTERRUPTED : STATUS_UNRESOLVED;
        *(s.modes ? &s.modes->cause : &s.result->answers->outcome.cause) =
            shortfall(scope, r, lacks_memory);
    }
    return s;
}

/* Where elements fail on a box, differences may not: they keep a degenerate diffusion within its
 * bounds, and can afford ten times the unknowns. */
static bool may_do_better_on_grid(const Solution *s) {
    const Model *model = &s->task->discrete->model;
    const Status status = s->modes ? s->modes->pairs.status : s->result->answer->outcome.status;
    return model->has_free_degree && !status_is_success(status) &&
           (!s->is_solved || (model->problem->dim > 1 && !model->problem->nonlinear &&
                              s->request->accuracy >= limit.least_on_grid &&
                              estimate_of(s)->relative < limit.begun));
}

static double relative_error(const Solution *s) {
    return s->is_solved && estimate_of(s)->is_known ? estimate_of(s)->relative : HUGE_VAL;
}

Solution refine_to_accuracy(Scope *scope, const Request *request, const Model *model,
                            Earlier earlier, const Watcher *watcher) {
    if (model || !leaves_discretization_free(request) || has_own_mesh(&request->problem))
        return run_rounds(scope, request, model, earlier, watcher, &(bool){false});
    Trial trial;
    bool is_at_limit = false;
    trial_begin(scope, &trial);
    const Solution s = run_rounds(scope, request, NULL, earlier, watcher, &is_at_limit);
    const bool is_posed = trial_end(&trial, EXCUSE_INPUT) && s.task;
    if (!failed(scope) && (!is_posed || (may_do_better_on_grid(&s) &&
                                         !(s.is_solved && is_at_limit) && !interrupted(scope)))) {
        Request on_grid = *request;
        on_grid.keeps_grid = true;
        const Solution other = run_rounds(scope, &on_grid, NULL, earlier, watcher, &is_at_limit);
        if (!is_posed || !other.task || relative_error(&other) <= relative_error(&s))
            return other;
    }
    trial_pass_on_warnings(scope, &trial);
    return s;
}
