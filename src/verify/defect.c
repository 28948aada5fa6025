/* Iterative refinement: u += A^-1 r, with a residual r that is free of the rounding errors in the
 * entries of A. Each change is the error of the u before it. It is measured against the variation
 * of u, and in a system against that of each unknown, as a small one hides behind a large one. */
#include "base/team.h"
#include "linalg/vector.h"
#include "verify/evidence.h"

#include <float.h>

static const struct {
    int most_rounds;
    double tolerated; /* a named tolerance may leave so many times itself */
    double sure;      /* an estimate within this share of that needs no proof */
    /* The bound on rounding is seldom near the truth, and a change exceeds the error that it
     * leaves. So both may be this multiple of what is allowed. */
    double slack;
    double stalled;      /* the ratio of two changes from which no more is to be gained */
    double group_change; /* the share of its variation by which any unknown may still change */
    double leak;         /* the share of the flux through the sides that the residual may lose */
    double rounding;     /* below this residual, what lags is an unknown that should be 0 */
} limit = {.most_rounds = 12,
           .tolerated = 100,
           .sure = 1.0 / 30,
           .slack = 10,
           .stalled = 0.7,
           .group_change = 1e-5,
           .leak = 1e-6,
           .rounding = 1e-13};

/* The tolerances of the corrections. A flux passes through a good conductor with next to no change
 * in u, so it needs more digits. */
static const struct {
    double usual, first_of_system, of_system, of_leak, going_on, error_share;
    int more_iterations;
} correction = {.usual = 0.1,
                .first_of_system = 3e-2,
                .of_system = 1e-3,
                .of_leak = 1e-4,
                .going_on = 0.3,
                .error_share = 1e-3,
                .more_iterations = 100};

typedef struct {
    const Solved *solved;
    double *u, *defect, *change;
    Outcome last; /* of the last solve for u itself */
    double work_units;
    double lost_flux; /* these three, by the present defect */
    bool leaks, lags;
} Refiner;

Limits tolerated_error(const Solved *s) {
    return (Limits){.error_share = fmax(VISIBLE_ERROR, limit.tolerated * s->limits.tolerance),
                    .error_by_size = !s->discrete};
}

static bool has_defect(const Solved *s) {
    return s->discrete && !s->discrete->is_partial;
}

static bool may_leak(const Solved *s, const Outcome *outcome) {
    return has_defect(s) && outcome->rows_differ;
}

/* The share of the flux through the sides that the residual loses. */
static double lost_flux(const Refiner *r) {
    const Discrete *d = r->solved->discrete;
    WORK_SCOPE(work, d->scope);
    Fluxes fluxes = {0};
    double gross = 0, leak = 0;
    d->readings->fluxes(&work, d, r->u, &fluxes);
    for (int side = 0; side < SIDE_COUNT; side++)
        gross += isnan(fluxes.side[side]) ? 0 : fabs(fluxes.side[side]);
    for (size_t i = 0; gross > 0 && i < d->size; i++)
        leak += r->defect[i] * d->row_volume;
    return gross > 0 ? fabs(team_total(&work, leak)) / gross : 0;
}

/* While some unknowns lag, the rows of the others are left out, so that they cannot hide them. */
static bool find_defect(Refiner *r) {
    const Solved *s = r->solved;
    if (!has_defect(s))
        return true;
    if (!discrete_residual(s->discrete, r->u, r->defect))
        return false;
    nullspace_project(&s->linear->null, r->defect);
    r->lost_flux = may_leak(s, &r->last) ? lost_flux(r) : 0;
    r->leaks = removes_errors(s) && r->lost_flux > limit.leak;
    if (s->linear->a.group) {
        vector_copy(r->change, r->defect, s->linear->a.size);
        r->lags = keep_lagging_groups(&s->linear->a, r->u, s->b, r->change);
    }
    if (r->lags) {
        vector_copy(r->defect, r->change, s->linear->a.size);
        nullspace_project(&s->linear->null, r->defect);
    }
    return true;
}

static bool correct_by_defect(Refiner *r, int round, double allowed) {
    const Solved *s = r->solved;
    Limits limits = {.tolerance = r->leaks ? correction.of_leak : correction.usual,
                     .iterations = -1,
                     .error_share = correction.error_share,
                     .error_floor = r->leaks ? 0 : allowed};
    Outcome outcome;
    if (s->linear->a.group)
        limits.tolerance = round ? correction.of_system : correction.first_of_system;
    vector_zero(r->change, s->linear->a.size);
    if (!s->solve(s->solver, r->change, r->defect, true, limits, (Observer){0}, &outcome) ||
        !(outcome.residual <= outcome.reference))
        return false;
    r->work_units += outcome.work_units;
    vector_mix(r->u, 1, r->u, 1, r->change, s->linear->a.size);
    return true;
}

/* Where there is no such residual, the solver just goes on. */
static bool correct_by_going_on(Refiner *r, double allowed) {
    const Solved *s = r->solved;
    const size_t size = s->linear->a.size;
    const Limits limits = {.tolerance = correction.going_on * r->last.residual / r->last.reference,
                           .iterations = correction.more_iterations + r->last.iterations,
                           .error_share = DBL_EPSILON,
                           .error_floor = allowed};
    vector_copy(r->change, r->u, size);
    if (!s->solve(s->solver, r->u, s->b, false, limits, (Observer){0}, &r->last))
        return false;
    r->work_units += r->last.work_units;
    vector_mix(r->change, 1, r->u, -1, r->change, size);
    return status_is_success(r->last.status) || r->last.status == STATUS_MAX_ITERATIONS;
}

/* Sets the error to the largest change, or to NaN if no correction could be had. */
static void correct(Refiner *r, int round, double allowed, Accuracy *accuracy) {
    const Solved *s = r->solved;
    const bool ok =
        has_defect(s) ? correct_by_defect(r, round, allowed) : correct_by_going_on(r, allowed);
    const double change = vector_max(r->change, s->linear->a.size);
    accuracy->error = ok ? change : MISSING;
    const FieldRange range =
        s->discrete ? discrete_range(s->discrete, r->u) : (FieldRange){.max = accuracy->size};
    accuracy->variation = range.max - range.min;
    accuracy->size = fmax(fabs(range.max), fabs(range.min));
}

static void refine(Refiner *r, Evidence *e) {
    const Solved *s = r->solved;
    const Operator *a = &s->linear->a;
    const Limits wanted = removes_errors(s) ? s->limits : tolerated_error(s);
    const int rounds = removes_errors(s) || a->group ? limit.most_rounds : 1;
    double before = HUGE_VAL, group_before = HUGE_VAL;
    for (int round = 0; round < rounds && !interrupted(s->scope) && (!round || find_defect(r));
         round++) {
        correct(r, round, allowed_error(wanted, e->accuracy) / (removes_errors(s) ? 1 : 4),
                &e->accuracy);
        const double error = e->accuracy.error,
                     in_group = a->group ? group_change(a, r->u, r->change) : 0;
        const bool has_settled = error <= limit.slack * allowed_error(wanted, e->accuracy) ||
                                 error > limit.stalled * before;
        const bool groups_have_settled =
            in_group <= limit.group_change || in_group > group_before / 2;
        e->first_error = round ? e->first_error : error;
        if (isnan(error) || (has_settled && groups_have_settled && !r->lags))
            break;
        before = r->lags ? HUGE_VAL : error;
        group_before = r->lags ? HUGE_VAL : in_group;
    }
}

static bool leaves_doubt(const Solved *s, Accuracy accuracy) {
    Limits limits = removes_errors(s) ? s->limits : tolerated_error(s);
    limits.error_share *= removes_errors(s) ? 1 : limit.sure;
    const double allowed = allowed_error(limits, accuracy);
    return !(accuracy.error <= allowed) || accuracy.rounding > limit.slack * allowed;
}

void measure_error(const Solved *s, double *u, const Outcome *outcome, Evidence *e) {
    const Operator *a = &s->linear->a;
    const bool is_doubted = leaves_doubt(s, outcome->accuracy);
    const bool may_lag =
        a->group && (removes_errors(s) || outcome->residual > limit.rounding * outcome->reference);
    if (!outcome->has_rhs || !(is_doubted || may_lag || may_leak(s, outcome)))
        return;
    WORK_SCOPE(work, s->scope);
    double **v = vectors_create(&work, removes_errors(s) ? 2 : 3, a->size);
    if (team_agrees(s->scope)) {
        Refiner r = {.solved = s,
                     .u = removes_errors(s) ? u : v[2],
                     .defect = v[0],
                     .change = v[1],
                     .last = *outcome};
        if (r.u != u)
            vector_copy(r.u, u, a->size);
        e->accuracy = outcome->accuracy;
        e->is_corrected =
            find_defect(&r) && (is_doubted || r.leaks || r.lags || (a->group && removes_errors(s)));
        e->lost_flux = r.lost_flux;
        if (e->is_corrected)
            refine(&r, e);
        /* A correction that was only a precaution proves nothing by failing. */
        e->is_corrected &= is_doubted || !isnan(e->accuracy.error);
        if (e->is_corrected && r.u != u && a->group) {
            vector_mix(r.change, 1, r.u, -1, u, a->size);
            e->group_error = group_change(a, r.u, r.change);
        }
        e->work_units = r.work_units;
    }
}
