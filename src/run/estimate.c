#include "run/estimate.h"

#include "mesh/fit.h"
#include "problem/features.h"
#include "run/improve.h"

enum { MOST_UNKNOWNS = 250000, FINER_MESH = 50000, FINER_HARD_MESH = 15000, LEAST_CELLS = 4 };

/* The share of the variation, or of a value, above which an error draws a warning. */
static const double large = 0.03;

typedef enum { NO_PARTNER, COARSER, FINER, LOWER_DEGREE } Relation;

static bool is_wanted(const Solution *s) {
    const Request *r = s->request;
    if (!s->is_solved || !s->task->discrete || r->estimate != ESTIMATE_AUTO)
        return s->is_solved && s->task->discrete && r->estimate == ESTIMATE_ON;
    const bool is_named = r->wants_modes
                              ? r->modes.method
                              : r->method.solver != SOLVER_AUTO || r->limits.exactly ||
                                    r->problem.homogeneous ||
                                    (r->is_in_time && (r->march.stepper != usual_stepper));
    return !is_named && !r->is_in_study && task_unknowns(s->task) <= MOST_UNKNOWNS;
}

static bool halve_box(Problem *problem, double shrink) {
    bool has_room = true;
    for (int a = 0; a < problem->dim; a++) {
        const int fewer = (int)ceil(problem->cells[a] / shrink);
        has_room &= fewer >= LEAST_CELLS ||
                    problem->cells[a] * 4 <
                        max_int(problem->cells[0], max_int(problem->cells[1], problem->cells[2]));
        problem->cells[a] = fewer >= LEAST_CELLS ? fewer : problem->cells[a];
    }
    return has_room;
}

/* A mesh that refines no other has no coarser one. A finer one is cheap while it is small. */
static Relation choose_partner(Scope *scope, const Solution *s, bool must_be_coarser,
                               Model *model) {
    Problem *problem = copy_model(scope, s->task, model);
    const Problem *own = s->task->problem;
    if (!problem)
        return NO_PARTNER;
    model->coefficients =
        model->coefficients == COEFFICIENTS_SAMPLE ? ROUGHLY_IF_ROUGH : model->coefficients;
    const bool leaves_modes =
        !s->modes || task_unknowns(s->task) >> own->dim > 3 * (size_t)s->count;
    const int least = 2 * model->discretization->wide_points;
    if (own->mesh ? (problem->mesh = own->mesh->coarser) != NULL
                  : halve_box(problem, model->discretization->order ? 2 : 1.25) &&
                        s->task->discrete->cells_across >= least)
        if (leaves_modes)
            return COARSER;
    const bool is_hard =
        own->nonlinear || own->form.has_multiplier || own->dim == 3 || s->modes || own->is_complex;
    const size_t room = own->evolution.order ? 2000 : is_hard ? FINER_HARD_MESH : FINER_MESH;
    *problem = *own;
    if (must_be_coarser)
        return NO_PARTNER;
    if (task_unknowns(s->task) << own->dim <= room || s->request->estimate == ESTIMATE_ON) {
        for (int a = 0; a < 3; a++)
            problem->cells[a] *= 2;
        problem->mesh = own->mesh ? fit_to_solid(mesh_refine(scope, own->mesh), own->solid) : NULL;
        return FINER;
    }
    const bool has_lower =
        model->discretization->degree == 2 && !own->form.has_multiplier && leaves_modes;
    model->discretization = linear_elements;
    return has_lower ? LOWER_DEGREE : NO_PARTNER;
}

/* A partner must not take long, and its failure is no error of the run. */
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
        brief->limits.iterations = 100 + 3 * own->modes->pairs.iterations;
    else if (own->task->problem->nonlinear)
        brief->limits.iterations = 25;
    const Solution partner = find_solution(
        scope, brief, model, own->task->problem->nonlinear ? as_earlier(own) : (Earlier){0}, NULL);
    const bool is_whole = !failed(scope);
    clear_error(scope);
    return is_whole ? partner : (Solution){0};
}

/* Integrals and eigenvalues of elements have twice their degree. --improve does not raise the order
 * of a quadrature. */
static double order_of(const Solution *s, bool is_integral) {
    const Model *model = &s->task->discrete->model;
    const double peclet = s->task->linear.peclet;
    if (is_first_order(model, peclet) || (peclet > 1 && model->discretization->takes_scheme) ||
        side_changes_kind(s->task->problem))
        return 1;
    if (!model->discretization->order)
        return 60;
    return model->discretization->order + (is_integral ? model->discretization->degree == 2
                                                       : added_order(s->request->improvement));
}

typedef struct {
    Relation relation;
    double ratio;   /* of the spacings */
    bool is_unlike; /* the partner has averaged what the solution has sampled */
    Gaps near, far; /* from the partner, and from that to a second one if `has_far` */
    bool has_far;
} Evidence;

/* From a gap to an error. Three solutions show how fast the gaps shrink; at worst they halve. */
static double factor_of(const Evidence *e, double order, double near, double far, double share) {
    const double nominal = pow(e->ratio, order);
    if (e->relation == FINER)
        return nominal / (nominal - 1);
    if (e->relation == LOWER_DEGREE) /* as for a sine, with a gap that is this share of its size */
        return fmin(0.25 * pow(share, (order - 2) / 2), 1);
    const double observed = e->has_far && near > 0 ? far / near : nominal;
    /* At first order the errors are erratic, and a gap may be small by chance. */
    const double chance = order < 2 ? fmax(observed / nominal, 1) : 1;
    return e->is_unlike ? 1 : chance / (fmax(fmin(observed, nominal), 2) - 1);
}

/* What a probe on a grid loses to its interpolation, which is erratic and so is found apart. */
static double interpolation_error(Scope *work, const Solution *s, int k) {
    const Discrete *d = s->task->discrete;
    double better = MISSING;
    if (k < s->probe_values && d->kind->probe && d->model.discretization->order &&
        s->task->problem->region == NO_EXPR && !d->model.problem->unaveraged)
        d->kind->probe(work, d, s->result->answer->u, s->request->probes[k].point,
                       2 + added_order(s->request->improvement), &better);
    return isnan(better) ? 0 : creal(s->values[k]) - better;
}

static bool conclude(Scope *scope, const Solution *s, const Solution *partner, const Evidence *e,
                     ErrorEstimate *estimate) {
    double variation = 0;
    for (int field = 0; field < MAX_UNKNOWNS; field++)
        variation = hypot(variation, e->near.field[field].variation);
    const double share = e->near.of_u / variation,
                 of_u = factor_of(e, order_of(s, false), e->near.of_u, e->far.of_u, share);
    *estimate =
        (ErrorEstimate){.of_u = of_u * e->near.of_u, .of_values = NEW(scope, double, s->count)};
    for (int k = 0; estimate->of_values && k < s->count; k++) {
        const bool splits = e->relation == COARSER && !e->is_unlike;
        const double own = splits ? interpolation_error(scope, s, k) : 0;
        const double complex gap =
            e->near.of_values[k] - own + (splits ? interpolation_error(scope, partner, k) : 0);
        const double factor = k < s->probe_values
                                  ? of_u
                                  : factor_of(e, order_of(s, true), cabs(gap),
                                              e->has_far ? cabs(e->far.of_values[k]) : 0,
                                              s->modes ? cabs(gap / s->values[k]) : share);
        estimate->of_values[k] =
            fmax(cabs(own - factor * gap), fmax(fabs(own), factor * cabs(gap)) / 2);
    }
    return estimate->of_values && rate_estimate(scope, s, &e->near, of_u, false, estimate);
}

/* False, with no error, if there is a partner and it has no solution. */
static bool compare_with_partners(Scope *scope, Scope *work, const Solution *s,
                                  ErrorEstimate *estimate) {
    Model model, next;
    Evidence e = {.relation = choose_partner(work, s, false, &model)};
    if (e.relation == NO_PARTNER || failed(scope))
        return true;
    const Solution partner = solve_partner(work, s, &model);
    if (!partner.is_solved || !find_gaps(work, s, &partner, &e.near))
        return false;
    e.ratio = s->task->problem->mesh || e.relation == FINER
                  ? 2
                  : task_spacing(partner.task) / task_spacing(s->task);
    e.ratio = e.ratio > 1.1 ? e.ratio : 2;
    e.is_unlike = partner.task->discrete->model.problem->unaveraged &&
                  !s->task->discrete->model.problem->unaveraged;
    if (e.relation == COARSER && !e.is_unlike && !s->request->is_in_time &&
        choose_partner(work, &partner, true, &next) == COARSER) {
        const Solution second = solve_partner(work, &partner, &next);
        e.has_far = second.is_solved && find_gaps(work, &partner, &second, &e.far);
    }
    return conclude(scope, s, &partner, &e, estimate);
}

bool estimate_error(Scope *scope, const Solution *s) {
    if (!s->task || !is_wanted(s))
        return !failed(scope);
    ErrorEstimate *estimate = s->modes ? &s->modes->estimate : &s->result->estimate;
    const Discrete *d = s->task->discrete;
    Scope work = scope_beside(scope);
    HeldWarnings unheard = {0}, *outer = scope->context->held;
    ThinFeature thin = {0};
    scope->context->held = &unheard;
    const bool has_compared =
        d->kind->find_thin(&work, d, &thin) && compare_with_partners(scope, &work, s, estimate);
    scope->context->held = outer;
    scope_free(&work);
    const char *advice =
        s->request->course.is_branch ? "compare with smaller cells" : "use --accuracy 1e-3";
    if (thin.what)
        warn(scope,
             "%s has a feature near %s that is thinner than a cell, and may have been missed; %s",
             thin.what, problem_point(scope, s->task->problem, thin.point), advice);
    else if (estimate->relative > large)
        warn(scope, "the cells are too large: %s may be wrong by about %.2g%%; %s", estimate->worst,
             100 * fmin(estimate->relative, 0.99), advice);
    else if (!has_compared && !failed(scope) && !interrupted(scope))
        warn(scope,
             "the error is not known, as the problem was not solved at another resolution; "
             "%s",
             advice);
    return !failed(scope);
}
