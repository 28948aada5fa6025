#include "linear/monitor.h"

#include "base/machine.h"
#include "linalg/vector.h"

#include <float.h>
#include <stdlib.h>

/* Shares of the reference, which is |b|, unless they say otherwise. */
static const struct {
    double worst_roundoff; /* a residual that rounding holds above this shows a nearly singular
                                 system */
    double has_size;       /* below this, u has its size, so the rounding error can be measured */
    double near_roundoff;  /* below this, rounding may spoil the rates */
    /* A recurrence may have left the true residual behind below this share of the rounding error,
     * or if that is not known, of the reference. */
    double drift_of_noise, drift;
    /* Within this factor of the target the error is watched; it is also the most by which the
     * target is lowered at once. */
    double near_target;
    /* The growth of the logarithm of the residual in each iteration: above the first there is no
     * progress, and above the second the iteration diverges. */
    double stagnant_growth, divergent_growth;
    double improving_rate;        /* of the changes of u, at which an iteration still gains */
    double promised_share;        /* of a residual that is mostly rounding error */
    double usual_noise;           /* of the bound on the rounding error, which adds up magnitudes */
    double near_miss, retry_gain; /* of the target; and what another try must then gain */
    /* Over-relaxation and long recurrences amplify the rounding error by up to this. */
    double amplification;
} limit = {.worst_roundoff = 1e-2,
           .has_size = 1e-3,
           .near_roundoff = 1e-11,
           .drift_of_noise = 0.05,
           .drift = 1e-14,
           .near_target = 1e3,
           .stagnant_growth = -1e-4,
           .divergent_growth = 0.1,
           .improving_rate = 0.5,
           .promised_share = 0.5,
           .usual_noise = 0.25,
           .near_miss = 3,
           .retry_gain = 0.7,
           .amplification = 50};

enum { ROUNDINGS_OF_U = 64 }; /* no solver is asked for a smaller error */

const char *status_name(Status status) {
    static const char *const names[] = {"running",        "converged",  "roundoff", "completed",
                                        "max-iterations", "stagnated",  "diverged", "breakdown",
                                        "interrupted",    "unresolved", "error",    "slow"};
    return names[status];
}

double allowed_error(Limits limits, Accuracy accuracy) {
    const double scale = limits.error_by_size ? accuracy.size : accuracy.variation;
    return fmax(fmax(limits.error_share * scale, limits.error_floor),
                ROUNDINGS_OF_U * DBL_EPSILON * accuracy.size);
}

static bool has_operator(const Monitor *m) {
    return m->a && m->a->kind;
}

static double noise_of(const Monitor *m, const double *u) {
    if (m->measure_noise)
        return m->measure_noise(m->noise_context);
    return has_operator(m) ? operator_noise(m->a, u, m->b) : 0;
}

static double work_units(const Monitor *m) {
    if (m->a && m->operations == 0)
        return 0;
    return has_operator(m) ? m->operations / operator_operations(m->a) : MISSING;
}

static void stop(Monitor *m, Status status, const char *cause) {
    m->status = status;
    m->cause = cause;
}

void monitor_record_past(Monitor *m, double residual, double error) {
    PastResidual *history =
        scope_grow(m->scope, m->history, (size_t)m->iteration + 1, &m->capacity, sizeof *history);
    if (!history) {
        stop(m, STATUS_BREAKDOWN, NULL);
        return;
    }
    m->history = history;
    history[++m->iteration] = (PastResidual){residual, m->exponent, m->operations};
    if (residual <= monitor_past(m, m->halved_at) / 2) {
        m->halving_time = m->iteration - m->halved_at;
        m->halved_at = m->iteration;
    }
    const Progress progress = {.iteration = m->iteration,
                               .planned = m->limits.exactly ? m->limits.iterations : 0,
                               .residual = ldexp(residual, m->exponent),
                               .target = ldexp(m->target, m->exponent),
                               .ratio = m->iteration ? residual / monitor_past(m, m->iteration - 1)
                                                     : MISSING,
                               .relative = m->reference > 0 ? residual / m->reference : residual,
                               .work_units = work_units(m),
                               .step_max = m->step_max,
                               .error = error};
    const double start = seconds_now();
    if (m->observer.row)
        m->observer.row(m->observer.context, &progress);
    m->observer_seconds += seconds_now() - start;
}

bool monitor_samples(const Monitor *m, double residual) {
    return m->settling.place && !m->limits.exactly &&
           (m->limits.error_share > 0 || residual <= limit.near_target * m->target);
}

static double error_excess(const Monitor *m) {
    Limits limits = m->limits;
    limits.error_floor = ldexp(limits.error_floor, -m->exponent);
    return limits.error_share > 0 && m->rhs_norm > 0
               ? m->settling.accuracy.error / allowed_error(limits, m->settling.accuracy)
               : 0;
}

/* Lowers the target if the residual has met it too soon. */
static void watch_error(Monitor *m, int iteration, double residual, const double *u) {
    if (iteration == m->settled_at)
        return;
    m->settled_at = iteration;
    if (!monitor_samples(m, residual)) {
        settling_forget(&m->settling);
        return;
    }
    settling_take(&m->settling, u, residual);
    if (residual <= m->limits.tolerance * m->reference && residual > 0)
        m->target = error_excess(m) > 1 ? residual / fmin(2 * error_excess(m), limit.near_target)
                                        : m->limits.tolerance * m->reference;
}

static double error_of(Monitor *m, const double *u) {
    if (!m->exponent)
        return m->observer.error_of(m->observer.context, u);
    if (!m->true_u && !(m->true_u = NEW(m->scope, double, m->a->size)))
        return MISSING;
    vector_ldexp(m->true_u, u, m->exponent, m->a->size);
    return m->observer.error_of(m->observer.context, m->true_u);
}

void monitor_record(Monitor *m, double residual, const double *u) {
    watch_error(m, m->iteration + 1, residual, u);
    const double start = seconds_now(), error = m->observer.error_of ? error_of(m, u) : MISSING;
    m->observer_seconds += seconds_now() - start;
    monitor_record_past(m, residual, error);
}

bool monitor_rescale(Monitor *m, double *u) {
    /* The squares of 2^200 leave a factor of 1e188 for the operator's units and for one step. */
    enum { WIDEST_EXPONENT = 200 };
    const double size = fmax(monitor_residual(m), m->rhs_norm);
    if (size == 0 || !isfinite(size) || abs(ilogb(size)) <= WIDEST_EXPONENT)
        return false;
    const int shift = -ilogb(size);
    if (!m->scaled_b && !(m->scaled_b = NEW(m->scope, double, m->a->size)))
        return false;
    vector_ldexp(m->scaled_b, m->b, shift, m->a->size);
    vector_ldexp(u, u, shift, m->a->size);
    m->b = m->scaled_b;
    m->exponent -= shift;
    double *const norms[] = {&m->rhs_norm, &m->reference, &m->target, &m->noise, &m->verified};
    for (int k = 0; k < COUNT_OF(norms); k++)
        *norms[k] = ldexp(*norms[k], shift);
    settling_rescale(&m->settling, shift);
    return true;
}

void monitor_start_over(Monitor *m, double *u, size_t size) {
    vector_zero(u, size);
    m->history[m->iteration] = (PastResidual){m->rhs_norm, m->exponent, m->operations};
}

void monitor_note(const Monitor *m, const char *text) {
    if (m->observer.note)
        m->observer.note(m->observer.context, text);
}

void monitor_start(Monitor *m, double reference, double residual, const double *u) {
    m->rhs_norm = reference;

    m->reference = m->true_reference = reference > 0 ? reference : residual;
    m->target = m->limits.tolerance * m->reference;
    m->iteration = m->settled_at = -1;
    m->step_max = MISSING;
    monitor_record(m, residual, u);
}

/* What the residual and the count alone decide. */
static Status verdict(const Monitor *m, int iteration, double residual) {
    const bool was_growing =
        iteration && monitor_past(m, iteration - 1) > DIVERGENCE * m->reference;
    if (!isfinite(ldexp(residual, m->exponent)))
        return isnan(residual) && !was_growing ? STATUS_BREAKDOWN : STATUS_DIVERGED;
    if (residual <= m->target && !m->limits.exactly)
        return STATUS_CONVERGED;
    if (iteration >= m->cap)
        return m->limits.exactly ? STATUS_COMPLETED : STATUS_MAX_ITERATIONS;
    if (interrupted(m->scope))
        return STATUS_INTERRUPTED;
    if (!m->limits.exactly && residual > DIVERGENCE * fmax(monitor_past(m, 0), m->reference))
        return STATUS_DIVERGED;
    return STATUS_RUNNING;
}

void monitor_resume(Monitor *m, int default_cap, int window, double slowest_rate) {
    if (failed(m->scope))
        return;
    m->first_iteration = m->halved_at = m->iteration;
    m->cap = m->limits.iterations >= 0 ? m->limits.iterations : m->iteration + default_cap;
    m->window = window;
    m->slowest_rate = slowest_rate;
    m->verified = 0;
    stop(m, verdict(m, m->iteration, monitor_residual(m)), NULL);
}

void monitor_count(Monitor *m, double operations) {
    m->operations += operations;
    m->last_operations = operations;
}

/* Compares the last window of residuals with the one before, by their geometric means. */
static Status trend(const Monitor *m, int iteration, double residual) {
    const int done = iteration - m->first_iteration;
    if (m->limits.exactly)
        return STATUS_RUNNING;
    const int span = (int)(3 / (1 - m->slowest_rate)); /* long enough for that rate to show */
    if (m->slowest_rate > 0 && done > span + 1 &&
        residual > pow(m->slowest_rate, span) * monitor_past(m, iteration - span))
        return STATUS_SLOW;
    if (done % m->window || done < 2 * m->window)
        return STATUS_RUNNING;
    double growth = log(residual / monitor_past(m, iteration - m->window));
    for (int k = iteration - m->window + 1; k < iteration; k++)
        growth += log_residual(m->history[k]) - log_residual(m->history[k - m->window]);
    growth /= m->window;
    if (growth < limit.stagnant_growth)
        return STATUS_RUNNING;
    return growth > limit.divergent_growth && residual > monitor_past(m, 0) ? STATUS_DIVERGED
                                                                            : STATUS_STAGNATED;
}

/* Stops if the residual is within a factor of its rounding error. */
static bool stop_at_noise(Monitor *m, double factor, const double *u) {
    m->noise = noise_of(m, u);
    m->next_noise = m->iteration + 1 + m->iteration / 8;
    if (!(monitor_residual(m) <= factor * m->noise) || m->limits.exactly)
        return false;
    /* The rounding error of a few large rows hides the others, which may still be improving. */
    if (factor <= 1 && error_excess(m) > 1 && m->settling.rate < limit.improving_rate)
        return false;
    if (monitor_residual(m) <= m->limits.tolerance * m->reference)
        stop(m, STATUS_CONVERGED, NULL);
    else if (monitor_residual(m) <= limit.worst_roundoff * m->reference)
        stop(m, STATUS_ROUNDOFF, NULL);
    else
        stop(m, STATUS_STAGNATED,
             "rounding errors swamp the residual; the system is singular, or nearly so");
    return true;
}

void monitor_fail(Monitor *m, Status status, const char *cause, const double *u) {
    const double factor = status == STATUS_SLOW ? 2 : limit.amplification;
    if (m->status != STATUS_RUNNING || stop_at_noise(m, factor, u))
        return;
    if (!m->limits.exactly || monitor_residual(m) > factor * m->noise)
        stop(m, status, cause);
}

/* A cycle gains a steady factor. If that promised a much smaller residual, the rest is rounding
 * error; and if the rest is above the target, more cycles are in vain. Only `auto` asks. */
static bool has_left_its_rate(const Monitor *m) {
    if (!(m->slowest_rate > 0) || m->iteration - m->first_iteration < 3)
        return false;
    const double last = monitor_past(m, m->iteration - 1);
    const double promised = last * (last / monitor_past(m, m->iteration - 2));
    return promised < limit.promised_share * monitor_residual(m) &&
           monitor_residual(m) > hypot(promised, m->target);
}

void monitor_check(Monitor *m, double residual, const double *u) {
    monitor_record(m, residual, u);
    if (failed(m->scope))
        return;
    stop(m, verdict(m, m->iteration, residual),
         isfinite(residual) ? NULL : "the residual is no longer a finite number");
    if (m->status != STATUS_RUNNING || m->limits.exactly)
        return;
    const bool stalled = m->iteration - m->halved_at >= max_int(2, 2 * m->halving_time);
    if (stalled && m->iteration >= m->next_noise && stop_at_noise(m, 1, u))
        return;
    if (!stalled && has_left_its_rate(m) && stop_at_noise(m, limit.usual_noise, u))
        return;
    const Status status = trend(m, m->iteration, residual);
    if (status != STATUS_RUNNING)
        monitor_fail(m, status, NULL, u);
}

/* An estimate below this may have left the true residual behind. */
static double doubtful_level(const Monitor *m) {
    const double drift = m->noise > 0 ? limit.drift_of_noise * m->noise
                                      : limit.drift * fmax(m->reference, monitor_past(m, 0));
    return fmax(m->limits.exactly ? 0 : m->target, drift);
}

bool monitor_estimate(Monitor *m, double estimate, const double *u) {
    const int next = m->iteration + 1;
    /* Once u has its size, learn how far the true residual can fall. */
    if (m->noise == 0 && estimate < limit.has_size * m->reference && m->rows_differ)
        m->noise = noise_of(m, u);
    watch_error(m, next, estimate, u);
    if (estimate <= doubtful_level(m) || verdict(m, next, estimate) != STATUS_RUNNING ||
        trend(m, next, estimate) != STATUS_RUNNING)
        return false;
    monitor_record(m, estimate, u);
    return !failed(m->scope);
}

void monitor_verify(Monitor *m, double estimate, double residual, const double *u) {
    const bool claimed = estimate <= doubtful_level(m);
    const double before = m->verified;
    monitor_check(m, residual, u);
    if (m->status != STATUS_RUNNING || !claimed)
        return;
    /* A near miss gets one more try, from the true residual. */
    m->verified = residual;
    if ((before > 0 || residual > limit.near_miss * m->target || m->limits.exactly) &&
        stop_at_noise(m, 1, u))
        return;
    if (before > 0 && residual > limit.retry_gain * before && !m->limits.exactly)
        monitor_fail(m, STATUS_STAGNATED,
                     "the true residual does not follow the method's own estimate", u);
}

/* The operations for each unknown that halve the error. */
static double cost_of_halving(const Monitor *m, Rates rates, bool stationary) {
    const double rho = stationary ? rates.asymptotic : rates.mean,
                 operations = stationary
                                  ? m->last_operations
                                  : m->history[rates.iterations].operations / rates.iterations;
    return rho < 1 && m->a ? -M_LN2 / log(rho) * operations / (double)m->a->unknowns : MISSING;
}

Outcome monitor_outcome(Monitor *m, const double *u, bool stationary) {
    const Accuracy seen = m->settling.accuracy;
    Outcome out = {.status = m->status,
                   .cause = m->cause,
                   .iterations = m->iteration,
                   .residual = ldexp(monitor_residual(m), m->exponent),
                   .reference = m->true_reference,
                   .accuracy = {.error = ldexp(seen.error, m->exponent),
                                .variation = ldexp(seen.variation, m->exponent),
                                .size = ldexp(seen.size, m->exponent)},
                   .first_gain = m->settling.first_gain,
                   .has_rhs = m->rhs_norm > 0,
                   .rows_differ = m->rows_differ,
                   .rates = no_rates(),
                   .work_units = work_units(m),
                   .g_eff = MISSING};
    if (!m->iteration || !(m->history[0].mantissa > 0))
        return out;
    /* Measuring the rounding error costs a pass, so a run that has met a usual tolerance goes
     * without. */
    if (m->iteration > 1 &&
        (m->status == STATUS_COMPLETED || monitor_residual(m) < limit.near_roundoff * m->reference))
        m->noise = noise_of(m, u);
    out.rates = rates_of_history(m->history, m->iteration,
                                 log_residual((PastResidual){m->noise, m->exponent, 0}));
    out.g_eff = cost_of_halving(m, out.rates, stationary);
    return out;
}
