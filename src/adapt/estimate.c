#include "adapt/accuracy.h"
#include "adapt/estimator.h"
#include "adapt/hidden.h"
#include "adapt/inspect.h"
#include "discrete/thin.h"
#include "nonlinear/newton.h"
#include "problem/model/equation.h"

static const struct {
    double most_unknowns; /* that get an estimate unasked */
    double large, shown;  /* an error that draws a warning; and the most that it names */
    /* A misfit that draws one, unless it is below this share of that on coarser cells. At first
     * order it would halve. */
    double misfit, shrunk;
    double resolved; /* the most error at which two quarterings of a grid are trusted */
} limit = {.most_unknowns = 250000,
           .large = 0.04,
           .shown = 0.99,
           .misfit = 0.1,
           .shrunk = 0.85,
           .resolved = 1e-4};

/* A study of the cells finds the errors of u by itself. */
static bool is_wanted(const Solution *s) {
    const Request *r = s->request;
    if (!s->is_solved || !s->task->discrete || !wants_estimate(r))
        return false;
    return r->estimate == ESTIMATE_ON || ((double)task_unknowns(s->task) <= limit.most_unknowns &&
                                          (s->count || !r->is_refined_by_study));
}

static int count_states(const Solution *s) {
    return s->result ? s->result->state_count : 0;
}

typedef struct {
    ThinFeature thin;
    Finding worst;
    double t; /* of that, or NaN if it is the last */
    Misfit misfit;
    bool misfit_stays, has_rungs, is_unstable;
} Examination;

static bool is_worse(const Finding *a, const Finding *b) {
    return !b->unknown && (a->unknown || a->estimate.relative > b->estimate.relative);
}

/* The last state comes last, which leaves the time where it was. */
static bool estimate_states(Scope *scope, const Solution *s, const Ladder *ladder, Examination *r) {
    const int count = count_states(s);
    r->worst = (Finding){0};
    for (int state = 0; state <= count; state++) {
        Finding f;
        if (!estimate_on_ladder(scope, s, ladder, state, &f))
            return false;
        *(state < count ? &s->result->states[state].estimate : estimate_of(s)) = f.estimate;
        if (is_worse(&f, &r->worst)) {
            r->worst = f;
            r->t = state < count ? s->result->states[state].clock.t : MISSING;
        }
    }
    return true;
}

/* A wind may squeeze a condition on the slope into a layer that no cell needs to hold. */
static bool has_thin_layers(const Solution *s) {
    const Problem *problem = s->task->problem;
    double peclet = s->task->linear.pde.peclet;
    for (int k = 0; problem_is_system(problem) && k < problem->unknown_count * problem->dim; k++) {
        const int field = k / problem->dim, part = 1 + k % problem->dim;
        const double wind =
            typical_value(problem, form_coefficient(problem, field, 0, field, part)) -
            typical_value(problem, form_coefficient(problem, field, part, field, 0));
        peclet =
            fmax(peclet,
                 fabs(wind * task_spacing(s->task) / 2 /
                      typical_value(problem, form_coefficient(problem, field, part, field, part))));
    }
    return peclet > 1;
}

static bool misfit_stays(Scope *scope, const Solution *s, const Ladder *ladder, const Misfit *own) {
    Misfit finer, coarser;
    if (own->share < limit.misfit || ladder->count < 2 || (own->holds_slope && has_thin_layers(s)))
        return false;
    return measure_misfit(scope, &ladder->rung[0], &finer) &&
           measure_misfit(scope, &ladder->rung[1], &coarser) &&
           finer.share > fmax(limit.misfit, limit.shrunk * coarser.share);
}

static double most_error_on(const Solution *s, const Ladder *l) {
    return l->is_steep && l->rung[0].task == s->task && s->task->problem->dim > 1 ? limit.resolved
                                                                                  : limit.large;
}

static void examine(Scope *scope, const Solution *s, Examination *r) {
    const Model *model = &s->task->discrete->model;
    WORK_SCOPE(work, scope);
    Ladder ladder;
    if (!find_thin(&work, model->problem, &model->resolution, &r->thin) ||
        (!r->thin.what && !find_thin_in_u(&work, s, HUGE_VAL, &r->thin)))
        return;
    build_ladder(&work, s, &ladder);
    r->has_rungs = ladder.count > 1;
    /* Before a warning, finer rungs are tried: the coarsest may be all that is to blame. */
    while (r->has_rungs && estimate_states(scope, s, &ladder, r) &&
           (r->worst.unknown || r->worst.estimate.relative > most_error_on(s, &ladder)))
        if (!improve_ladder(&work, s, r->worst.unknown, &ladder))
            break;
    solution_at(&work, s, count_states(s));
    if (s->result && !failed(scope) && measure_misfit(&work, s, &r->misfit))
        r->misfit_stays = misfit_stays(&work, s, &ladder, &r->misfit);
    r->is_unstable = !failed(scope) && system_is_unstable(&work, s, ladder.rung, ladder.count);
}

static void withhold_all(Scope *scope, const Solution *s, ErrorEstimate *estimate) {
    *estimate = (ErrorEstimate){
        .is_known = true, .of_u = MISSING, .of_values = NEW(scope, double, s->count)};
    for (int k = 0; estimate->of_values && k < s->count; k++)
        estimate->of_values[k] = MISSING;
}

static void warn_of_errors(Scope *scope, const Solution *s, const Examination *r) {
    const Finding *f = &r->worst;
    const char *advice = s->request->course.is_branch ? "compare with smaller cells"
                                                      : "use --accuracy 1e-3",
               *when = isnan(r->t) ? "" : text_format(scope, " at t = %g", r->t);
    if (r->thin.what)
        warn(scope,
             "%s has a feature near %s that is thinner than a cell, and may have been missed; %s",
             r->thin.what, problem_point(scope, s->task->problem, r->thin.point), advice);
    else if (r->thin.is_cut_short)
        warn(scope, "a formula is too long and too rough to be searched for features that are "
                    "thinner than a cell; --estimate on searches all of it");
    else if (!r->has_rungs)
        warn(scope, "the error is not known, as the problem was not solved at another resolution; "
                    "use --estimate on, or --refine 1");
    else if (f->unknown && f->has_stalled)
        warn(scope,
             "the error of %s%s is not known, as it does not settle when the cells shrink: the "
             "cells are too large, or it is infinite, as a stress or a flux can be at a corner; %s",
             f->unknown, when, advice);
    else if (f->unknown || (f->estimate.relative > limit.large && !s->request->is_refined_by_study))
        warn(scope, "the cells are too large: %s may be wrong by about %.2g%%%s%s; %s",
             f->estimate.worst, 100 * fmin(f->estimate.relative, limit.shown),
             f->unknown ? " or more" : "", when, advice);
    else if (r->misfit_stays)
        warn(scope,
             "the solution misses the condition '%.80s' by %.2g%% of its terms, and smaller cells "
             "do no better; the conditions may contradict each other, or have a layer that is "
             "thinner than a cell",
             r->misfit.source.text ? r->misfit.source.text : "of the default",
             100 * fmin(r->misfit.share, limit.shown));
}

/* With a method of the user's own, only a run that has values is looked at, and only for this. */
static bool note_misfit(Scope *scope, const Solution *s) {
    Misfit misfit;
    if (!s->is_solved || !s->result || !s->task->discrete || s->request->estimate == ESTIMATE_OFF ||
        s->request->problem.homogeneous || (!s->count && !wants_estimate(s->request)) ||
        !measure_misfit(scope, s, &misfit))
        return !failed(scope);
    s->result->estimate.has_misfit = true;
    s->result->estimate.misfit = misfit.share;
    return true;
}

bool estimate_error(Scope *scope, const Solution *s) {
    if (s->is_solved && s->request->accuracy > 0 && wants_estimate(s->request) &&
        system_is_unstable(scope, s, s, 1))
        warn_of_instability(scope);
    if (!s->task || s->request->accuracy > 0 || !is_wanted(s))
        return !failed(scope) && (!s->task || note_misfit(scope, s));
    Examination r = {.thin.is_thorough = s->request->estimate == ESTIMATE_ON, .t = MISSING};
    Trial trial;
    trial_begin(scope, &trial);
    examine(scope, s, &r);
    if (!trial_end(&trial, EXCUSE_NOTHING) || interrupted(scope))
        return !failed(scope);
    if (!r.has_rungs || r.thin.what)
        withhold_all(scope, s, estimate_of(s));
    estimate_of(s)->has_misfit = s->result;
    estimate_of(s)->misfit = r.misfit.share;
    warn_of_errors(scope, s, &r);
    if (r.is_unstable)
        warn_of_instability(scope);
    return !failed(scope);
}
