#include "adapt/softening.h"

#include "adapt/marking.h"
#include "nonlinear/newton.h"
#include "run/discretizations.h"

enum { MOST_DECADES = 14, MOST_PASSES = 6 };
static const struct {
    double step;      /* of the logarithm of the diffusion: a layer then gets thinner by half */
    double tail[2];   /* that a stage may leave, in 1D and above; see Smoothness */
    double room;      /* of the limit on unknowns, that the stages may take */
    double tolerance; /* of a stage, which is only a guess for the next */
} control = {.step = 0.7, .tail = {1e-3, 2e-2}, .room = 0.125, .tolerance = 1e-5};

typedef struct {
    const Refinement *refinement;
    Request request;
    Model coarse;
    /* The solution of the last stage, and the latest of this one; with the scopes that hold them.
     */
    Earlier good, latest;
    Scope scopes[3];
    int of_good, of_latest;
    double peclet;
    Indicators rough; /* the cells that do not resolve the last solution have an error of 1 */
} Softening;

static void free_stages(void *object) {
    for (int k = 0; k < 3; k++)
        scope_free(&((Softening *)object)->scopes[k]);
}

static bool find_rough_cells(Scope *scope, Softening *s, const Solution *solved) {
    const Discrete *coarse = discretize_whole(scope, &s->coarse);
    Indicators *in = &s->rough;
    CellPair pair;
    if (!coarse || !pair_cells(scope, coarse, solved->task->discrete, &pair))
        return false;
    *in = (Indicators){coarse->mesh, .error = NEW(scope, double, coarse->mesh->cells.count),
                       .is_resolved = true};
    if (!judge_smoothness(scope, &pair, NULL, vectors_of(solved), 1, &in->smoothness))
        return false;
    for (int c = 0; c < in->mesh->cells.count; c++) {
        in->error[c] = in->smoothness.tail[c] > control.tail[in->mesh->dim > 1];
        in->is_resolved &= in->error[c] == 0;
    }
    return true;
}

/* On the present cells, halved. */
static bool solve_stage(Softening *s, double log_diffusion) {
    int spare = 0;
    while (spare == s->of_good || spare == s->of_latest)
        spare++;
    Scope *scope = &s->scopes[spare];
    Model fine = s->coarse;
    Trial trial;
    scope_free(scope);
    fine.softening = expm1(log_diffusion);
    trial_begin(scope, &trial);
    const Solution solved = refine_resolution(scope, &fine.resolution)
                                ? find_solution(scope, &s->request, &fine, s->latest, NULL)
                                : (Solution){0};
    const bool is_judged = solved.is_solved && find_rough_cells(scope, s, &solved);
    if (!trial_end(&trial, EXCUSE_INPUT) || !is_judged)
        return false;
    s->latest = as_earlier(&solved);
    s->peclet = solved.task->linear.pde.peclet;
    s->of_latest = spare;
    return true;
}

static bool keep_stage(Softening *s) {
    s->good = s->latest;
    s->of_good = s->of_latest;
    return true;
}

/* A stage that fails leaves its smaller cells for the next try. */
static bool solve_and_resolve(void *context, double log_diffusion) {
    Softening *s = context;
    const Refinement *r = s->refinement;
    s->latest = s->good;
    s->of_latest = s->of_good;
    for (int pass = 0; solve_stage(s, log_diffusion); pass++)
        if (s->rough.is_resolved || pass == MOST_PASSES ||
            unknowns_when_halved(&s->coarse) > control.room * r->most_unknowns ||
            !adapt_elements(r->scope, &s->rough, HUGE_VAL, &s->coarse))
            return !failed(r->scope) && keep_stage(s);
    return false;
}

/* The least power of ten for the diffusion at which the first cells see no layer; -1 if none. A
 * corner may be rough at any diffusion, but only in 1D is that looked at. */
static int find_calm_start(Softening *s) {
    for (int decades = 0; decades <= MOST_DECADES && !interrupted(s->refinement->scope);
         decades++) {
        s->latest = (Earlier){0};
        if (solve_stage(s, decades * log(10)) && s->peclet <= 1 &&
            (s->rough.is_resolved || s->coarse.problem->dim > 1) && keep_stage(s))
            return decades;
    }
    return -1;
}

Earlier follow_layers(Refinement *r) {
    const Problem *problem = r->coarse.problem;
    /* A flow has its own continuation, in the speed of its walls. */
    const bool may_help = problem->nonlinear && !problem->form.has_multiplier &&
                          is_by_indicators(&r->coarse) && !r->request.is_in_time &&
                          !r->request.wants_modes && r->request.guess == GUESS_UNNAMED;
    Softening *s = may_help ? NEW(r->scope, Softening, 1) : NULL;
    if (!s)
        return (Earlier){0};
    *s = (Softening){
        r, r->request, r->coarse,
        .scopes = {scope_beside(r->scope), scope_beside(r->scope), scope_beside(r->scope)}};
    s->request.is_rung = true;
    s->request.limits.error_share = s->request.limits.tolerance = control.tolerance;
    s->coarse.has_free_degree = false;
    const int decades = scope_defer(r->scope, free_stages, s) ? find_calm_start(s) : -1;
    Continuation path = {r->scope, solve_and_resolve, s, true, decades * log(10)};
    while (path.reached > 0)
        if (!continue_to(&path, fmax(path.reached - control.step, 0)))
            return (Earlier){0};
    if (decades <= 0)
        return (Earlier){0};
    /* The coarser solve of a round must hold the layers too. */
    r->coarse.resolution = s->coarse.resolution;
    return refine_resolution(r->scope, &r->coarse.resolution) ? s->good : (Earlier){0};
}
