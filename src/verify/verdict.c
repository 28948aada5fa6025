#include "base/machine.h"
#include "verify/verify.h"

static const struct {
    double no_digit;    /* a reachable residual from which a solution has no right digit */
    double singular;    /* and from which a bare matrix is called singular */
    double rounding;    /* of the size of u: an error that no solver can avoid */
    double lost_flux;   /* the share of the flux through the sides that draws a warning */
    double group_error; /* the share of one unknown's variation that draws a warning */
} limit = {
    .no_digit = 0.3, .singular = 1e-2, .rounding = 1e-12, .lost_flux = 1e-2, .group_error = 1e-3};

/* Why the answer cannot stand, or NULL. */
static const char *failure_of(const Solved *s, const Evidence *e, Status *status) {
    *status = STATUS_STAGNATED;
    if (s->discrete && !(e->reachable_residual < limit.no_digit))
        return e->is_against_wind
                   ? "the problem is too ill-conditioned for double precision: only diffusion "
                     "against a strong flow decides u; fix u where the flow enters, or raise the "
                     "diffusion"
                   : "the problem is singular, or too ill-conditioned for double precision";
    const double visible =
        fmax(VISIBLE_ERROR * e->accuracy.variation, limit.rounding * e->accuracy.size);
    if (e->is_corrected && removes_errors(s) && !(e->accuracy.error <= visible))
        return "the error does not fall with the residual; the system is too ill-conditioned for "
               "double precision";
    *status = STATUS_BREAKDOWN;
    if (e->resonance == CERTAIN_RESONANCE)
        return "the problem is at a resonance, or nearer to one than this grid can tell: u grows "
               "without bound as n is raised";
    return NULL;
}

static void warn_of_doubts(const Solved *s, const Evidence *e, const Outcome *outcome) {

    if (e->resonance == POSSIBLE_RESONANCE)
        warn(s->scope, "the problem may be nearer to a resonance than this mesh can tell; see "
                       "whether u changes with --refine 1");
    const Limits tolerated = tolerated_error(s);
    if (!removes_errors(s) && e->lost_flux > fmax(limit.lost_flux, tolerated.error_share))
        warn(s->scope, "the residual is small, but not beside the flux through the sides, which "
                       "does not balance; lower --tol, or use --solver auto with no --tol");
    if (!e->is_corrected || removes_errors(s))
        return;
    if (e->group_error > fmax(limit.group_error, tolerated.error_share))
        warn(s->scope, "the residual is small, but one unknown is still wrong, as a larger one "
                       "hides it; lower --tol, or use --solver auto with no --tol");
    const bool is_rounding =
        outcome->status == STATUS_ROUNDOFF || e->accuracy.rounding > e->first_error;
    if (e->first_error > allowed_error(tolerated, e->accuracy))
        warn(s->scope,
             "the residual is small, but u is still wrong by about %.1e, where it varies by %.1e, "
             "as happens when an offset dominates or the rows differ in size; %s",
             e->first_error, e->accuracy.variation,
             is_rounding ? "use --solver auto with no --tol"
                         : "lower --tol, or use --solver auto with no --tol");
}

static void decide(const Solved *s, const Evidence *e, Observer observer, Outcome *outcome) {
    Status status;
    const char *cause = failure_of(s, e, &status);
    if (e->is_corrected && removes_errors(s))
        outcome->accuracy = e->accuracy;
    if (!s->discrete && !(e->reachable_residual < limit.singular))
        warn(s->scope,
             "the matrix is singular to rounding, so a solution is not unique, if there is one");
    if (cause) {
        outcome->status = interrupted(s->scope) ? STATUS_INTERRUPTED : status;
        outcome->cause = cause;
        return;
    }
    warn_of_doubts(s, e, outcome);
    if (e->is_corrected && removes_errors(s) &&
        e->first_error > allowed_error(s->limits, e->accuracy) && observer.note)
        observer.note(
            observer.context,
            text_format(
                s->scope,
                "refined:   the residual hid an error of %.1e, which further solves have removed",
                e->first_error));
}

bool verify_solution(const Solved *s, Observer observer, double *u, Outcome *outcome) {
    /* Ill-conditioning may also be why Newton's method has failed. */
    const bool is_stuck = !s->solver && outcome->status == STATUS_STAGNATED && s->linear->a.kind &&
                          s->linear->pde.peclet <= 1;
    Evidence e = {0};
    Status status;
    if (!(status_is_success(outcome->status) || is_stuck) || s->limits.exactly)
        return true;
    measure_conditioning(s, outcome, &e);
    if (s->discrete && outcome->has_rhs && !failure_of(s, &e, &status))
        look_for_resonance(s, u, &e);
    const double start = seconds_now();
    if (s->solver && !failure_of(s, &e, &status))
        measure_error(s, u, outcome, &e);
    if (removes_errors(s)) {
        outcome->work_units += e.work_units;
        outcome->solve_seconds += seconds_now() - start;
    }
    decide(s, &e, observer, outcome);
    return !failed(s->scope);
}
