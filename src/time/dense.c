#include "time/dense.h"

#include "linalg/vector.h"
#include "time/corrector.h"

bool dense_take(Dense *d) {
    const March *m = d->march;
    Stages *s = m->stepping.stages;
    double *spare = d->room[0] ? d->room[0] : NEW(s->scope, double, s->state_size);
    if (!spare)
        return false;
    /* A slope does not carry over a switch, and that of a rough start says little of the step. */
    *d = (Dense){.march = d->march,
                 .t = {m->trial.t, m->now.t},
                 .y = {m->trial.y, m->now.y},
                 .slope = {m->trial.last_step > 0 ? d->slope[1] : NULL, spare},
                 .room = {d->room[1], spare}};
    vector_copy(spare, m->now.slope, s->state_size);
    if (m->steps && is_stiffly_accurate(m->options.stepper))
        return true;
    if (s->has_constraints ||
        !solve_stage(s, m->now.t - (m->steps ? m->stepping.margin : 0), 0, m->now.y, spare))
        d->slope[1] = NULL;
    return !failed(s->scope);
}

/* Hermite's cubic is y0 + s rise + s (1 - s) ((1 - s) a - s b), where a and b are what h times the
 * slopes at the ends exceed the rise by. With a = -b it is a parabola. */
double dense_at(const Dense *d, double s, double *y, double *slope) {
    const double h = d->t[1] - d->t[0];
    const bool is_curved = dense_is_cubic(d) && d->slope[1];
    for (size_t i = 0; i < d->march->stepping.stages->state_size; i++) {
        const double rise = d->y[1][i] - d->y[0][i];
        const double b = is_curved ? h * d->slope[1][i] - rise : 0;
        const double a = is_curved && d->slope[0] ? h * d->slope[0][i] - rise : -b;
        y[i] = d->y[0][i] + s * (rise + (1 - s) * ((1 - s) * a - s * b));
        slope[i] = (rise + (1 - s) * (1 - 3 * s) * a - s * (2 - 3 * s) * b) / h;
    }
    return d->t[0] + s * h;
}
