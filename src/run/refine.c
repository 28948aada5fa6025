#include "run/refine.h"

#include "discretize/mesh/compare.h"
#include "linalg/vector.h"
#include "mesh/bisect.h"
#include "mesh/fit.h"
#include "problem/features.h"
#include "run/grading.h"
#include "run/improve.h"

#include <stdlib.h>

enum { MOST_ROUNDS = 60, MOST_FAILURES = 3, MOST_HALVINGS = 30 };

typedef struct {
    Request request; /* with tolerances that suit the accuracy */
    const Watcher *watcher;
    Scope scopes[2]; /* of this round and the last */
    Model coarse, fine;
    Solution last;
    ErrorEstimate estimate;
    HeldWarnings warnings;
    double most_unknowns;
    int number, failures;
} Refinement;

static void free_rounds(void *object) {
    Refinement *r = object;
    scope_free(&r->scopes[0]);
    scope_free(&r->scopes[1]);
}

static int order_of(const Refinement *r) {
    const int order = r->coarse.discretization->order;
    return order ? order + added_order(r->request.improvement) : 6;
}

static bool may_grade(const Refinement *r) {
    const Discretization *kind = r->coarse.discretization;
    return kind->order && !kind->needs_uniform_grid;
}

/* About those of the finer solve of a round. */
static double unknowns_of(const Model *model) {
    const Problem *p = model->problem;
    const int per_edge = 2 * max_int(model->discretization->degree, 1);
    double nodes = p->mesh ? p->mesh->cells.count / (p->dim == 3 ? 5.0 : p->dim) : 1;
    for (int a = 0; a < p->dim; a++)
        nodes *= p->mesh ? per_edge : per_edge * p->cells[a] + 1.0;
    return nodes * p->unknown_count / parts_of_unknown(p);
}

static int compare_down(const void *a, const void *b) {
    return (*(const double *)a < *(const double *)b) - (*(const double *)a > *(const double *)b);
}

/* The fewest cells that hold most of the error (Doerfler), and no fewer than one in thirty. */
static void mark_worst(Scope *work, const double *error, int count, bool *marked) {
    double *sorted = NEW(work, double, count), total = 0, sum = 0;
    int taken = 0;
    if (!sorted)
        return;
    vector_copy(sorted, error, (size_t)count);
    qsort(sorted, (size_t)count, sizeof *sorted, compare_down);
    for (int c = 0; c < count; c++)
        total += sorted[c];
    while (taken + 1 < count && (sum < 0.75 * total || taken < count / 30))
        sum += sorted[taken++];
    for (int c = 0; c < count; c++)
        marked[c] = !(error[c] < sorted[taken]);
}

static double *const *vectors_of(const Solution *s, int *count) {
    *count = s->modes ? s->count : 1;
    return s->modes ? s->modes->pairs.vectors : &s->result->answer->u;
}

/* By what the coarser mesh cannot hold of the finer solution. That needs no pairing of modes. */
static const Mesh *adapt_mesh(Scope *scope, const Refinement *r) {
    const Problem *problem = r->coarse.problem;
    const Discrete *fine = r->last.task->discrete;
    const int cells = problem->mesh->cells.count;
    Scope work = scope_beside(scope);
    const Discrete *coarse = discretize_whole(&work, &r->coarse);
    double *kept = coarse ? NEW(&work, double, coarse->size) : NULL,
           *error = NEW(&work, double, fine->mesh->cells.count);
    bool *marked = NEW(&work, bool, cells);
    Distance unused[MAX_UNKNOWNS];
    int count;
    double *const *vectors = vectors_of(&r->last, &count);
    for (int k = 0; k < count && r->last.is_solved && !failed(scope); k++)
        if (fine->kind->interpolate(&work, fine, vectors[k], coarse, kept))
            fine->kind->distance(&work, fine, vectors[k], coarse, kept, unused, error);
    for (int child = 1; child < cells << problem->dim && !failed(scope); child++) {
        const double own = error[child];
        error[child] = 0;
        error[child >> problem->dim] += own;
    }
    if (!failed(scope))
        mark_worst(&work, error, cells, marked);
    const Mesh *mesh =
        failed(scope) ? NULL
                      : fit_to_solid(mesh_bisect(scope, problem->mesh, marked), problem->solid);
    scope_free(&work);
    return mesh;
}

static bool adapt_box(Scope *scope, const Refinement *r, Problem *problem) {
    const double needed =
        r->last.is_solved ? pow(1.5 * r->estimate.relative / r->request.accuracy, 1.0 / order_of(r))
                          : 2;
    const double room = pow(r->most_unknowns / unknowns_of(&r->coarse), 1.0 / problem->dim) * 0.93;
    Scope work = scope_beside(scope);
    Nodal nodal;
    int count;
    double *const *vectors = vectors_of(&r->last, &count);
    if (task_nodal(&work, r->last.task, vectors, count, &nodal))
        regrade(
            scope,
            (Regrading){
                .solutions = &nodal,
                .fields = r->last.is_solved ? count * problem->unknown_count : 0,
                .order = order_of(r),
                .growth = fmax(fmin(fmin(fmax(needed, 1.3), problem->dim == 1 ? 3 : 2), room), 1.1),
                .may_grade = may_grade(r)},
            problem);
    scope_free(&work);
    return !failed(scope);
}

static bool reveal_in_mesh(Scope *scope, const Refinement *r, Problem *problem) {
    for (int halving = 0;
         halving < MOST_HALVINGS && unknowns_of(&(Model){.problem = problem,
                                    .discretization = r->coarse.discretization}) < r->most_unknowns;
         halving++) {
        ThinFeature thin = {.marks = {NEW(scope, bool, problem->mesh->cells.count)}};
        if (!thin.marks[0] || !find_thin_in_mesh(scope, problem, problem->mesh, &thin) ||
            !thin.what ||
            !(problem->mesh =
                  fit_to_solid(mesh_bisect(scope, problem->mesh, thin.marks[0]), problem->solid)))
            break;
    }
    return !failed(scope);
}

/* What averaging takes care of needs no nodes of its own. */
static bool reveal(Scope *scope, const Refinement *r, Problem *problem) {
    if (problem->mesh)
        return reveal_in_mesh(scope, r, problem);
    Scope work = scope_beside(scope);
    Model model = r->coarse;
    Problem averaged = *problem;
    model.problem = problem;
    const Discrete *d = problem->is_on_mesh ? NULL : discretize_whole(&work, &model);
    averaged.equation = d ? d->model.problem->equation : problem->equation;
    if (!failed(scope) && may_grade(r) && reveal_thin(scope, &averaged, r->most_unknowns)) {
        averaged.equation = problem->equation;
        *problem = averaged;
    }
    scope_free(&work);
    return !failed(scope);
}

/* Sets the two models of the next round. False, with no error, if they would be too large. */
static bool plan_round(Scope *scope, Refinement *r) {
    Problem *coarse = NEW(scope, Problem, 2), *fine = coarse + 1;
    if (!coarse)
        return false;
    *coarse = *r->coarse.problem;
    if (r->number && coarse->mesh)
        coarse->mesh = adapt_mesh(scope, r);
    else if (r->number)
        adapt_box(scope, r, coarse);
    r->coarse.problem = coarse;
    while (!r->number && !coarse->mesh && unknowns_of(&r->coarse) > r->most_unknowns &&
           max_int(coarse->cells[0], coarse->cells[1]) > 12)
        for (int a = 0; a < coarse->dim; a++)
            coarse->cells[a] -= coarse->cells[a] > 12 ? coarse->cells[a] / 2 : 0;
    if (failed(scope) || !reveal(scope, r, coarse) ||
        (r->number && unknowns_of(&r->coarse) > r->most_unknowns))
        return false;
    *fine = *coarse;
    for (int a = 0; a < 3; a++)
        fine->cells[a] *= 2;
    fine->mesh =
        coarse->mesh ? fit_to_solid(mesh_refine(scope, coarse->mesh), coarse->solid) : NULL;
    r->fine = r->coarse;
    r->fine.problem = fine;
    return !failed(scope);
}

/* The factor allows for corners and jumps. A gap can be small by chance, so an error is not taken
 * to fall much faster than its order allows. */
static bool estimate_round(Scope *scope, Refinement *r, const Solution *coarse,
                           const Solution *fine) {
    const Problem *problem = fine->task->problem;
    const bool is_erratic = side_changes_kind(problem) || has_oblique_jump(problem);
    const double factor = is_erratic ? 1.5 : problem->mesh || order_of(r) > 2 ? 0.8 : 0.6;
    const double growth = r->estimate.is_known ? (double)task_unknowns(fine->task) /
                                                     (double)task_unknowns(r->last.task)
                                               : 1;
    const double fall = pow(growth, -(order_of(r) + 1.0) / problem->dim) / 8;
    Gaps gaps;
    ErrorEstimate own = {.of_values = NEW(scope, double, fine->count)};
    if (!own.of_values || !find_gaps(scope, fine, coarse, &gaps))
        return false;
    own.of_u = factor * gaps.of_u;
    for (int k = 0; k < fine->count; k++)
        own.of_values[k] = fmax(factor * cabs(gaps.of_values[k]),
                                r->estimate.is_known ? fall * r->estimate.of_values[k] : 0);
    r->estimate = own;
    return rate_estimate(scope, fine, &gaps, factor, true, &r->estimate);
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
                         .values = values};
    if (values && r->watcher->round)
        r->watcher->round(r->watcher->context, &round);
}

/* False if no round could be made; the last one then stands. */
static bool run_round(Refinement *r, Earlier earlier) {
    Scope *scope = &r->scopes[r->number % 2];
    scope_free(scope);
    if (!plan_round(scope, r))
        return false;
    const bool wants_guess = r->coarse.problem->nonlinear;
    HeldWarnings of_coarse = {0}, of_fine = {0}, *outer = scope->context->held;
    scope->context->held = &of_coarse;
    const Solution coarse =
        find_solution(scope, &r->request, &r->coarse, wants_guess ? earlier : (Earlier){0}, NULL);
    scope->context->held = &of_fine;
    earlier = coarse.is_solved && !r->last.is_solved ? as_earlier(&coarse) : earlier;
    const Solution fine = failed(scope) ? coarse
                                        : find_solution(scope, &r->request, &r->fine,
                                                        wants_guess ? earlier : (Earlier){0}, NULL);
    scope->context->held = outer;
    if (failed(scope) ||
        (coarse.is_solved && fine.is_solved && !estimate_round(scope, r, &coarse, &fine)))
        return false;
    r->estimate.is_known &= coarse.is_solved && fine.is_solved;
    r->failures = r->estimate.is_known ? 0 : r->failures + 1;
    r->last = fine;
    r->warnings = of_fine;
    r->number++;
    tell_round(scope, r);
    return true;
}

/* In a single round the values may agree by chance. */
static bool is_met(const Refinement *r) {
    return r->estimate.is_known && r->estimate.relative <= r->request.accuracy &&
           (r->number > 1 || !r->last.count || r->estimate.relative < r->request.accuracy / 100);
}

static bool start(Scope *scope, Refinement *r, const Model *model, Earlier earlier) {
    Request *request = &r->request;
    const double tight = request->accuracy / 100;
    if (request->matrix.path)
        return refuse(scope, "--accuracy needs an equation, and a matrix has none");
    if (request->is_in_time && (request->march.steps || request->march.dt > 0))
        warn(scope, "--accuracy does not cover the error of fixed steps in time");
    request->limits.error_share = fmin(request->limits.error_share, tight);
    if (request->limits.error_share == 0 || request->wants_modes)
        request->limits.tolerance = fmax(fmin(request->limits.tolerance, tight / 10), 1e-14);
    request->march.tolerance = fmax(fmin(request->march.tolerance, 3 * tight), 1e-12);
    Problem *problem = NEW(scope, Problem, 1);
    if (!problem || (!model && !pose_model(scope, request, &r->coarse)))
        return false;
    r->coarse = model ? *model : r->coarse;
    *problem = *r->coarse.problem;
    r->coarse.problem = problem;
    const Problem *before = earlier.discrete ? earlier.discrete->model.problem : NULL;
    for (int a = 0; before && !problem->mesh && a < problem->dim; a++) {
        double *t = before->grading[a] ? NEW(scope, double, before->graded_cells[a] + 1) : NULL;
        if (t)
            vector_copy(t, before->grading[a], (size_t)before->graded_cells[a] + 1);
        problem->grading[a] = t;
        problem->cells[a] = problem->graded_cells[a] =
            t ? before->graded_cells[a] : before->cells[a] / 2;
    }
    const bool is_costly = problem->is_on_mesh || request->wants_modes || request->is_in_time;
    r->most_unknowns = request->max_unknowns > 0        ? request->max_unknowns
                       : is_costly || problem->dim == 1 ? 1e6
                                                        : 1e7;
    return !failed(scope);
}

static const char *shortfall(Scope *scope, const Refinement *r, bool lacks_memory) {
    const char *limit = lacks_memory               ? "the memory"
                        : r->number == MOST_ROUNDS ? "the count of rounds"
                                                   : "--max-unknowns";
    if (!r->estimate.is_known)
        return "the coarser solve of the last round failed, so the error is not known";
    return text_format(
        scope, "%s allows no more than %zu unknowns, and %s may still be wrong by %.1e of itself",
        limit, task_unknowns(r->last.task), r->estimate.worst ? r->estimate.worst : "it",
        r->estimate.relative);
}

Solution refine_to_accuracy(Scope *scope, const Request *request, const Model *model,
                            Earlier earlier, const Watcher *watcher) {
    Refinement *r = NEW(scope, Refinement, 1);
    if (!r)
        return (Solution){0};
    *r = (Refinement){.request = *request,
                      .watcher = watcher,
                      .scopes = {scope_beside(scope), scope_beside(scope)}};
    if (!scope_defer(scope, free_rounds, r) || !start(scope, r, model, earlier))
        return (Solution){0};
    while (r->number < MOST_ROUNDS && r->failures < MOST_FAILURES && run_round(r, earlier) &&
           !is_met(r) && !interrupted(scope))
        earlier = r->last.is_solved ? as_earlier(&r->last) : (Earlier){0};
    const bool lacks_memory = r->number && scope->context->error == ERROR_RESOURCE;
    if (lacks_memory)
        clear_error(scope);
    if (failed(scope))
        return (Solution){0};
    const bool is_short =
        r->last.is_solved && !(r->estimate.is_known && r->estimate.relative <= request->accuracy);
    /* A run in time is made again, for its rows and its frames. */
    const bool repeats = request->is_in_time && !is_short && !lacks_memory && is_met(r);
    const Solution s =
        repeats ? find_solution(scope, &r->request, &r->fine, (Earlier){0}, watcher) : r->last;
    for (int k = 0; k < r->warnings.count && !repeats; k++)
        warn(scope, "%s", r->warnings.text[k]);
    if (!s.task)
        return s;
    *(s.modes ? &s.modes->estimate : &s.result->estimate) = r->estimate;
    if (is_short) {
        *(s.modes ? &s.modes->pairs.status : &s.result->answers->outcome.status) =
            interrupted(scope) ? STATUS_INTERRUPTED : STATUS_UNRESOLVED;
        *(s.modes ? &s.modes->cause : &s.result->answers->outcome.cause) =
            shortfall(scope, r, lacks_memory);
    }
    return s;
}
