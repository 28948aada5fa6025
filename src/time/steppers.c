#include "time/steppers.h"

#include "linalg/vector.h"
#include "time/corrector.h"

#include <string.h>

#define TR_DIAGONAL 0.29289321881345247560 /* 1 - sqrt(2) / 2 */
#define TR_WEIGHT 0.35355339059327376220   /* sqrt(2) / 4 */

// clang-format off
static const Stepper steppers[] = {
    /* Hairer and Wanner, Solving Ordinary Differential Equations II, table IV.6.5 */
    {{"auto", "an L-stable implicit method of order 4, with five stages"}, .order = 4, .stages = 5,
     .a = {{0.25},
           {0.5, 0.25},
           {17.0 / 50, -1.0 / 25, 0.25},
           {371.0 / 1360, -137.0 / 2720, 15.0 / 544, 0.25},
           {25.0 / 24, -49.0 / 48, 125.0 / 16, -85.0 / 12, 0.25}},
     .b = {25.0 / 24, -49.0 / 48, 125.0 / 16, -85.0 / 12, 0.25},
     .error = {-3.0 / 16, -27.0 / 32, 25.0 / 32, 0, 0.25}},
    {{"euler", "explicit, of order 1"}, .order = 1, .stages = 1, .b = {1}, .reach = {2, 0}},
    {{"rk4", "explicit, of order 4"}, .order = 4, .stages = 4,
     .a = {{0}, {0.5}, {0, 0.5}, {0, 0, 1}}, .b = {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6},
     .reach = {2.785, 2.828}},
    {{"backward-euler", "implicit, of order 1"}, .order = 1, .stages = 1, .a = {{1}}, .b = {1}},
    {{"crank-nicolson", "the trapezoidal rule; it rings on rough data"}, .order = 2, .stages = 2,
     .a = {{0}, {0.5, 0.5}}, .b = {0.5, 0.5}},
    {{"bdf2", "two-step backward differences, after one of backward Euler"}, .order = 2, .stages = 1,
     .a = {{1}}, .b = {1}, .is_bdf2 = true},
    {{"tr-bdf2", "a trapezoidal stage and then one of BDF2; L-stable"}, .order = 2, .stages = 3,
     .a = {{0}, {TR_DIAGONAL, TR_DIAGONAL}, {TR_WEIGHT, TR_WEIGHT, TR_DIAGONAL}},
     .b = {TR_WEIGHT, TR_WEIGHT, TR_DIAGONAL}},
};
// clang-format on
const Family stepper_family = FAMILY_OF(steppers);
const Stepper *const usual_stepper = &steppers[0], *const plainest_stepper = &steppers[1];

static void combine(const Stepping *s, double *out, double h, const double *weights, int count) {
    double scaled[MAX_STAGES];
    for (int j = 0; j < count; j++)
        scaled[j] = h * weights[j];
    if (count)
        vector_accumulate(out, scaled, s->slopes, count, s->stages->state_size);
}

/* BDF2 errs by 2/9 of the third difference. A sample serves, as too small a value does no harm. */
static double step_error(const Past *past, size_t size) {
    enum { STRIDE = 1021 };
    double *const *y = past->y, largest = 0;
    for (size_t i = 0; past->count > 3 && i < size; i += STRIDE)
        largest = fmax(largest, fabs(y[0][i] - y[3][i] - 3 * (y[1][i] - y[2][i])));
    return 2.0 / 9 * largest;
}

/* The guess takes the place of the oldest state. */
static bool take_fixed_bdf2_step(const Stepping *s, const Moment *from, Moment *to) {
    const double h = to->t - from->t, w = h / from->last_step;
    Past *past = s->past;
    StepGuess p = {.back = w * w / (1 + 2 * w),
                   .k = h * (1 + w) / (1 + 2 * w),
                   .y = past->y[PAST_STATES - 1],
                   .slope = to->slope};
    const bool uses_all = fabs(w - 1) < HAIR && has_trusty_cycle(s->stages);
    past->count = uses_all ? past->count : 2;
    find_extrapolation(past->count, w, &p);
    memcpy(p.past, past->y, sizeof p.past);
    const double residual = guess_step(s->stages, &p);
    memmove(past->y + 1, past->y, (PAST_STATES - 1) * sizeof *past->y);
    past->y[0] = to->y = p.y;
    past->count = uses_all ? min_int(past->count + 1, PAST_STATES) : 2;
    return correct_stage(s->stages, &p, residual, step_error(past, s->stages->size));
}

/* y = y_n + w^2 (y_n - y_n-1) / (1 + 2w) + h f (1 + w) / (1 + 2w), at a ratio w of the steps. */
static bool take_bdf2_step(const Stepping *s, const Moment *from, Moment *to) {
    const size_t size = s->stages->state_size;
    const double h = to->t - from->t, w = h / from->last_step, back = w * w / (1 + 2 * w),
                 k = h * (1 + w) / (1 + 2 * w);
    vector_mix(s->base, 1 + back, from->y, -back, from->before, size);
    vector_copy(to->slope, from->slope, size);
    const bool solved = solve_stage(s->stages, to->t - s->margin, k, s->base, to->slope);
    vector_mix(to->y, 1, s->base, k, to->slope, size);
    return solved;
}

bool take_step(const Stepping *s, const Moment *from, Moment *to, double *error) {
    const size_t size = s->stages->state_size;
    const double h = to->last_step = to->t - from->t;
    const Stepper *m = s->stepper;
    if (s->past && from->last_step > 0)
        return take_fixed_bdf2_step(s, from, to);
    if (m->is_bdf2 && !s->past)
        vector_copy(to->before, from->y, size);
    if (m->is_bdf2 && from->last_step > 0)
        return take_bdf2_step(s, from, to);
    /* With a constraint, the equation does not give the first slope. */
    if (m->a[0][0] == 0 && s->stages->has_constraints && from->last_step == 0)
        m = usual_stepper;
    /* f_i = f(t + c_i h, y + h sum of a_ij f_j), where c_i is the sum of row i */
    for (int i = 0; i < m->stages; i++) {
        double share = 0;
        for (int j = 0; j <= i; j++)
            share += m->a[i][j];
        vector_copy(s->slopes[i], i ? s->slopes[i - 1] : from->slope, size);
        if (share == 0 && from->last_step > 0 && is_stiffly_accurate(m))
            continue;
        if (i) {
            vector_copy(s->base, from->y, size);
            combine(s, s->base, h, m->a[i], i);
        }
        if (!solve_stage(s->stages,
                         clamp(from->t + share * h, from->t + s->margin, to->t - s->margin),
                         h * m->a[i][i], i ? s->base : from->y, s->slopes[i]))
            return false;
    }
    vector_copy(to->y, from->y, size);
    combine(s, to->y, h, m->b, m->stages); /* y += h sum of b_i f_i */
    vector_copy(to->slope, s->slopes[m->stages - 1], size);
    if (error) {
        vector_zero(error, size);
        combine(s, error, h, m->error, m->stages);
    }
    return true;
}
