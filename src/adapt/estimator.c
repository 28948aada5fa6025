#include "adapt/estimator.h"

#include "adapt/gaps.h"
#include "adapt/inspect.h"
#include "adapt/nearby.h"
#include "adapt/richardson.h"
#include "expr/expr.h"
#include "problem/inspect/features.h"
#include "problem/model/equation.h"

#include <string.h>

static const struct {
    /* The largest relative errors that are stated: the gaps of a larger one show no order. Where
     * they have stalled, a small one is taken for the noise of the solvers or of a cut cell. */
    double most, most_stalled, most_stalled_in_u;
    /* Of the error around a point, that it is taken to have. That of elements swings within a cell.
     */
    double on_grid, in_elements;
    double of_gain, of_gain_in_norm; /* fitted to the problems of `make bench BENCH=accuracy` */
    double slowest_of_u; /* an order: a shock or an unresolved layer has 1/2 or less, in L2 */
    double lasting_peak; /* from rung to rung, the peak of a flux like r^-0.85 keeps this share */
    double resolved;     /* an order that shows a front to be smooth on these cells */
    double died_away;    /* of the range in time */
} limit = {.most = 0.15,
           .most_stalled = 0.002,
           .most_stalled_in_u = 0.01,
           .on_grid = 0.5,
           .in_elements = 0.75,
           .of_gain = 1.5,
           .of_gain_in_norm = 0.75,
           .slowest_of_u = 0.68,
           .lasting_peak = 0.9,
           .resolved = 1.6,
           .died_away = 0.03};

/* The solutions of a ladder at one time. */
typedef struct {
    Solution own, rung[RUNGS];
    const Ladder *ladder;
    int place; /* of the solution among the rungs; RUNGS if it is none of them */
    Gaps near, far, to_finest, of_steps;
    bool is_erratic;
    double gain; /* see gain_of_degree */
} Comparison;

/* How a number is made from the solution. */
typedef struct {
    bool is_local, holds_slope;
} Reading;

static Reading reading_of(Scope *scope, const Solution *s, int k) {
    Reading reading = {.is_local = k < s->probe_values};
    if (s->modes || reading.is_local)
        return reading;
    WORK_SCOPE(work, scope);
    Pool *pool = s->task->problem->pool;
    const Measures *m = s->task->problem->measures;
    Expr root = m->value[measure_of_value(s, k)];
    root = root == expr_parameter(pool, TIME_PARAMETER) && m->until != NO_EXPR ? m->until : root;
    for (int r = m->reduction_count - 1; r >= 0; r--) {
        const Expr own = expr_parameter(pool, FIRST_REDUCTION + r);
        const bool *is_used = expr_reachable(&work, pool, &root, 1, 0);
        if (is_used && is_used[own] && is_over_time(m->reduction[r].kind))
            root = expr_call(pool, "hypot", root, m->reduction[r].e);
        const bool holds_slope = expr_uses(pool, m->reduction[r].e, VARS_SLOPE);
        if (!is_used || !is_used[own] || m->reduction[r].kind == REDUCE_INTEGRAL ||
            m->reduction[r].kind == REDUCE_FLUX || is_over_time(m->reduction[r].kind))
            continue;
        reading.is_local |= m->reduction[r].kind != REDUCE_BOUNDARY ||
                            (holds_slope && !has_reactions(s->task->problem, m->reduction[r].e));
        reading.holds_slope |= holds_slope;
    }
    return reading;
}

/* Integrals and eigenvalues of elements have twice their degree, and slopes have just that. The
 * order of a quadrature is not raised by --improve. */
static double order_of(const Comparison *c, Reading reading) {
    const Solution *s = &c->own;
    const Model *model = &s->task->discrete->model;
    const Discretization *kind = model->discretization;
    const double peclet = s->task->linear.pde.peclet;
    if (is_first_order(model, peclet) || (peclet > 1 && kind->takes_scheme) || c->is_erratic)
        return 1;
    if (!kind->order)
        return SPECTRAL_ORDER;
    if (reading.holds_slope && reading.is_local && s->task->problem->is_on_mesh)
        return kind->order - 1;
    return kind->order +
           (reading.is_local ? added_order(s->request->improvement) : nodes_per_cell(kind) - 1);
}

/* With no three rungs of one kind, the error is a multiple of the nearest gap: Roache's 3 / (r^p -
 * 1) at an order of 2 at most; or from linear elements, what the degree has gained. */
static Sequence sequence_for(const Comparison *c, Reading reading) {
    const Ladder *l = c->ladder;
    Sequence s = {.ratio = fmax(l->ratio, 2),
                  .nominal = pow(l->ratio, order_of(c, reading)),
                  .share_of_around =
                      c->own.task->problem->is_on_mesh ? limit.in_elements : limit.on_grid,
                  .has_far = l->count == RUNGS,
                  .is_erratic = c->is_erratic};
    /* At a singular vertex the error goes with h / degree^2 (Babuska and Suri, 1987). So the step
     * to this degree is worth so many halvings. */
    const int degree = nodes_per_cell(c->own.task->discrete->model.discretization);
    const double halvings = 2 * log2(degree / (degree - 1.0));
    if (l->count == RUNGS && l->ends_in_lower) {
        s.far_halvings = reading.is_local ? 0 : halvings;
        s.assumed = reading.holds_slope ? 1 : 1.0 / 2;
    } else if (l->ends_in_lower && reading.holds_slope)
        s.assumed = fmin(2 * c->gain, 2);
    else if (l->ends_in_lower && reading.is_local)
        s.assumed = fmin(limit.of_gain * c->gain, 1);
    else if (l->ends_in_lower)
        s.assumed = fmin(square(c->gain), 1) * 2 / halvings;
    else if (l->count < RUNGS)
        s.assumed = 3 / (fmin(s.nominal, 4) - 1);
    return s;
}

static Extrapolation extrapolate_group(const Comparison *c, int group) {
    const Problem *problem = c->own.task->problem;
    Sequence s = sequence_for(c, (Reading){.is_local = true});
    s.near = distance_of_group(problem, &c->near, group).gap;
    s.far = distance_of_group(problem, &c->far, group).gap;
    if (c->gain > 0)
        s.assumed = fmin(limit.of_gain_in_norm * c->gain, 1);
    /* A norm is seldom small by chance. */
    if (s.has_far && s.assumed == 0 && !s.is_erratic)
        s.far = fmin(creal(s.far), s.nominal * creal(s.near));
    Extrapolation e = extrapolate(s);
    e.has_stalled |=
        s.has_far && !problem->source_count &&
        creal(s.far) < fmin(pow(s.ratio, limit.slowest_of_u), (1 + s.nominal) / 2) * creal(s.near);
    return e;
}

/* By which the solution is better than a first rung that is coarser, at second order. */
static double gain_over_finest(const Comparison *c) {
    if (first_jump_of(c->own.task->discrete) == JUMP_SAMPLED)
        return 1;
    return fmax(square(task_spacing(c->rung[0].task) / task_spacing(c->own.task)), 1);
}

static double error_of_group(const Comparison *c, int group, Extrapolation e) {
    const double to_finest = distance_of_group(c->own.task->problem, &c->to_finest, group).gap;
    if (task_unknowns(c->rung[0].task) < task_unknowns(c->own.task))
        return fmax(to_finest, error_by(e, 0) / gain_over_finest(c));
    return c->place ? to_finest + fmax(cabs(e.correction), e.doubt) : error_by(e, 0);
}

/* The interpolation of a probe on a grid has erratic errors, so the rungs are read more closely. */
static int extra_order_for(const Comparison *c) {
    const Model *model = &c->own.task->discrete->model;
    bool is_smooth = !model->problem->is_on_mesh && model->discretization->order &&
                     model->problem->region == NO_EXPR;
    for (int r = 0; r < c->ladder->count; r++)
        is_smooth &= !c->ladder->rung[r].task->discrete->model.problem->has_mean_coefficients;
    return is_smooth ? 2 : 0;
}

/* The errors of a corner and of the rest may cancel in an eigenvalue, as two may at a point. This
 * is the root mean square of its gap and those of its neighbours, each scaled to its size. */
static double gap_among_modes(const Solution *own, const Gaps *gaps, int k) {
    const int first = max_int(k - 1, 0), last = min_int(k + 1, own->count - 1);
    double sum = 0;
    for (int j = first; j <= last; j++)
        sum = hypot(sum, cabs(gaps->of_values[j]) * fmin(cabs(own->values[k] / own->values[j]), 1));
    return sum / sqrt(last - first + 1);
}

/* What the solver has left in an eigenvalue: its residual r, or for a symmetric pencil r^2 over the
 * distance to the next (Kato and Temple). That shows beside a large offset, and at 0. */
static double error_of_solver(const Solution *own, int k) {
    const double residual = own->modes->pairs.residual[k];
    double distance = HUGE_VAL;
    for (int j = 0; j < own->count; j++)
        distance = j == k ? distance : fmin(distance, cabs(own->values[j] - own->values[k]));
    const bool is_apart = own->task->linear.a.symmetric && own->count > 1 && distance > residual;
    return is_apart ? square(residual) / distance : residual;
}

static bool estimate_values(Scope *scope, const Comparison *c, double *error, double *guess) {
    const Solution *own = &c->own;
    const int neighbours = count_neighbours(own), last = c->ladder->count - 1;
    const double complex *around[RUNGS], *between = values_between_nodes(scope, own);
    for (int r = 0; r < RUNGS; r++)
        if (!(around[r] = r <= last ? values_around(scope, &c->rung[r], own->task->discrete,
                                                    extra_order_for(c))
                                    : own->values))
            return !failed(scope);
    const double *peak = weigh_peaks(scope, &c->rung[0]),
                 *coarser_peak = weigh_peaks(scope, &c->rung[1]);
    const double complex *off_ladder =
        c->place == RUNGS ? values_around(scope, own, own->task->discrete, 0) : NULL;
    for (int k = 0; k < own->count && peak && coarser_peak && !failed(scope); k++) {
        const Reading reading = reading_of(scope, own, k);
        Sequence s = sequence_for(c, reading);
        if (own->modes && c->gain > 0)
            s.assumed =
                fmax(s.assumed, fmin(square(gain_in_mode(scope, &c->rung[0], &c->rung[1], k)), 1));
        s.near = neighbours ? around[0][k] - around[1][k] : c->near.of_values[k];
        s.near_around = gap_around(around[0], around[1], k, own->count, neighbours);
        if (s.has_far) {
            s.far = neighbours ? around[1][k] - around[2][k] : c->far.of_values[k];
            s.far_around = gap_around(around[1], around[2], k, own->count, neighbours);
        }
        if (neighbours && around[0][k] == around[0][own->count + k] &&
            around[1][k] == around[1][own->count + k])
            s.near_around = s.far_around = 0; /* it has no point */
        if (own->modes && s.has_far && s.assumed == 0) {
            s.near_around = gap_among_modes(own, &c->near, k);
            s.far_around = gap_among_modes(own, &c->far, k);
            s.share_of_around = 0;
        }
        const Extrapolation e = extrapolate(s);
        const double complex to_finest =
            neighbours ? around[0][k] - own->values[k] : -c->to_finest.of_values[k];
        error[k] = fmax(error_by(e, to_finest), cabs(between[k] - own->values[k]));
        const double of_solver = own->modes ? error_of_solver(own, k) : NAN;
        if (isfinite(of_solver))
            error[k] = fmax(error[k], of_solver);
        if (off_ladder)
            error[k] = fmax(error[k], limit.on_grid * gap_around(off_ladder, around[0], k,
                                                                 own->count, neighbours));
        error[k] +=
            c->of_steps.of_values ? c->ladder->step_factor * cabs(c->of_steps.of_values[k]) : 0;

        error[k] = isfinite(cabs(s.near + own->values[k])) ? error[k] : MISSING;
        guess[k] = e.has_stalled ? e.doubt : 0;
        if (peak[k] > limit.lasting_peak * coarser_peak[k] &&
            !(c->ladder->ends_in_lower && last == 1)) {
            guess[k] += peak[k];
            error[k] += peak[k];
        }
    }
    return !failed(scope);
}

/* A curved jump in the diffusion lies up to a cell from its place, unless the mesh follows it. */
static bool cuts_through_cells(const Problem *problem) {
    const Expr diffusion = diffusion_coefficient(problem, 0, 0);
    return expr_uses(problem->pool, diffusion, VARS_SPACE) &&
           !expr_is_continuous(problem->pool, diffusion) && has_oblique_jump(problem);
}

/* Do the cells misplace something, or blur the edge of a load, each resolution in its own way? */
static bool is_erratic(const Solution *own, const Ladder *l) {
    const Discrete *d = own->task->discrete;
    const bool has_mean_loads = d->model.problem->unaveraged && !is_averaged(own);
    return side_changes_kind(own->task->problem) || d->snap.share > 0 || has_mean_loads ||
           cuts_through_cells(as_typed(d->model.problem)) ||
           first_jump_of(l->rung[0].task->discrete) == JUMP_SAMPLED ||
           is_averaged(&l->rung[0]) != is_averaged(&l->rung[l->count - 1]);
}

static bool compare(Scope *scope, const Solution *own, const Ladder *l, int state, Comparison *c) {
    *c = (Comparison){.own = solution_at(scope, own, state),
                      .ladder = l,
                      .place = RUNGS,
                      .is_erratic = is_erratic(own, l)};
    for (int r = 0; r < l->count; r++) {
        c->place = l->rung[r].task == own->task ? r : c->place;
        c->rung[r] = c->place == r ? c->own : solution_at(scope, &l->rung[r], state);
    }
    if (failed(scope) || !find_gaps(scope, &c->rung[0], &c->rung[1], &c->near) ||
        (l->count == RUNGS && !find_gaps(scope, &c->rung[1], &c->rung[2], &c->far)))
        return false;
    c->to_finest = (Gaps){.of_values = NEW(scope, double complex, own->count)};
    if (c->place == 1 && own->result) {
        memcpy(c->to_finest.field, c->near.field, sizeof c->near.field);
        for (int k = 0; c->to_finest.of_values && k < own->count; k++)
            c->to_finest.of_values[k] = -c->near.of_values[k];
    } else if (c->place) {
        find_gaps(scope, &c->own, &c->rung[0], &c->to_finest);
    }
    if (l->longer_steps.is_solved && l->shorter_steps.is_solved) {
        const Solution longer = solution_at(scope, &l->longer_steps, state),
                       shorter = solution_at(scope, &l->shorter_steps, state);
        if (!failed(scope))
            find_gaps(scope, &shorter, &longer, &c->of_steps);
    }
    if (l->ends_in_lower && l->count < RUNGS && !failed(scope))
        c->gain = gain_of_degree(scope, &c->rung[0], &c->rung[1]);
    return !failed(scope);
}

/* Upwinding wipes out a wave alike on all rungs. */
static bool may_be_wiped_out(const Comparison *c, int group) {
    const Solution *s = &c->own;
    const Distance d = distance_of_group(s->task->problem, &c->near, group);
    return s->request->is_in_time && s->task->linear.pde.peclet > 1 &&
           is_upwinded(&s->task->discrete->model) &&
           d.variation / sqrt(d.volume) < limit.died_away * unit_of_field(s->task->problem, group) *
                                              s->result->clock.swing[group];
}

/* Where the cells do not resolve a shock, a scheme may converge to one of the wrong speed or
 * height. The sign of that is an order below the scheme's own. */
static bool may_have_false_shock(const Comparison *c, int group, double relative) {
    const Problem *problem = c->own.task->problem;
    const double near = distance_of_group(problem, &c->near, group).gap,
                 far = distance_of_group(problem, &c->far, group).gap;
    return c->own.request->is_in_time && problem->nonlinear && !problem_is_system(problem) &&
           relative > limit.most_stalled_in_u &&
           far < pow(fmax(c->ladder->ratio, 2), limit.resolved) * near && has_wind(problem);
}

/* `guess` is the part of the error that rests on gaps that have stalled. */
static bool is_mere_guess(double relative, double error, double guess, double most) {
    return guess > 0 && relative * fmin(guess / error, 1) > most;
}

static void withhold(Finding *f, double *error, const char *what, bool has_stalled) {
    *error = MISSING;
    if (!f->unknown) {
        f->unknown = what;
        f->has_stalled = has_stalled;
    }
}

bool estimate_on_ladder(Scope *scope, const Solution *own, const Ladder *ladder, int state,
                        Finding *f) {
    const Problem *problem = own->task->problem;
    const int groups = own->result ? problem->unknown_count : 0;
    WORK_SCOPE(work, scope);
    Comparison c;
    RelativeErrors relative;
    double of_group[MAX_UNKNOWNS] = {0};
    double guess_of_group[MAX_UNKNOWNS] = {0}, *guess = NEW(&work, double, own->count);
    bool spoils_all = false;
    *f = (Finding){
        .estimate = {.of_u = groups ? 0 : MISSING, .of_values = NEW(scope, double, own->count)}};
    if (failed(scope) || !compare(&work, own, ladder, state, &c) ||
        !estimate_values(&work, &c, f->estimate.of_values, guess))
        return false;
    for (int g = 0; g < groups; g++) {
        const Extrapolation e = extrapolate_group(&c, g);
        of_group[g] = error_of_group(&c, g, e) +
                      ladder->step_factor * distance_of_group(problem, &c.of_steps, g).gap;
        guess_of_group[g] = e.has_stalled ? error_by(e, 0) / gain_over_finest(&c) : 0;
        f->estimate.of_u = hypot(f->estimate.of_u, of_group[g]);
    }
    if (!rate_estimate(scope, &c.own, &c.near, of_group, false, &f->estimate, &relative))
        return false;
    for (int g = 0; g < groups; g++) {
        const bool is_lost = may_be_wiped_out(&c, g) ||
                             may_have_false_shock(&c, g, relative.of_group[g]) ||
                             is_mere_guess(relative.of_group[g], of_group[g], guess_of_group[g],
                                           limit.most_stalled_in_u);
        if (is_lost || relative.of_group[g] > limit.most) {
            withhold(f, &f->estimate.of_u, problem->unknown[g], is_lost);
            spoils_all = true;
        }
    }
    for (int k = 0; k < own->count; k++) {
        const bool is_lost = is_mere_guess(relative.of_values[k], f->estimate.of_values[k],
                                           guess[k], limit.most_stalled);
        if (!spoils_all && !is_lost && !(relative.of_values[k] > limit.most))
            continue;
        withhold(f, &f->estimate.of_values[k], value_name(scope, own, k), is_lost);
        /* A probe reads u itself, and may see a layer that lies between the nodes of the norm. */
        f->estimate.of_u = k < own->probe_values ? MISSING : f->estimate.of_u;
    }
    return !failed(scope);
}
