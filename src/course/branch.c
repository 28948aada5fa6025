#include "course/course.h"
#include "expr/expr.h"
#include "linalg/vector.h"
#include "linear/plan/singular.h"
#include "run/discretizations.h"

enum { MOST_POINTS = 1000, MOST_CORRECTIONS = 8, MOST_SECANTS = 12 };

/* Lengths are in units in which the interval has the length 1. */
static const struct {
    double longest_step, shortest_step, growth;
    int easy;                         /* corrections, after which the step grows */
    double least_cosine;              /* between two tangents: 16 degrees */
    double difference;                /* the change of the parameter for its derivative */
    double tolerance, worst_residual; /* of the linear solves, which may fall short at a fold */
    double settled;                   /* the last correction */
    double off_branch; /* the change of the parameter that the residual may stand for */
    double noise_margin, first_correction; /* on the rounding error; and beyond the step */
    double flat;                           /* the rate of the parameter at a fold */
    double lost; /* the share of a change that half the cells may lose at a real fold */
    double reach, least_reach; /* of u at the start: over its size, and over that of the tangent */
} control = {.longest_step = 0.08,
             .shortest_step = 1e-9,
             .growth = 1.5,
             .easy = 4,
             .least_cosine = 0.96,
             .difference = 1e-6,
             .tolerance = 1e-7,
             .worst_residual = 0.1,
             .settled = 1e-7,
             .off_branch = 1e-3,
             .noise_margin = 1e3,
             .first_correction = 1e-3,
             .flat = 1e-5,
             .lost = 0.1,
             .reach = 10,
             .least_reach = 0.01};

/* A solution, and the unit tangent of the branch there. */
typedef struct {
    double *u, value;
    double *slope, rate;
    int iterations;
} BranchPoint;

typedef struct {
    Scope *scope;
    Request request;
    const Watcher *watcher;
    Model model;
    size_t size, capacity, fold_capacity;
    double length, reach; /* of the interval; and the size of u that counts as much */
    double noise;         /* the rounding error of the last residual */
    const double *first;
    double **work;
    Branch branch;
} Tracer;

/* A system keeps the scales of its first value, so that its unknowns keep their meaning. */
static Discrete *discrete_at(Scope *scope, Tracer *t, double value, Model *model) {
    *model = t->model;
    t->request.problem.parameter_value = value;
    if (model->problem->has_frozen_parameter && !pose_model(scope, &t->request, model))
        return NULL;
    pool_set_parameter(model->problem->pool, CONTINUED_PARAMETER, value);
    Discrete *d = discretize_whole(scope, model);
    if (d &&
        (d->size != t->size || (model->problem != t->model.problem && model->problem->is_on_mesh)))
        refuse(scope, "--follow cannot change a mesh, or which nodes are unknowns; use --continue");
    return failed(scope) ? NULL : d;
}

static double product(const Tracer *t, const double *u, double value, const double *v,
                      double other) {
    return vector_dot(u, v, t->size) / square(t->reach) + value * other / square(t->length);
}

/* J a = -G and J b = -dG/dvalue. False, with no error, where there are no such. */
static bool solve_both(Scope *work, Tracer *t, const BranchPoint *p, double *a, double *b) {
    const double change = control.difference * t->length;
    double *rhs[] = {t->work[2], t->work[3]};
    Model models[2];
    LinearSystem linear;
    Discrete *beside = discrete_at(work, t, p->value + change, &models[0]);
    if (!beside || !discrete_residual(beside, p->u, rhs[1]))
        return false;
    Discrete *d = discrete_at(work, t, p->value, &models[1]);
    if (!d || !discrete_linearise(work, d, p->u, &linear, rhs[0]) ||
        !discrete_residual(d, p->u, rhs[0]) || !find_null_space(work, &linear))
        return false;
    vector_mix(rhs[1], 1 / change, rhs[1], -1 / change, rhs[0], t->size);
    t->noise = control.noise_margin * operator_noise(&linear.a, p->u, NULL);
    LinearSolve *solve = solve_prepare(work, &linear, &t->request.method);
    for (int k = 0; solve && k < 2; k++) {
        Outcome outcome;
        vector_zero(k ? b : a, t->size);
        nullspace_project(&linear.null, rhs[k]);
        if (!solve_run(solve, k ? b : a, rhs[k], true, residual_limit(control.tolerance),
                       (Observer){0}, &outcome) ||
            !(outcome.residual <= control.worst_residual * outcome.reference))
            return false;
    }
    return solve;
}

/* The tangent is (b, 1), turned the way that the last one points. */
static void set_tangent(const Tracer *t, const BranchPoint *from, const double *b, BranchPoint *p) {
    p->rate = copysign(1 / sqrt(product(t, b, 1, b, 1)), product(t, b, 1, from->slope, from->rate));
    vector_scale(p->slope, p->rate, b, t->size);
}

/* Newton's method in the plane across the tangent, a step further on. */
static bool step_along(Tracer *t, const BranchPoint *from, double step, BranchPoint *p) {
    double *a = t->work[0], *b = t->work[1], last = HUGE_VAL;
    vector_mix(p->u, 1, from->u, step, from->slope, t->size);
    p->value = from->value + step * from->rate;
    for (p->iterations = 1; p->iterations <= MOST_CORRECTIONS; p->iterations++) {
        WORK_SCOPE(work, t->scope);
        Trial trial;
        trial_begin(&work, &trial);
        const bool is_solved = solve_both(&work, t, p, a, b);
        trial_end(&trial, EXCUSE_NOTHING);
        scope_free(&work);
        if (!is_solved)
            return false;
        const double change =
            -product(t, a, 0, from->slope, from->rate) / product(t, b, 1, from->slope, from->rate);
        vector_mix(a, 1, a, change, b, t->size);
        vector_mix(p->u, 1, p->u, 1, a, t->size);
        p->value += change;
        const double size = sqrt(product(t, a, change, a, change));
        set_tangent(t, from, b, p);
        /* Next to a pole of the equation, the steps are small though the residual is not. */
        if (size < control.settled &&
            vector_norm(t->work[2], t->size) <=
                control.off_branch * t->length * vector_norm(t->work[3], t->size) + t->noise)
            return true;
        if (!(size < fmin(last, step + control.first_correction)))
            return false;
        last = size;
    }
    return false;
}

static void tell(Tracer *t, const Result *result, double value) {
    const Readings *r = &result->answer->readings;
    const FieldRange *range = problem_is_system(result->task.problem) ? r->field_range : &r->range;
    double(*point)[2] =
        scope_grow(t->scope, t->branch.point, t->branch.count, &t->capacity, sizeof *point);
    if (!point)
        return;
    t->branch.point = point;
    point[t->branch.count][0] = value;
    const double extreme = range->max > -range->min ? range->max : range->min;
    const double measure =
        r->measures && result->task.problem->measures->count ? r->measures[0] : extreme;
    point[t->branch.count++][1] = t->request.probe_count ? r->probes[0] : measure;
    if (t->watcher->arrive)
        t->watcher->arrive(t->watcher->context, value, result);
}

static Result *result_at(Scope *scope, Tracer *t, const BranchPoint *p, Answer answer) {
    Model *model = NEW(scope, Model, 1);
    Result *result = NEW(scope, Result, 1);
    Answer *own = NEW(scope, Answer, 1);
    Discrete *d = failed(scope) ? NULL : discrete_at(scope, t, p->value, model);
    ErrorMeter meter;
    if (!d || !discrete_residual(d, p->u, t->work[0]))
        return NULL;
    *own = (Answer){.u = p->u, .used = answer.used, .outcome = answer.outcome};
    own->outcome.iterations = p->iterations;
    own->outcome.residual = vector_norm(t->work[0], t->size);
    *result = (Result){.request = &t->request,
                       .task = {.name = model->problem->name,
                                .problem = model->problem,
                                .discrete = d,
                                .linear.a = {.size = d->size, .unknowns = d->unknowns},
                                .columns = 1,
                                .norm_scale = d->norm_scale},
                       .answers = own,
                       .answer = own};
    return error_meter_for(scope, &t->request, &result->task, &meter) &&
                   take_readings(scope, &t->request, &result->task, meter, p->u, (TimeData){0},
                                 &own->readings) &&
                   take_fields(scope, &t->request, &result->task, p->u, NULL, &own->readings)
               ? result
               : NULL;
}

static void tell_point(Tracer *t, const BranchPoint *p, const Answer *first) {
    WORK_SCOPE(work, t->scope);
    const Result *result = result_at(&work, t, p, *first);
    if (result)
        tell(t, result, p->value);
}

/* Where the rate of the parameter is 0, by the rule of false position. The value is stationary
 * there, so its error is the square of that of the rate. */
static bool find_fold(Tracer *t, const BranchPoint *from, double step, double rate,
                      BranchPoint *fold) {
    double end[2] = {0, step}, at_end[2] = {from->rate, rate};
    bool is_found = false;
    for (int k = 0; k < MOST_SECANTS; k++) {
        const double s = (end[0] * at_end[1] - end[1] * at_end[0]) / (at_end[1] - at_end[0]);
        if (!step_along(t, from, s, fold))
            return is_found &&
                   step_along(t, from, fabs(at_end[0]) < fabs(at_end[1]) ? end[0] : end[1], fold);
        is_found = true;
        if (fabs(fold->rate) < control.flat * t->length)
            break;
        const int side = (fold->rate > 0) == (rate > 0);
        end[side] = s;
        at_end[side] = fold->rate;
    }
    return true;
}

/* Would half the cells lose much of the change between two points? Then the grid has made the fold.
 */
static void check_fold(Tracer *t, const BranchPoint p[3]) {
    WORK_SCOPE(work, t->scope);
    Model model;
    const Discrete *d = discrete_at(&work, t, p[2].value, &model),
                   *coarse = d ? discrete_coarser(&work, d) : NULL;
    double *between = coarse ? NEW(&work, double, coarse->size) : NULL, **lost = t->work;
    for (int k = 0; between && k < 2; k++)
        if (d->functions->interpolate(&work, d, p[k].u, coarse, between) &&
            d->functions->interpolate(&work, coarse, between, d, lost[k]))
            vector_mix(lost[k], 1, lost[k], -1, p[k].u, t->size);
    vector_mix(lost[0], 1, lost[0], -1, lost[1], t->size);
    vector_mix(lost[1], 1, p[0].u, -1, p[1].u, t->size);
    if (between && vector_max(lost[0], t->size) > control.lost * vector_max(lost[1], t->size))
        warn(t->scope, "the fold at %s = %.7g is not resolved, and may be one of the grid alone",
             t->request.course.name, p[2].value);
}

static void keep_fold(Tracer *t, double value) {
    double *folds = scope_grow(t->scope, t->branch.folds, t->branch.fold_count, &t->fold_capacity,
                               sizeof *folds);
    if (folds) {
        t->branch.folds = folds;
        folds[t->branch.fold_count++] = value;
    }
}

static bool is_outside(const Tracer *t, double value) {
    const double *ends = t->request.course.values;
    return value < fmin(ends[0], ends[1]) || value > fmax(ends[0], ends[1]);
}

/* A longer way from the start counts for less, so that a u that grows takes few points. */
static void rescale(Tracer *t, BranchPoint *p) {
    vector_mix(t->work[0], 1, p->u, -1, t->first, t->size);
    t->reach = fmax(t->reach, vector_norm(t->work[0], t->size));
    const double size = sqrt(product(t, p->slope, p->rate, p->slope, p->rate));
    vector_scale(p->slope, 1 / size, p->slope, t->size);
    p->rate /= size;
}

/* Leaves in p[0] the last point inside the interval. Returns NULL if p[1] is outside, and else why
 * the branch was given up. */
static const char *trace(Tracer *t, BranchPoint p[3], const Answer *first) {
    double step = control.longest_step / 2;
    while (t->branch.count < MOST_POINTS && !interrupted(t->scope) && !failed(t->scope)) {
        const bool is_smooth =
            step_along(t, &p[0], step, &p[1]) &&
            product(t, p[0].slope, p[0].rate, p[1].slope, p[1].rate) > control.least_cosine;
        if (!is_smooth && (step /= 2) < control.shortest_step)
            return "the branch ends here, or has a corner";
        if (!is_smooth)
            continue;
        const bool turns =
            (p[0].rate > 0) != (p[1].rate > 0) && find_fold(t, &p[0], step, p[1].rate, &p[2]);
        if (turns && is_outside(t, p[2].value)) {
            step /= 2;
            continue;
        }
        if (turns) {
            check_fold(t, p);
            keep_fold(t, p[2].value);
            tell_point(t, &p[2], first);
        }
        const bool has_left = is_outside(t, p[1].value);
        const BranchPoint old = p[0];
        if (has_left && turns)
            p[0] = p[2];
        if (has_left)
            return NULL;
        p[0] = p[1];
        p[1] = old;
        tell_point(t, &p[0], first);
        rescale(t, &p[0]);
        step = fmin(p[0].iterations <= control.easy ? control.growth * step : step,
                    control.longest_step);
    }
    return "the branch has not left the interval within the limit of points";
}

static bool start(Tracer *t, const Result *first, BranchPoint p[3]) {
    const double *ends = t->request.course.values;
    t->size = first->task.discrete->size;
    t->first = first->answer->u;
    double **v = t->work = vectors_create(t->scope, 10, t->size);
    for (int k = 0; v && k < 3; k++)
        p[k] = (BranchPoint){
            .u = v[4 + 2 * k], .value = ends[0], .slope = v[5 + 2 * k], .rate = ends[1] - ends[0]};
    if (!v)
        return false;
    vector_copy(p[0].u, t->first, t->size);
    WORK_SCOPE(work, t->scope);
    const bool is_solved = solve_both(&work, t, &p[0], v[0], v[1]);
    scope_free(&work);
    t->reach = t->length * vector_norm(v[1], t->size);
    t->reach = t->reach > 0 ? fmin(t->reach, fmax(control.reach * vector_norm(t->first, t->size),
                                                  control.least_reach * t->reach))
                            : sqrt((double)t->size);
    set_tangent(t, &p[1], v[1], &p[0]);
    return is_solved || refuse(t->scope, "the branch has no tangent at its start; begin beside it");
}

/* The last solve is one at the end of the interval, from between the points on either side. */
static const Result *land(Tracer *t, BranchPoint p[3]) {
    const double *ends = t->request.course.values,
                 end = fmin(fmax(p[1].value, fmin(ends[0], ends[1])), fmax(ends[0], ends[1]));
    const double share = (end - p[0].value) / (p[1].value - p[0].value);
    Model *model = NEW(t->scope, Model, 1);
    vector_mix(p[1].u, 1 - share, p[0].u, share, p[1].u, t->size);
    const Discrete *d = model ? discrete_at(t->scope, t, end, model) : NULL;
    const Result *result =
        d ? run_model(t->scope, &t->request, model, (Earlier){d, .u = p[1].u}, t->watcher) : NULL;
    if (result)
        tell(t, result, end);
    return result;
}

const Result *run_branch(Scope *scope, const Request *request, const Watcher *watcher) {
    const double *ends = request->course.values;
    Tracer *t = NEW(scope, Tracer, 1);
    Result *result = NEW(scope, Result, 1);
    BranchPoint p[3];
    if (failed(scope))
        return NULL;
    *t = (Tracer){
        .scope = scope, .request = *request, .watcher = watcher, .length = fabs(ends[1] - ends[0])};
    t->request.problem.parameter = request->course.name;
    t->request.problem.parameter_value = ends[0];
    const Result *last = pose_model(scope, &t->request, &t->model)
                             ? run_model(scope, &t->request, &t->model, (Earlier){0}, watcher)
                             : NULL;
    if (last)
        tell(t, last, ends[0]);
    if (last && status_is_success(last->answer->outcome.status) && start(t, last, p)) {
        Answer stopped = *last->answer;
        stopped.outcome.cause = trace(t, p, last->answer);
        const Status stuck =
            t->branch.count < MOST_POINTS ? STATUS_STAGNATED : STATUS_MAX_ITERATIONS;
        stopped.outcome.status = interrupted(scope) ? STATUS_INTERRUPTED : stuck;
        last = stopped.outcome.cause ? result_at(scope, t, &p[0], stopped) : land(t, p);
    }
    if (!last || failed(scope))
        return NULL;
    *result = *last;
    result->branch = t->branch;
    return result;
}
