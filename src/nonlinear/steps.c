/* The damping and the stopping test follow Deuflhard, Newton Methods for Nonlinear Problems (2004).
 * Both go by the size of steps, which no scaling of the equations changes. */
#include "linalg/vector.h"
#include "nonlinear/iterate.h"

enum { MOST_CUTS = 24, IDLE_STEPS = 3, MOST_CRAWLS = 8, MOST_EXTRA_STEPS = 12 };
/* Without a Jacobian in the products, an old one preconditions while solves take no more than this.
 */
enum { GOOD_PRECONDITIONER = 12 };

/* The tolerance of the linear solves (Eisenstat and Walker, 1996). */
static const struct {
    double usual,
        of_progress; /* the lesser of these: a share of the last step over the variation */
    double loosest, tightest, tightest_by_differences;
    double near_end;   /* with less progress than this, it asks only for the outer target */
    double for_test;   /* of the solve in the monotonicity test */
    double short_step; /* of the variation of u; see keeps_jacobian */
} forcing = {.usual = 1e-3,
             .of_progress = 0.1,
             .loosest = 1e-2,
             .tightest = 1e-10,
             .tightest_by_differences = 1e-5,
             .near_end = 1e-2,
             .for_test = 0.1,
             .short_step = 1e-5};

static const struct {
    double growth;    /* of the share from one step to the next; and the cut after an overshoot, */
    double overshoot; /* which is a residual that grows by this factor */
    double least_share, least_move; /* of the step; and of the variation of u */
    double crawl_share,
        crawl_gain; /* a step crawls if it is cut to this, and keeps this of the residual */
} damping = {.growth = 8,
             .overshoot = 1e3,
             .least_share = 1e-5,
             .least_move = 1e-3,
             .crawl_share = 0.02,
             .crawl_gain = 0.9};

static const struct {
    double tiny,
        small; /* multiples of the allowed error: a step needs no test; and it may be the last */
    double contraction;                /* the largest ratio of two steps that shows convergence */
    double idle_residual, idle_steps;  /* the ratios above which a step has gained nothing */
    double noise_margin, noise_growth; /* of the rounding error; and since the first residual */
    double group_change; /* the share of its own variation by which any unknown may still change */
    double rounding;     /* of the variation of u: a step that gains nothing, yet is this small, is
                            noise */
} stopping = {.tiny = 10,
              .rounding = 1e-5,
              .small = 100,
              .contraction = 0.7,
              .idle_residual = 0.7,
              .idle_steps = 0.5,
              .noise_margin = 4,
              .noise_growth = 1e3,
              .group_change = 1e-4};

typedef struct {
    Iterate *it;
    bool damped;
    bool has_kept;              /* the Jacobian of the step before */
    double length, last_length; /* the largest entry of the whole step; NaN if the last was cut */
    double contraction;         /* the last length over the one before it; or NaN */
    double share;               /* of the step, which was taken */
    int idle;                   /* steps in a row that gained nothing */
    double group_change;
    int cuts, crawls;
    int extra_steps; /* for an unknown that is too small to show in the norms */
} Walk;

/* The inner tolerance falls with the steps, which keeps the convergence quadratic. Near the end it
 * asks for no more than the outer tolerance needs. */
static double forcing_term(const Walk *w) {
    const Iterate *it = w->it;
    const Monitor *m = &it->monitor;
    const double progress = fmin(m->step_max / it->accuracy.variation, 1);
    const bool is_near_end = !m->limits.exactly && progress <= forcing.near_end;
    const double enough = is_near_end ? m->target / (2 * it->residual) : 0;
    const double tightest =
        it->options->jacobian_free ? forcing.tightest_by_differences : forcing.tightest;
    return clamp(fmax(fmin(forcing.usual, forcing.of_progress * progress), enough), tightest,
                 forcing.loosest);
}

static bool is_at_noise(const Iterate *it) {
    return it->residual <= stopping.noise_margin * operator_noise(&it->linear.a, it->u, it->rhs);
}

/* After a step this short, the old Jacobian is off by less than the linear solve will be. A large
 * one is then not worth assembling again. After Newton's steps have shrunk by theta, those with the
 * old Jacobian shrink by about 2 theta^2. */
static bool keeps_jacobian(const Walk *w) {
    enum { LEAST_UNKNOWNS = 20000 };
    const Iterate *it = w->it;
    if (it->options->jacobian_free)
        return it->solve && it->last_inner_iterations <= GOOD_PRECONDITIONER;
    return it->solve && w->damped && !method_is_named(&it->options->inner) && !w->has_kept &&
           (w->last_length <= forcing.short_step * it->accuracy.variation ||
            2 * square(w->contraction) <= forcing.usual) &&
           apparent_size(it->scope, it->discrete->unknowns) > LEAST_UNKNOWNS;
}

static bool find_step(Walk *w) {
    Iterate *it = w->it;
    w->has_kept = keeps_jacobian(w);
    if (!w->has_kept && !iterate_linearise(it)) {
        iterate_stop(it, STATUS_BREAKDOWN,
                     text_format(it->scope, "after Newton's step %d, %s", it->monitor.iteration,
                                 it->discrete->equations->fault(it->scope, it->discrete)));
        return false;
    }
    if (!iterate_solve_jacobian(it, it->step, it->rhs, forcing_term(w))) {
        iterate_stop(it, STATUS_BREAKDOWN,
                     "the linear solve failed, as it does where the Jacobian is singular; try "
                     "another --initial, though there may be no solution");
        return false;
    }
    w->length = vector_max(it->step, it->discrete->size);
    return true;
}

/* The natural monotonicity test: with the old Jacobian, the next step must be shorter. A residual
 * that has fallen steeply spares that solve. */
static bool is_progress(const Walk *w) {
    Iterate *it = w->it;
    const size_t size = it->discrete->size;
    if (w->length <= stopping.tiny * iterate_tolerance(it) ||
        it->trial_residual <= it->residual / 4)
        return true;
    if (it->barrier && it->trial_residual < it->residual)
        return true;
    return iterate_solve(it, it->solve, it->spare, it->trial_rhs, forcing.for_test) &&
           vector_norm(it->spare, size) <= (1 - w->share / 4) * vector_norm(it->step, size);
}

static const char *explain_dead_end(const Iterate *it) {
    if (it->barrier)
        return text_format(it->scope,
                           "Newton's method runs into u = %.6g, where %s; there may be no solution",
                           it->barrier_value, it->barrier);
    return "Newton's method makes no progress: there may be no solution, or the guess is too far "
           "from one (try --initial or --continue)";
}

/* Leaves the best share of the step as the trial. */
static bool damp(Walk *w) {
    Iterate *it = w->it;
    w->share = fmin(1, damping.growth * w->share);
    for (int cut = 0; cut < MOST_CUTS && !failed(it->scope); cut++) {
        const bool finite = iterate_try(it, w->share);
        if (finite && (!w->damped || is_progress(w)))
            return true;
        if (!w->damped) {
            iterate_stop(
                it, STATUS_DIVERGED,
                text_format(it->scope,
                            "after Newton's step %d, the residual is no longer a finite number",
                            it->monitor.iteration + 1));
            return false;
        }
        /* A step that overshoots by orders of magnitude is cut by more. */
        w->share /=
            finite && it->trial_residual < damping.overshoot * it->residual ? 2 : damping.growth;
        if (w->share < damping.least_share &&
            w->share * w->length < damping.least_move * it->accuracy.variation)
            break;
    }
    iterate_stop(it, STATUS_STAGNATED, explain_dead_end(it));
    return false;
}

/* Next to a pole the Jacobian is so large that any residual looks like rounding. */
static void end_at_rounding_level(Iterate *it) {
    const Monitor *m = &it->monitor;
    const bool met_all = m->limits.error_share > 0 || it->residual <= m->target;
    if (it->residual > fmax(m->reference, stopping.noise_growth * it->first_noise))
        iterate_stop(it, STATUS_STAGNATED,
                     "Newton's method runs into a point where the equation is singular; there may "
                     "be no solution");
    else
        iterate_stop(it, met_all ? STATUS_CONVERGED : STATUS_ROUNDOFF, NULL);
}

/* The error that is left is the step times theta / (1 - theta), if steps shrink by theta. A small
 * step alone proves nothing: on a steep exponential all steps are small, and none is the last. */
static void judge(Walk *w, double residual_before) {
    Iterate *it = w->it;
    const double allowed = iterate_tolerance(it), theta = w->length / w->last_length;
    const bool is_small = w->length <= stopping.small * allowed;
    const bool has_settled = w->length == 0 || (is_small && theta < stopping.contraction &&
                                                w->length * theta / (1 - theta) <= allowed);
    const bool is_idle =
        it->residual > stopping.idle_residual * residual_before && !(theta < stopping.idle_steps);
    w->idle = is_idle && w->share == 1 ? w->idle + 1 : 0;
    if (it->linear.a.group && !it->options->is_for_start && is_small &&
        w->extra_steps < MOST_EXTRA_STEPS) {
        vector_copy(it->spare, it->rhs, it->discrete->size);
        const double change = group_change(&it->linear.a, it->u, it->step),
                     before = w->group_change;
        w->group_change = change;
        if (keep_lagging_groups(&it->linear.a, it->u, NULL, it->spare) ||
            (change > stopping.group_change && !(w->extra_steps > 1 && change > before / 2))) {
            w->extra_steps++;
            return;
        }
    }
    if (has_settled && it->residual <= it->monitor.target)
        iterate_stop(it, STATUS_CONVERGED, NULL);
    else if (((has_settled || w->length <= allowed) && is_at_noise(it)) ||
             (is_small && w->idle >= IDLE_STEPS && !it->barrier))
        end_at_rounding_level(it);
    else if (w->crawls >= MOST_CRAWLS)
        iterate_stop(it, STATUS_STAGNATED, explain_dead_end(it));
    else if (!w->damped && it->residual > DIVERGENCE * it->monitor.reference &&
             it->residual > residual_before)
        iterate_stop(it, STATUS_DIVERGED, explain_dead_end(it));
}

/* A tolerance may be tighter than rounding lets the steps become, as in a thin layer. */
static void explain_failure(const Walk *w) {
    Iterate *it = w->it;
    if (it->monitor.status == STATUS_STAGNATED && !it->barrier &&
        w->length <= stopping.rounding * it->accuracy.variation &&
        iterate_tolerance(it) < w->length / stopping.tiny && it->options->given == GIVEN_NEIGHBOUR)
        iterate_stop(it, STATUS_ROUNDOFF, NULL);
    if (it->monitor.status == STATUS_STAGNATED && !it->stale &&
        it->residual < it->monitor.reference && is_at_noise(it))
        it->monitor.cause = "the residual is at the rounding level, but Newton's steps stay large: "
                            "the solution is not unique, as when nothing fixes a mean velocity, or "
                            "the problem is too ill-conditioned for double precision";
    if (it->monitor.status == STATUS_MAX_ITERATIONS && it->monitor.limits.iterations < 0)
        it->monitor.cause = explain_dead_end(it);
}

int take_newton_steps(Iterate *it, bool damped) {
    Walk w = {
        .it = it, .damped = damped, .last_length = MISSING, .contraction = MISSING, .share = 1};
    const bool exactly = it->monitor.limits.exactly;
    if (it->monitor.status == STATUS_RUNNING && it->residual == 0 && !exactly)
        iterate_stop(it, STATUS_CONVERGED, NULL);
    while (iterate_may_go_on(it) && find_step(&w) && damp(&w)) {
        const double before = it->residual;
        iterate_accept(it);
        w.cuts += w.share < 1;
        w.crawls = w.share < damping.crawl_share && it->residual > damping.crawl_gain * before
                       ? w.crawls + 1
                       : 0;
        if (it->residual == 0 && !exactly)
            iterate_stop(it, STATUS_CONVERGED, NULL);
        else if (!exactly)
            judge(&w, before);
        w.contraction = w.share == 1 ? w.length / w.last_length : MISSING;
        w.last_length = w.share == 1 ? w.length : MISSING;
    }
    explain_failure(&w);
    return w.cuts;
}
