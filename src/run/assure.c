#include "run/assure.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "base/team.h"
#include "linalg/vector.h"

enum { MOST_ROUNDS = 12 };

/* The share of the variation of u at which an error shows in a plot or a table. */
static const double visible = 1e-4;

typedef struct {
    const Solved *solved;
    double *u, *defect, *change;
    Outcome last; /* of the last solve for u itself */
    double work_units;
    bool has_defect; /* of the present u */
    bool leaks;      /* that defect is a visible share of the flux through the sides */
} Refiner;

/* A flux passes through a good conductor with next to no change in u, so it needs more digits. */
static bool find_defect(Refiner *r) {
    Discrete *d = r->solved->task->discrete;
    double flux[SIDE_COUNT] = {0}, gross = 0, leak = 0;
    if (r->has_defect)
        return true;
    if (!d->kind->residual(d, (State){.u = r->u}, r->defect))
        return false;
    nullspace_project(&r->solved->task->linear.null, r->defect);
    Scope work = scope_beside(d->scope);
    if (d->kind->fluxes && r->last.rows_differ && r->solved->limits.error_share > 0)
        d->kind->fluxes(&work, d, r->u, flux);
    scope_free(&work);
    for (int side = 0; side < SIDE_COUNT; side++)
        gross += isnan(flux[side]) ? 0 : fabs(flux[side]);
    for (size_t i = 0; gross > 0 && i < d->size; i++)
        leak += r->defect[i] * d->row_volume;
    r->leaks = fabs(leak) > 1e-6 * gross;
    return r->has_defect = true;
}

/* u += A^-1 r, with a residual r that is free of the rounding errors in the entries of A. */
static bool correct_by_defect(Refiner *r, double allowed) {
    const Solved *s = r->solved;
    Discrete *d = s->task->discrete;
    Outcome outcome;
    if (!find_defect(r))
        return false;
    const Limits limits = {.tolerance = r->leaks ? 1e-4 : 0.1,
                           .iterations = -1,
                           .error_share = 1e-3,
                           .error_floor = r->leaks ? 0 : allowed};
    r->has_defect = false;
    vector_zero(r->change, d->size);
    if (!s->engine->solve(s->solver, r->change, r->defect, true, limits, (Observer){0}, &outcome))
        return false;
    r->work_units += outcome.work_units;
    vector_mix(r->u, 1, r->u, 1, r->change, d->size);
    return outcome.residual <= outcome.reference;
}

/* Where there is no such residual, the solver just goes on. */
static bool correct_by_going_on(Refiner *r, double allowed) {
    const Solved *s = r->solved;
    const size_t size = s->task->linear.a.size;
    const Limits limits = {.tolerance = 0.3 * r->last.residual / r->last.reference,
                           .iterations = 100 + r->last.iterations,
                           .error_share = DBL_EPSILON,
                           .error_floor = allowed};
    vector_copy(r->change, r->u, size);
    if (!s->engine->solve(s->solver, r->u, s->b, false, limits, (Observer){0}, &r->last))
        return false;
    r->work_units += r->last.work_units;
    vector_mix(r->change, 1, r->u, -1, r->change, size);
    return status_is_success(r->last.status) || r->last.status == STATUS_MAX_ITERATIONS;
}

/* Returns the largest change, or NaN if no correction could be had. */
static double correct(Refiner *r, double allowed) {
    const Task *task = r->solved->task;
    const bool has_residual = task->discrete && task->discrete->kind->residual;
    const bool ok = has_residual ? correct_by_defect(r, allowed) : correct_by_going_on(r, allowed);
    double change = vector_max(r->change, task->linear.a.size);
    return team_max(r->solved->scope, &change, 1) && ok ? change : MISSING;
}

static bool measure_field(Scope *work, const Task *task, const double *u, Accuracy *accuracy) {
    FieldRange range = {.max = accuracy->size};
    if (task->discrete && !task->discrete->kind->range(work, task->discrete, u, &range))
        return false;
    accuracy->variation = range.max - range.min;
    accuracy->size = fmax(fabs(range.max), fabs(range.min));
    return true;
}

/* The estimate of the rounding error is a bound, and seldom near the truth. */
static bool is_beyond_doubt(Limits limits, Accuracy accuracy) {
    const double allowed = allowed_error(limits, accuracy);
    return accuracy.error <= allowed && !(accuracy.rounding > 10 * allowed);
}

static void refine(Scope *work, Refiner *r, Outcome *outcome) {
    const Solved *s = r->solved;
    Accuracy *accuracy = &outcome->accuracy;
    double before = HUGE_VAL, first = 0;
    if (is_beyond_doubt(s->limits, *accuracy) && find_defect(r) && !r->leaks)
        return;
    for (int round = 0; round < MOST_ROUNDS && !interrupted(work); round++) {
        accuracy->error = correct(r, allowed_error(s->limits, *accuracy));
        first = round ? first : accuracy->error;
        if (!measure_field(work, s->task, r->u, accuracy) ||
            !(accuracy->error > 10 * allowed_error(s->limits, *accuracy)) ||
            accuracy->error > 0.7 * before)
            break;
        before = accuracy->error;
    }
    if (!(accuracy->error <= fmax(visible * accuracy->variation, 1e-12 * accuracy->size))) {
        outcome->status = interrupted(work) ? STATUS_INTERRUPTED : STATUS_STAGNATED;
        outcome->cause = "the error does not fall with the residual; the system is too "
                         "ill-conditioned for double precision";
    } else if (first > allowed_error(s->limits, *accuracy)) {
        history_note(
            s->history,
            text_format(
                s->scope,
                "refined:   the residual hid an error of %.1e, which further solves have removed",
                first));
    }
}

static void warn_of_error(Scope *work, Refiner *r, Limits tolerated, const Outcome *outcome) {
    Accuracy accuracy = outcome->accuracy;
    const double error = correct(r, allowed_error(tolerated, accuracy) / 4);
    if (!measure_field(work, r->solved->task, r->u, &accuracy) ||
        !(error > allowed_error(tolerated, accuracy)))
        return;
    const bool is_rounding = outcome->status == STATUS_ROUNDOFF || accuracy.rounding > error;
    warn(work,
         "the residual is small, but u is still wrong by about %.1e, where it varies by %.1e, as "
         "happens when an offset dominates or the rows differ in size; %s",
         error, accuracy.variation,
         is_rounding ? "use --solver auto with no --tol"
                     : "lower --tol, or use --solver auto with no --tol");
}

/* A small unknown hides behind a large one, so corrections go on until each has settled. */
static bool catch_up(const Solved *s, double *u, Outcome *outcome) {
    enum { MOST_SOLVES = 8 };
    Discrete *d = s->task->discrete;
    const Operator *a = &s->task->linear.a;
    Scope work = scope_beside(s->scope);
    double **v = vectors_create(&work, 3, d->size), before = HUGE_VAL, last_change = HUGE_VAL;
    for (int round = 0; v && round < MOST_SOLVES && d->kind->residual(d, (State){.u = u}, v[0]);
         round++) {
        Outcome more;
        nullspace_project(&s->task->linear.null, v[0]);
        vector_copy(v[2], v[0], d->size);
        const bool lags = keep_lagging_groups(a, u, s->b, v[2]);
        nullspace_project(&s->task->linear.null, v[2]);
        vector_zero(v[1], d->size);
        if (!s->engine->solve(s->solver, v[1], v[lags ? 2 : 0], true,
                              residual_limit(round ? 1e-3 : 3e-2), (Observer){0}, &more) ||
            !status_is_success(more.status))
            break;
        vector_mix(u, 1, u, 1, v[1], d->size);
        outcome->solve_seconds += more.solve_seconds;
        outcome->work_units += more.work_units;
        const double change = group_change(a, u, v[1]);
        if (!lags && (change <= 1e-5 || (more.reference > before / 2 && change > last_change / 2)))
            break;
        last_change = change;
        before = lags ? HUGE_VAL : more.reference;
    }
    scope_free(&work);
    return !failed(s->scope);
}

/* A named method keeps its answer, so the corrections go into a copy. */
static void warn_of_lag(const Solved *s, const double *u, Outcome outcome) {
    Discrete *d = s->task->discrete;
    const Operator *a = &s->task->linear.a;
    /* At the rounding level, what lags is an unknown that should be 0. */
    if (outcome.residual <= 1e-13 * outcome.reference)
        return;
    Scope work = scope_beside(s->scope);
    double **v = vectors_create(&work, 2, d->size);
    if (v && d->kind->residual(d, (State){.u = u}, v[0])) {
        nullspace_project(&s->task->linear.null, v[0]);
        vector_copy(v[1], u, d->size);
        if (keep_lagging_groups(a, u, s->b, v[0]) && catch_up(s, v[1], &outcome)) {
            vector_mix(v[0], 1, v[1], -1, u, d->size);
            if (group_change(a, v[1], v[0]) > fmax(10 * visible, 100 * s->limits.tolerance))
                warn(&work, "the residual is small, but one unknown is still wrong, as a larger "
                            "one hides it; lower --tol, or use --solver auto with no --tol");
        }
    }
    scope_free(&work);
}

bool assure_accuracy(const Solved *s, double *u, Outcome *outcome) {
    const bool refines = s->limits.error_share > 0;
    if (s->task->linear.a.group && status_is_success(outcome->status) && !s->limits.exactly) {
        if (!refines)
            warn_of_lag(s, u, *outcome);
        else if (!catch_up(s, u, outcome))
            return false;
    }
    const Limits tolerated = {.error_share = fmax(visible, 100 * s->limits.tolerance),
                              .error_by_size = !s->task->discrete};
    Limits surely_tolerated = tolerated;
    surely_tolerated.error_share /= 30;
    const bool may_leak = refines && outcome->rows_differ && s->task->discrete;
    if (!status_is_success(outcome->status) || s->limits.exactly || !outcome->has_rhs ||
        (!may_leak && is_beyond_doubt(refines ? s->limits : surely_tolerated, outcome->accuracy)))
        return true;
    const double start = seconds_now();
    const size_t size = s->task->linear.a.size;
    Scope work = scope_beside(s->scope);
    double **v = vectors_create(&work, refines ? 2 : 3, size);
    if (team_agrees(s->scope)) {
        Refiner r = {
            .solved = s, .u = refines ? u : v[2], .defect = v[0], .change = v[1], .last = *outcome};
        if (refines) {
            refine(&work, &r, outcome);
            outcome->work_units += r.work_units;
            outcome->solve_seconds += seconds_now() - start;
        } else {
            vector_copy(r.u, u, size);
            warn_of_error(&work, &r, tolerated, outcome);
        }
    }
    scope_free(&work);
    return !failed(s->scope);
}
