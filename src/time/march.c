#include "time/march.h"

#include "expr/interval.h"
#include "linalg/vector.h"
#include "time/corrector.h"
#include "time/spectrum.h"

#include <float.h>
#include <limits.h>

enum { MOST_REFUSALS = 60, PATIENCE = 20000 };

/* The elementary step controller (Hairer, Norsett and Wanner, II.4). */
static const struct {
    double safety, min_factor, max_growth, after_failure;
    double keep_from,
        keep_to;    /* a step stays as it is between these factors, and keeps its matrix */
    double stretch; /* by which a step may grow to land on a wanted time */
    double first_step,
        tiny_step; /* shares of the run: the first step, and one that draws a warning */
    double first_roundings, least_roundings; /* of t, in the first step and in any */
    double stable_share;                     /* of an explicit method's limit */
    /* The growth of a mode over a step: at a tolerance of 1, the most that an L-stable method of
     * order 4 follows; and from which an old Jacobian is renewed. */
    double most_growth, stale_growth;
} control = {.safety = 0.85,
             .min_factor = 0.1,
             .max_growth = 5,
             .after_failure = 0.25,
             .keep_from = 0.9,
             .keep_to = 1.4,
             .stretch = 1.05,
             .first_step = 1e-4,
             .tiny_step = 1e-7,
             .first_roundings = 1e3,
             .least_roundings = 100,
             .stable_share = 0.9,
             .most_growth = 6,
             .stale_growth = 0.15};

static const struct {
    double fixed_stage;              /* the tolerance of a stage under fixed steps */
    double stage_share, least_stage; /* and under adaptive ones, as a share of theirs */
    double margin;                   /* of t: how far stages keep from a switch */
    double on_step;    /* of a fixed step: a time that is so near to its end is at it */
    double blown_up;   /* the growth of the changes beyond the stability limit */
    double undershoot; /* of the range: quadratic elements dip by up to 1/8 at a step */
} limit = {.fixed_stage = 1e-9,
           .stage_share = 1e-2,
           .least_stage = 1e-13,
           .margin = 1e-13,
           .on_step = 1e-6,
           .blown_up = 1e3,
           .undershoot = 0.15};

static Moment moment_create(Scope *scope, size_t size, const Stepper *stepper) {
    return (Moment){.y = NEW(scope, double, size),
                    .slope = NEW(scope, double, size),
                    .before = stepper->is_bdf2 ? NEW(scope, double, size) : NULL};
}

/* The first step leads from `now` to `trial`. */
static Past *past_create(Scope *scope, const March *m) {
    Past *past = NEW(scope, Past, 1);
    if (past)
        *past = (Past){{m->trial.y, m->now.y}, .count = 2};
    for (int j = 2; past && j < PAST_STATES; j++)
        past->y[j] = NEW(scope, double, m->stepping.stages->size);
    return past;
}

static bool check_stability(March *m) {
    Stages *s = m->stepping.stages;
    const Stepper *stepper = m->options.stepper;
    m->stable_step = HUGE_VAL;
    if (!stepper_is_explicit(stepper))
        return true;
    if (s->has_constraints)
        return refuse(
            s->scope,
            "%s is explicit, so it needs the same rate in every equation; use --stepper auto",
            stepper->choice.name);
    m->stable_step = stability_limit(s, stepper, m->start, m->now.y);
    if (m->fixed_step == 0 && m->stable_step == 0)
        return refuse(s->scope,
                      "no step of %s is stable for an undamped wave; use --stepper auto or rk4",
                      stepper->choice.name);
    if (m->fixed_step > m->stable_step)
        warn(s->scope, "the step %.4g is beyond the stability limit of %s, which is about %.4g",
             m->fixed_step, stepper->choice.name, m->stable_step);
    return !failed(s->scope);
}

March *march_create(Stages *s, MarchOptions options, const double *y) {
    Scope *scope = s->scope;
    const Problem *problem = s->discrete->model.problem;
    const double start = problem->evolution.start, end = problem->evolution.end;
    March *m = NEW(scope, March, 1);
    if (!m)
        return NULL;
    *m = (March){.stepping = {.stages = s,
                              .stepper = options.stepper,
                              .slopes = vectors_create(scope, MAX_STAGES, s->state_size),
                              .base = NEW(scope, double, s->state_size)},
                 .options = options,
                 .start = start,
                 .end = end,
                 .fixed_step = options.steps ? (end - start) / options.steps : options.dt,
                 .next_step = fmax(control.first_step * (end - start),
                                   control.first_roundings * DBL_EPSILON * fabs(start)),
                 .now = moment_create(scope, s->state_size, options.stepper),
                 .trial = moment_create(scope, s->state_size, options.stepper),
                 .error = NEW(scope, double, s->state_size),

                 .status = STATUS_RUNNING};
    if (options.dt > 0 && (end - start) / options.dt > INT_MAX) {
        refuse(scope,
               "dt = %g needs %.3g steps, which is more than the limit of %d; check its "
               "unit, or leave it out for steps that adapt",
               options.dt, (end - start) / options.dt, INT_MAX);
        return NULL;
    }
    if (m->fixed_step == 0 && !has_embedded_method(options.stepper)) {
        m->middle = moment_create(scope, s->state_size, options.stepper);
        m->rough = moment_create(scope, s->state_size, options.stepper);
    }
    if (m->fixed_step > 0 && options.stepper->is_bdf2 && s->is_fixed && s->order == 1)
        m->stepping.past = past_create(scope, m);
    if (m->fixed_step == 0 && problem->evolution.changes)
        find_peaks_in_time(scope, problem, &m->pulses);
    if (failed(scope) || !switches_create(scope, problem->pool, &m->switches))
        return NULL;
    s->tolerance = m->fixed_step > 0
                       ? limit.fixed_stage
                       : fmax(limit.stage_share * options.tolerance, limit.least_stage);
    m->stepping.margin =
        m->switches.count && m->fixed_step == 0 ? limit.margin * fmax(fabs(start), fabs(end)) : 0;
    m->now.t = start;
    vector_copy(m->now.y, y, s->state_size);
    scales_start(&m->scales, s, start, y);
    m->next_time = m->is_at_wanted_time = options.time_count && options.times[0] <= start;
    return check_stability(m) ? m : NULL;
}

double *march_earlier_state(const March *m) {
    if (!m->stepping.past)
        return m->now.before;
    return m->stepping.past->y[m->stepping.past->y[0] == m->now.y];
}

void march_resume(March *m) {
    const MarchOptions *o = &m->options;
    m->first_step = m->steps;
    m->trial.t = m->now.t - m->now.last_step;
    if (m->stepping.past && m->now.last_step > 0) {
        m->stepping.past->y[0] = m->now.y;
        m->stepping.past->y[1] = m->trial.y;
    }
    for (m->next_time = 0; m->next_time < o->time_count && o->times[m->next_time] <= m->now.t;)
        m->next_time++;
    m->is_at_wanted_time = m->next_time && o->times[m->next_time - 1] == m->now.t;
    scales_try(&m->scales, m->now.t, m->now.y);
}

static bool stop(March *m, Status status, const char *cause) {
    m->status = status;
    m->cause = cause;
    return false;
}

static double next_landing(const March *m) {
    return m->next_time < m->options.time_count ? fmin(m->options.times[m->next_time], m->end)
                                                : m->end;
}

/* While all is still at rest there is no variation, so a first try gives the scale. */
static bool step_to(March *m, const Moment *from, Moment *to, double *error) {
    Stages *s = m->stepping.stages;
    const double tolerance = s->tolerance;
    if (is_at_rest(&m->scales) && !s->is_fixed) {
        s->tolerance = HUGE_VAL;
        const bool has_scale = take_step(&m->stepping, from, to, NULL);
        s->tolerance = tolerance;
        if (has_scale)
            scales_try(&m->scales, to->t, to->y);
    }
    return take_step(&m->stepping, from, to, error);
}

static bool take_fixed_step(March *m) {
    const Stages *s = m->stepping.stages;
    const double h = m->fixed_step,
                 on_grid = m->start + h * (floor((m->now.t - m->start) / h + limit.on_step) + 1);
    m->trial.t = on_grid < next_landing(m) - limit.on_step * h ? on_grid : next_landing(m);
    const bool solved = step_to(m, &m->now, &m->trial, NULL);
    if (interrupted(s->scope))
        return stop(m, STATUS_INTERRUPTED, NULL);
    if (h > m->stable_step) {
        vector_mix(m->error, 1, m->trial.y, -1, m->now.y, s->size);
        const double change = vector_max(m->error, s->size);
        m->first_change = m->first_change > 0 ? m->first_change : change;
        if (!solved || !(change <= limit.blown_up * m->first_change))
            return stop(
                m, STATUS_DIVERGED,
                "the step is beyond the stability limit; take more steps, or use --stepper auto");
    }
    const Peak *peak =
        solved && !m->has_warned ? skipped_peak(&m->scales, m->now.y, m->trial.y) : NULL;
    if (peak)
        warn(s->scope,
             "at t = %.6g a step passes over a narrow peak of the equation, near %s = %.6g; take "
             "more steps, or let them adapt",
             m->now.t, s->discrete->model.problem->unknown[peak->field], peak->at);
    m->has_warned |= peak != NULL;
    return solved || stop(m, STATUS_DIVERGED,
                          "the next step has no solution: the solution may blow up, or the step "
                          "may be too long");
}

/* The error of a step to trial.t over what is allowed: embedded, or from two halves. */
static double try_step(March *m) {
    Stages *s = m->stepping.stages;
    const Stepper *stepper = m->options.stepper;
    m->rough.t = m->trial.t;
    m->middle.t = (m->now.t + m->trial.t) / 2;
    if (has_embedded_method(stepper)) {
        if (!step_to(m, &m->now, &m->trial, m->error))
            return MISSING;
        if (s->order == 1)
            filter_error(s, m->error);
    } else {
        if (!step_to(m, &m->now, &m->rough, NULL) ||
            !take_step(&m->stepping, &m->now, &m->middle, NULL) ||
            !take_step(&m->stepping, &m->middle, &m->trial, NULL))
            return MISSING;
        const double share = 1 / (ldexp(1, stepper->order) - 1);
        vector_mix(m->error, share, m->trial.y, -share, m->rough.y, s->state_size);
    }
    if (skipped_peak(&m->scales, m->now.y, m->trial.y))
        return MISSING;
    scales_try(&m->scales, m->trial.t, m->trial.y);
    const double of_rate =
        s->order == 2 ? (m->trial.t - m->now.t) * weighted_max(s, m->error + s->size) : 0;
    return fmax(weighted_max(s, m->error), of_rate) / m->options.tolerance;
}

/* An L-stable step that is too long damps what should grow, however small that still is. */
static double longest_step(const March *m) {
    const double span = m->end - m->start;
    const bool has_data = m->stepping.stages->discrete->model.problem->evolution.changes;
    double longest = control.stable_share * (m->stable_step > 0 ? m->stable_step : span);
    if (m->growth > 0)
        longest = fmin(longest, control.most_growth * sqrt(sqrt(m->options.tolerance)) / m->growth);
    const double lax_stretch = 1.4; /* gives about 4 times the error */
    const double stretch = m->options.is_lax ? lax_stretch : 1;
    return fmin(longest, has_data ? stretch * span / STEPS_WITH_DATA : span);
}

/* By which the next step is to be longer than the last. */
static double step_factor(double error_ratio, int order, int rejections) {
    if (isnan(error_ratio))
        return control.after_failure;
    const double max_growth = rejections ? 1 : control.max_growth;
    return clamp(control.safety * pow(error_ratio, -1.0 / order), control.min_factor, max_growth);
}

static double next_pulse(const March *m, double t) {
    double next = HUGE_VAL;
    for (const Peak *p = m->pulses.peak; p < m->pulses.peak + m->pulses.count; p++)
        next = p->at > t + p->width / 4 ? fmin(next, p->at) : next;
    return next;
}

static void watch_pace(March *m) {
    Stages *s = m->stepping.stages;
    if (m->scales.growth > 0 && !stepper_is_explicit(m->options.stepper)) {
        if (!m->probe && (m->probe = NEW(s->scope, double, s->size))) {
            s->discrete->functions->randomise(s->discrete, 1, m->probe);
            for (size_t i = 0; !s->discrete->group && i < s->size; i++)
                m->probe[i] = m->probe[i] != 0;
        }
        /* A step that grows fast must not outrun what the probe has seen. */
        m->growth = 0;
        for (int k = m->next_step > 2 * m->now.last_step ? 8 : 1; m->probe && k; k--)
            m->growth = fmin(growth_of(s, m->probe), m->scales.growth);
        /* An old Jacobian may show a growth that is past. */
        if (!s->has_fixed_matrix && m->growth * m->now.last_step > control.stale_growth &&
            m->steps % 4 == 0)
            s->jacobian.a.kind = NULL;
    }
    const double done = (m->now.t - m->start) / (m->end - m->start);
    if (m->steps == PATIENCE && m->now.last_step < control.tiny_step * (m->end - m->start))
        warn(s->scope,
             "%d steps have covered %.2g%% of the time, and they are tiny; a test of u that "
             "switches to and fro must be smoothed, as by tanh",
             PATIENCE, 100 * done);
}

static bool take_adaptive_step(March *m) {
    const Stages *s = m->stepping.stages;
    const double t = m->now.t, landing = fmin(next_landing(m), next_pulse(m, t)),
                 margin = m->stepping.margin, longest = longest_step(m);
    const int order = m->options.stepper->order + !has_embedded_method(m->options.stepper);
    for (int refusals = 0; refusals < MOST_REFUSALS && !failed(s->scope) && !interrupted(s->scope);
         refusals++) {
        const double planned = fmin(m->next_step, longest),
                     reach = t + control.stretch * planned >= landing ? landing : t + planned;
        if (planned < control.least_roundings * DBL_EPSILON * fabs(t))
            break;
        const double change =
            -team_largest(s->scope, -next_switch(&m->switches, t + 4 * margin, reach));
        m->trial.t = change < reach - 8 * margin ? change : reach;
        const double h = m->trial.t - t, excess = try_step(m);
        const double factor = step_factor(excess, order, refusals);
        if (!(excess <= 1) || (h > control.keep_from * planned &&
                               (factor < control.keep_from || factor > control.keep_to)))
            m->next_step = h * factor;
        if (excess <= 1) {
            m->trial.last_step = change <= reach ? 0 : m->trial.last_step;
            return true;
        }
        m->rejected++;
    }
    if (interrupted(s->scope))
        return stop(m, STATUS_INTERRUPTED, NULL);
    return stop(m, STATUS_DIVERGED,
                "the steps have shrunk to nothing: the solution blows up here, leaves the range of "
                "its equation, or has a front that the cells do not resolve");
}

/* A little below 0 is an error of the method, and more is the solution's own way. */
static bool has_left_roots(March *m) {
    const Stages *s = m->stepping.stages;
    const Evolution *e = &s->discrete->model.problem->evolution;
    for (int k = 0; k < e->radicand_count; k++) {
        WORK_SCOPE(work, s->scope);
        double least = 0, most = 0;
        s->discrete->readings->reduce(
            &work, s->discrete, m->trial.y,
            &(Reduction){.kind = REDUCE_MINIMUM, .e = e->radicand[k], .place = whole_boundary()},
            NULL, &least);
        s->discrete->readings->reduce(
            &work, s->discrete, m->trial.y,
            &(Reduction){.kind = REDUCE_MAXIMUM, .e = e->radicand[k], .place = whole_boundary()},
            NULL, &most);
        m->least_radicand_time = least < m->radicand[k].low ? m->trial.t : m->least_radicand_time;
        m->radicand[k] = hull(m->radicand[k], (Interval){least, most});
    }
    for (int k = 0; k < e->radicand_count && m->trial.t >= next_landing(m); k++)
        if (m->radicand[k].low < -limit.undershoot * m->radicand[k].high)
            return true;
    return false;
}

bool march_on(March *m) {
    const Stages *s = m->stepping.stages;
    if (m->now.t >= m->end)
        return stop(m, STATUS_COMPLETED, NULL);
    if (interrupted(s->scope))
        return stop(m, STATUS_INTERRUPTED, NULL);
    if (!(m->fixed_step > 0 ? take_fixed_step(m) : take_adaptive_step(m)))
        return false;
    const bool is_checked = m->stepping.past && m->now.last_step > 0; /* by correct_stage */
    if (!is_checked && !isfinite(vector_norm(m->trial.y, s->size)))
        return stop(m, STATUS_DIVERGED, "the solution blows up");
    if (has_left_roots(m))
        return stop(
            m, STATUS_DIVERGED,
            text_format(
                s->scope,
                "the solution has left the range of its equation: the argument of a root was well "
                "below 0 at t = %.3g; check the first state, or write abs() or max() in the root",
                m->least_radicand_time));
    const Moment old = m->now;
    m->now = m->trial;
    m->trial = old;
    m->steps++;
    /* With fixed steps on a fixed equation, the weights only set how far a solver goes. */
    if (m->fixed_step == 0 || !s->is_fixed || m->steps % 16 == 1)
        scales_take(&m->scales, m->now.t, m->now.y);
    if (m->fixed_step == 0)
        watch_pace(m);

    m->is_at_wanted_time = m->next_time < m->options.time_count && m->now.t >= next_landing(m);
    m->next_time += m->is_at_wanted_time;
    return true;
}

void march_end_at(March *m, double t, const double *y) {
    m->end = m->now.t = t;
    m->is_at_wanted_time = m->options.time_count;
    if (y != m->now.y)
        vector_copy(m->now.y, y, m->stepping.stages->state_size);
}
