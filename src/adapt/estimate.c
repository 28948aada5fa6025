#include "adapt/accuracy.h"
#include "adapt/estimator.h"
#include "discrete/thin.h"
#include "fem/elements.h"

/* The sizes keep the cost below about half of the solve's. docs/accuracy.md has the measurements.
 */
static const struct {
    double most_unknowns;                    /* that get an estimate unasked */
    double finer, finer_hard, finer_in_time; /* the most unknowns of a finer partner */
    int fewest_cells;
    double spectral_ratio,
        least_ratio; /* of the spacings: for collocation; and below which 2 is taken */
    int newton_steps,
        eigen_iterations; /* that a partner may take; the latter beyond 3 times its own */
    double large, shown;  /* an error that draws a warning; and the most that it names */
} limit = {.most_unknowns = 250000,
           .finer = 50000,
           .finer_hard = 15000,
           .finer_in_time = 2000,
           .fewest_cells = 4,
           .spectral_ratio = 1.25,
           .least_ratio = 1.1,
           .newton_steps = 25,
           .eigen_iterations = 100,
           .large = 0.03,
           .shown = 0.99};

static bool is_wanted(const Solution *s) {
    const Request *r = s->request;
    if (!s->is_solved || !s->task->discrete || r->estimate != ESTIMATE_AUTO)
        return s->is_solved && s->task->discrete && r->estimate == ESTIMATE_ON;
    const bool is_named = r->wants_modes
                              ? r->modes.method
                              : r->method.solver != SOLVER_AUTO || r->limits.exactly ||
                                    r->problem.homogeneous ||
                                    (r->is_in_time && (r->march.stepper != usual_stepper));
    return !is_named && !r->is_in_study && (double)task_unknowns(s->task) <= limit.most_unknowns;
}

/* An axis that is too short to shrink stays, if it has few cells beside the longest. */
static bool shrink_box(int dim, double ratio, int cells[3]) {
    const int longest = max_int(cells[0], max_int(cells[1], cells[2]));
    bool has_room = true;
    for (int a = 0; a < dim; a++) {
        const int fewer = (int)ceil(cells[a] / ratio);
        has_room &= fewer >= limit.fewest_cells || 4 * cells[a] < longest;
        cells[a] = fewer >= limit.fewest_cells ? fewer : cells[a];
    }
    return has_room;
}

static double room_for_finer(const Solution *s) {
    const Problem *problem = s->task->problem;
    if (s->request->estimate == ESTIMATE_ON)
        return HUGE_VAL;
    if (problem->evolution.order)
        return limit.finer_in_time;
    const bool is_hard = problem->nonlinear || problem->form.has_multiplier || problem->dim == 3 ||
                         s->modes || problem->is_complex;
    return is_hard ? limit.finer_hard : limit.finer;
}

/* A mesh that refines no other has no coarser one. A finer one is cheap while it is small. */
static Relation choose_partner(Scope *scope, const Solution *s, bool must_be_coarser,
                               Model *model) {
    const Discrete *d = s->task->discrete;
    const Problem *problem = s->task->problem;
    const Discretization *kind = d->model.discretization;
    const size_t unknowns = task_unknowns(s->task);
    Resolution *cells = &model->resolution;
    *model = d->model;
    model->problem = problem;
    if (model->coefficients == COEFFICIENTS_SAMPLE)
        model->coefficients = ROUGHLY_IF_ROUGH;
    const bool leaves_modes = !s->modes || unknowns >> problem->dim > 3 * (size_t)s->count;
    const bool has_coarser =
        cells->mesh
            ? coarsen_resolution(cells)
            : shrink_box(problem->dim, kind->order ? 2 : limit.spectral_ratio, cells->cells) &&
                  d->cells_across >= 2 * kind->wide_points;
    if (has_coarser && leaves_modes)
        return COARSER;
    *cells = d->model.resolution;
    if (must_be_coarser)
        return NO_PARTNER;
    if (apparent_size(scope, unknowns << problem->dim) <= room_for_finer(s))
        return refine_resolution(scope, problem, cells) ? FINER : NO_PARTNER;
    model->discretization = &linear_elements;
    return nodes_per_cell(kind) == 2 && !problem->form.has_multiplier && leaves_modes ? LOWER_DEGREE
                                                                                      : NO_PARTNER;
}

/* A partner must not take long. A solution is not lost because its partner finds the cells unfit,
 * or lacks the memory. */
static Solution solve_partner(Scope *scope, const Solution *own, const Model *model) {
    Request *brief = NEW(scope, Request, 1);
    if (!brief)
        return (Solution){0};
    *brief = *own->request;
    brief->frames = 0;
    brief->wants_algebraic_error = false;
    brief->course = (Course){0};
    brief->limits.exactly = false;
    if (own->modes)
        brief->limits.iterations = limit.eigen_iterations + 3 * own->modes->pairs.iterations;
    else if (own->task->problem->nonlinear)
        brief->limits.iterations = limit.newton_steps;
    Trial trial;
    trial_begin(scope, &trial);
    const Solution partner = find_solution(
        scope, brief, model, own->task->problem->nonlinear ? as_earlier(own) : (Earlier){0}, NULL);
    return trial_end(&trial, EXCUSE_ALL) ? partner : (Solution){0};
}

/* False, with no error, if there is a partner and it has no solution. */
static bool compare_with_partners(Scope *scope, Scope *work, const Solution *s,
                                  ErrorEstimate *estimate) {
    Model model, next;
    Comparison e = {.own = s, .relation = choose_partner(work, s, false, &model)};
    if (e.relation == NO_PARTNER || failed(scope))
        return true;
    const Solution partner = solve_partner(work, s, &model);
    if (!partner.is_solved || !find_gaps(work, s, &partner, &e.near))
        return false;
    e.ratio = s->task->problem->mesh || e.relation == FINER
                  ? 2
                  : task_spacing(partner.task) / task_spacing(s->task);
    e.ratio = e.ratio > limit.least_ratio ? e.ratio : 2;
    e.is_unlike = partner.task->discrete->model.problem->unaveraged &&
                  !s->task->discrete->model.problem->unaveraged;
    if (e.relation == COARSER && !e.is_unlike && !s->request->is_in_time &&
        choose_partner(work, &partner, true, &next) == COARSER) {
        const Solution second = solve_partner(work, &partner, &next);
        e.has_far = second.is_solved && find_gaps(work, &partner, &second, &e.far);
    }
    double factor;
    e.partner = &partner;
    return estimate_from_gaps(scope, &e, estimate, &factor) &&
           rate_estimate(scope, s, &e.near, factor, false, estimate);
}

bool estimate_error(Scope *scope, const Solution *s) {
    if (!s->task || !is_wanted(s))
        return !failed(scope);
    ErrorEstimate *estimate = s->modes ? &s->modes->estimate : &s->result->estimate;
    const Discrete *d = s->task->discrete;
    WORK_SCOPE(work, scope);
    Trial trial;
    ThinFeature thin = {0};
    trial_begin(scope, &trial);
    const bool has_compared = find_thin(&work, d->model.problem, &d->model.resolution, &thin) &&
                              compare_with_partners(scope, &work, s, estimate);
    trial_end(&trial, EXCUSE_NOTHING);
    scope_free(&work);
    const char *advice =
        s->request->course.is_branch ? "compare with smaller cells" : "use --accuracy 1e-3";
    if (thin.what)
        warn(scope,
             "%s has a feature near %s that is thinner than a cell, and may have been missed; %s",
             thin.what, problem_point(scope, s->task->problem, thin.point), advice);
    else if (estimate->relative > limit.large)
        warn(scope, "the cells are too large: %s may be wrong by about %.2g%%; %s", estimate->worst,
             100 * fmin(estimate->relative, limit.shown), advice);
    else if (!has_compared && !failed(scope) && !interrupted(scope))
        warn(scope,
             "the error is not known, as the problem was not solved at another resolution; "
             "%s",
             advice);
    return !failed(scope);
}
