#include "linear/settling.h"

#include "base/team.h"

#include <string.h>

enum { SAMPLES = 2048, MOST_TRIES = 16 * SAMPLES };

/* Under a Krylov method one step may gain nothing, though the steps around it gain much. */
static const double slowest_rate = 0.98;
/* The first step may remove a residual that says nothing of the error, so its rate is not known.
 * This one takes the error to be the size of the step. */
static const double unknown_rate = 0.5;

static void choose_places(const Layout *layout, const bool *active, Settling *s) {
    const size_t points = layout_points(layout);
    const size_t tries = points <= SAMPLES ? points : MOST_TRIES;
    for (size_t k = 0; k < tries && s->count < SAMPLES; k++) {
        const size_t point =
            points <= SAMPLES ? k : (size_t)((random_at(1, k) + 1) / 2 * (double)points) % points;
        const int row = (int)(point / (size_t)layout->n[0]),
                  i = (int)(point % (size_t)layout->n[0]);
        const size_t place = (size_t)layout_at(layout, i, row % layout->n[1], row / layout->n[1]);
        if (!active || active[place])
            s->place[s->count++] = place;
    }
}

bool settling_create(Scope *scope, const Operator *a, size_t size, Settling *s) {
    const Layout row = {.dim = 1, .n = {(int)size, 1, 1}, .packed = true, .size = size};
    const Layout layout = a ? operator_layout(a) : row;
    const size_t most = size < SAMPLES ? size : SAMPLES;
    *s = (Settling){.scope = scope,
                    .first_rate = MISSING,
                    .place = NEW(scope, size_t, most),
                    .last = NEW(scope, double, most),
                    .next = NEW(scope, double, most)};
    if (failed(scope))
        return false;
    choose_places(&layout, a ? a->active : NULL, s);
    settling_forget(s);
    return true;
}

void settling_forget(Settling *s) {
    s->has_last = s->has_next = false;
    s->change = s->rate = s->accuracy.error = MISSING;
}

void settling_expect(Settling *s, const double *u, const double *c, double *const *x, int count) {
    for (int p = 0; p < s->count; p++)
        s->next[p] = u[s->place[p]];
    for (int k = 0; k < count; k++)
        for (int p = 0; p < s->count; p++)
            s->next[p] += c[k] * x[k][s->place[p]];
    s->has_next = true;
}

void settling_expect_zero(Settling *s) {
    memset(s->next, 0, (size_t)s->count * sizeof *s->next);
    s->has_next = true;
}

void settling_take(Settling *s, const double *u, double residual) {
    enum { CHANGE, HIGHEST, MINUS_LOWEST, COUNT };
    double most[COUNT] = {0, -HUGE_VAL, -HUGE_VAL};
    for (int p = 0; p < s->count; p++) {
        const double value = s->has_next ? s->next[p] : u[s->place[p]];
        most[CHANGE] = larger(most[CHANGE], fabs(value - s->last[p]));
        most[HIGHEST] = larger(most[HIGHEST], value);
        most[MINUS_LOWEST] = larger(most[MINUS_LOWEST], -value);
        s->last[p] = value;
    }
    team_max(s->scope, most, COUNT);
    const double change = s->has_last ? most[CHANGE] : MISSING;
    s->rate = change / s->change;

    if (s->first_gain == 0 && s->rate > 0)
        s->first_gain = s->rate;
    const double first_rate = fmin(s->first_rate, unknown_rate);
    const double rho =
        isnan(s->rate) ? first_rate : clamp(s->rate, residual / s->residual, slowest_rate);
    s->accuracy = (Accuracy){.error = change * rho / (1 - rho),
                             .variation = most[HIGHEST] + most[MINUS_LOWEST],
                             .size = fmax(most[HIGHEST], most[MINUS_LOWEST])};
    s->change = change;
    s->residual = residual;
    s->has_last = true;
    s->has_next = false;
}

void settling_rescale(Settling *s, int shift) {
    double *const sizes[] = {&s->change, &s->residual, &s->accuracy.error, &s->accuracy.variation,
                             &s->accuracy.size};
    for (int k = 0; k < COUNT_OF(sizes); k++)
        *sizes[k] = ldexp(*sizes[k], shift);
    for (int p = 0; p < s->count; p++)
        s->last[p] = ldexp(s->last[p], shift);
}
