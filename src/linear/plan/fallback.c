#include "linear/plan/fallback.h"

#include "base/text.h"

/* An iterate whose residual has grown so much is a worse start than zero. */
static const double blown_up = 1e3;

static bool has_stalled(const Monitor *m) {
    const bool failed_here = m->status == STATUS_SLOW ||
                             (m->status >= STATUS_MAX_ITERATIONS && m->status <= STATUS_BREAKDOWN);
    const bool has_iterations_left =
        m->limits.iterations < 0 || m->iteration < m->limits.iterations;
    return failed_here && has_iterations_left && !failed(m->scope);
}

void run_attempts(const Attempts *attempts, Monitor *m, double *u, size_t size, bool zero) {
    attempts->run(attempts->context, m, u, zero);
    while (has_stalled(m) && attempts->has_next(attempts->context)) {

        if (!(monitor_residual(m) < blown_up * monitor_past(m, 0)))
            monitor_start_over(m, u, size);
        const char *next = attempts->move_on(attempts->context);
        if (!next)
            return;
        monitor_note(m, text_format(m->scope, "auto: %s after %d iterations; moving to %s",
                                    status_name(m->status), m->iteration, next));
        attempts->run(attempts->context, m, u, false);
    }
}
