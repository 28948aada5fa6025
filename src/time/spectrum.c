#include "time/spectrum.h"

#include "linalg/complex.h"
#include "linalg/vector.h"

enum { POWER_STEPS = 200 };

static const struct {
    double growth_tolerance, power_tolerance; /* of the linear solves */
    double least_gain;              /* less than this may be the solver's error, or a passing one */
    double blur;                    /* of a cosine, by the inexact solves */
    double least_reach, shortening; /* the search for the edge of a region of stability */
} control = {.growth_tolerance = 1e-2,
             .power_tolerance = 1e-4,
             .least_gain = 1.02,
             .blur = 1e-3,
             .least_reach = 1e-6,
             .shortening = 0.99};

/* A mode that grows at the rate g gains the factor 1 / (1 - (k g)^order). */
double growth_of(Stages *s, double *probe) {
    const double k = s->matrix[1].k, before = weighted_max(s, probe);
    operator_apply(&s->mass[s->order], s->residual, probe);
    if (!(k > 0) || !s->jacobian.a.kind ||
        !stages_solve(s, k, s->change, s->residual, residual_limit(control.growth_tolerance)))
        return 0;
    const double after = weighted_max(s, s->change), gain = after * pow(k, -s->order) / before;
    if (isnormal(after))
        vector_scale(probe, 1 / after, s->change, s->size);

    return gain > control.least_gain ? pow(1 - 1 / gain, 1.0 / s->order) / k : 0;
}

/* The largest eigenvalue of the Jacobian over the highest mass, from below. Its imaginary part is
 * not negative. */
static double complex fastest_mode(Stages *s, double t, const double *y) {
    double largest = MISSING, cosine = 1;
    if (!stages_linearise(s, t, y))
        return largest;
    s->discrete->functions->randomise(s->discrete, 1, s->change);
    for (int step = 0; step < POWER_STEPS; step++) {
        vector_scale(s->change, 1 / vector_norm(s->change, s->size), s->change, s->size);
        vector_copy(s->spare, s->change, s->size);
        operator_apply(&s->jacobian.a, s->residual, s->change);
        if (!stages_solve(s, 0, s->change, s->residual, residual_limit(control.power_tolerance)))
            return MISSING;
        largest = vector_norm(s->change, s->size);
        cosine = fmin(fabs(vector_dot(s->spare, s->change, s->size)) / largest, 1);
    }
    if (cosine < control.blur || cosine > 1 - control.blur)
        cosine = round(cosine);
    return complex_of(largest * cosine, largest * sqrt(1 - cosine * cosine));
}

/* By which a step of an explicit method multiplies a mode: y' = z y over a step of 1. */
static double amplification(const Stepper *stepper, double complex z) {
    double complex slope[MAX_STAGES], y = 1;
    for (int i = 0; i < stepper->stages; i++) {
        slope[i] = z;
        for (int j = 0; j < i; j++)
            slope[i] += z * stepper->a[i][j] * slope[j];
        y += stepper->b[i] * slope[i];
    }
    return cabs(y);
}

double stability_limit(Stages *stages, const Stepper *stepper, double t, const double *y) {
    const double complex fastest = fastest_mode(stages, t, y);
    double reach = stepper->reach[stages->order == 2 || creal(fastest) == 0];
    if (stages->order == 2)
        return reach / sqrt(cabs(fastest));
    while (reach > control.least_reach && creal(fastest) > 0 && cimag(fastest) > 0 &&
           amplification(stepper, -reach * fastest / cabs(fastest)) > 1)
        reach *= control.shortening;
    return reach / cabs(fastest);
}
