#include "time/march.h"

#include "base/numeric.h"
#include "linalg/vector.h"

enum { LEAST_STEPS_WITH_DATA = 50, MOST_REFUSALS = 60 };

static Moment moment_create(Scope *scope, size_t size) {
    return (Moment){.y = NEW(scope, double, size),
                    .slope = NEW(scope, double, size),
                    .before = NEW(scope, double, size)};
}

static void widen_ranges(const March *m, const Moment *at, double *low, double *high) {
    Stages *s = m->stepping.stages;
    Scope work = scope_beside(s->scope);
    FieldRange range;
    for (size_t i = 0; m->group && i < s->size; i++) {
        low[m->group[i]] = fmin(low[m->group[i]], at->y[i]);
        high[m->group[i]] = fmax(high[m->group[i]], at->y[i]);
    }
    if (!m->group && s->now->kind->range(&work, s->now, at->y, &range)) {
        low[0] = fmin(low[0], range.min);
        high[0] = fmax(high[0], range.max);
    }
    scope_free(&work);
}

/* One over the variation so far, with this state; but no less than rounding leaves. */
static void set_weights(const March *m, const Moment *at) {
    const Stages *s = m->stepping.stages;
    double low[MAX_GROUPS], high[MAX_GROUPS], weight[MAX_GROUPS], largest = 0;
    for (int g = 0; g < MAX_GROUPS; g++) {
        low[g] = m->low[g];
        high[g] = m->high[g];
    }
    widen_ranges(m, at, low, high);
    for (int g = 0; g < MAX_GROUPS; g++)
        largest = fmax(largest, fmax(high[g], -low[g]));
    for (int g = 0; g < MAX_GROUPS; g++) {
        const double noise = 200 * DBL_EPSILON * fmax(high[g], -low[g]) / s->tolerance;
        weight[g] = 1 / fmax(fmax(high[g] - low[g], noise), fmax(1e-12 * largest, 1e-100));
    }
    for (size_t i = 0; i < s->size; i++)
        s->weight[i] = s->weight[i] != 0 ? weight[m->group ? m->group[i] : 0] : 0;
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
    if (m->fixed_step > m->stable_step)
        warn(s->scope, "the step %.4g is beyond the stability limit of %s, which is about %.4g",
             m->fixed_step, stepper->choice.name, m->stable_step);
    return !failed(s->scope);
}

March *march_create(Stages *s, MarchOptions options, const double *y) {
    Scope *scope = s->scope;
    const Problem *problem = s->first->model.problem;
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
                 .next_step = fmax(1e-4 * (end - start), 1e3 * DBL_EPSILON * fabs(start)),
                 .now = moment_create(scope, s->state_size),
                 .trial = moment_create(scope, s->state_size),
                 .middle = moment_create(scope, s->state_size),
                 .rough = moment_create(scope, s->state_size),
                 .error = NEW(scope, double, s->state_size),
                 .group = s->first->group,
                 .status = STATUS_RUNNING};
    if (failed(scope) || !switches_create(scope, problem->pool, &m->switches))
        return NULL;
    s->tolerance = m->fixed_step > 0 ? 1e-9 : fmax(1e-2 * options.tolerance, 1e-13);
    m->stepping.margin =
        m->switches.count && m->fixed_step == 0 ? 1e-13 * fmax(fabs(start), fabs(end)) : 0;
    m->now.t = start;
    vector_copy(m->now.y, y, s->state_size);
    for (int g = 0; g < MAX_GROUPS; g++) {
        m->low[g] = HUGE_VAL;
        m->high[g] = -HUGE_VAL;
    }
    widen_ranges(m, &m->now, m->low, m->high);
    set_weights(m, &m->now);
    m->next_time = m->is_at_wanted_time = options.time_count && options.times[0] <= start;
    return check_stability(m) ? m : NULL;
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
    bool is_at_rest = false;
    for (int g = 0; g < MAX_GROUPS; g++)
        is_at_rest |= m->low[g] == m->high[g];
    if (is_at_rest && !s->is_fixed) {
        s->tolerance = HUGE_VAL;
        const bool has_scale = take_step(&m->stepping, from, to, NULL);
        s->tolerance = tolerance;
        if (has_scale)
            set_weights(m, to);
    }
    return take_step(&m->stepping, from, to, error);
}

static bool take_fixed_step(March *m) {
    const Stages *s = m->stepping.stages;
    const double h = m->fixed_step,
                 on_grid = m->start + h * (floor((m->now.t - m->start) / h + 1e-6) + 1);
    m->trial.t = on_grid < next_landing(m) - 1e-6 * h ? on_grid : next_landing(m);
    const bool solved = step_to(m, &m->now, &m->trial, NULL);
    if (h > m->stable_step) {
        vector_mix(m->error, 1, m->trial.y, -1, m->now.y, s->size);
        const double change = vector_max(m->error, s->size);
        m->first_change = m->first_change > 0 ? m->first_change : change;
        if (!solved || !(change <= 1e3 * m->first_change))
            return stop(
                m, STATUS_DIVERGED,
                "the step is beyond the stability limit; take more steps, or use --stepper auto");
    }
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
    if (stepper->error[0] != 0) {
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
    set_weights(m, &m->trial);
    const double of_rate =
        s->order == 2 ? (m->trial.t - m->now.t) * weighted_max(s, m->error + s->size) : 0;
    return fmax(weighted_max(s, m->error), of_rate) / m->options.tolerance;
}

static bool take_adaptive_step(March *m) {
    const Stages *s = m->stepping.stages;
    const double t = m->now.t, span = m->end - m->start, landing = next_landing(m),
                 margin = m->stepping.margin;
    const double longest =
        fmin(0.9 * (m->stable_step > 0 ? m->stable_step : span),
             s->first->model.problem->evolution.changes ? span / LEAST_STEPS_WITH_DATA : span);
    const int order = m->options.stepper->order + (m->options.stepper->error[0] == 0);
    for (int refusals = 0; refusals < MOST_REFUSALS && !failed(s->scope) && !interrupted(s->scope);
         refusals++) {
        const double planned = fmin(m->next_step, longest),
                     reach = t + 1.05 * planned >= landing ? landing : t + planned;
        if (planned < 100 * DBL_EPSILON * fabs(t))
            break;
        const double change = next_switch(&m->switches, t + 4 * margin, reach);
        m->trial.t = change < reach - 8 * margin ? change : reach;
        const double h = m->trial.t - t, excess = try_step(m);
        const double factor =
            isnan(excess) ? 0.25
                          : fmin(fmax(0.85 * pow(excess, -1.0 / order), 0.1), refusals ? 1 : 5);
        /* A step that stays as it is keeps its matrix. */
        if (!(excess <= 1) || (h > 0.9 * planned && (factor < 0.9 || factor > 1.4)))
            m->next_step = h * factor;
        if (excess <= 1) {
            m->trial.last_step = change <= reach ? 0 : m->trial.last_step;
            return true;
        }
        m->rejected++;
    }
    return stop(m, interrupted(s->scope) ? STATUS_INTERRUPTED : STATUS_DIVERGED,
                "the steps have shrunk to nothing: the solution blows up here, or leaves the range "
                "of its equation");
}

bool march_on(March *m) {
    const Stages *s = m->stepping.stages;
    if (m->now.t >= m->end)
        return stop(m, STATUS_COMPLETED, NULL);
    if (interrupted(s->scope))
        return stop(m, STATUS_INTERRUPTED, NULL);
    if (!(m->fixed_step > 0 ? take_fixed_step(m) : take_adaptive_step(m)))
        return false;
    if (!isfinite(vector_norm(m->trial.y, s->size)))
        return stop(m, STATUS_DIVERGED, "the solution blows up");
    const Moment old = m->now;
    m->now = m->trial;
    m->trial = old;
    m->steps++;
    /* With fixed steps on a fixed equation, the weights only set how far a solver goes. */
    if (m->fixed_step == 0 || !s->is_fixed || m->steps % 16 == 1) {
        widen_ranges(m, &m->now, m->low, m->high);
        set_weights(m, &m->now);
    }
    m->is_at_wanted_time = m->next_time < m->options.time_count && m->now.t >= next_landing(m);
    m->next_time += m->is_at_wanted_time;
    return true;
}
