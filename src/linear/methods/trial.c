#include "linear/methods/trial.h"

#include "linalg/vector.h"

/* The arithmetic that one trial may take: about a tenth of a second. */
static const double most_operations = 4e8;
/* The search is given up if so many trials have all been cut short before this reduction. */
enum { FIRST_TRIALS = 4, MOST_STEPS = 20000 };
static const double least_reduction = 1e-6;
/* A run is twice as long as a solve, so that the slowest mode shows, unless rounding outside the
 * range of a singular A would stop it. */
static const double full_reduction = 1e-13;
/* The search ends when its bounds have this ratio. */
static const double narrowest = 1.02;

typedef struct {
    const Tunable *method;
    double **v, *log_norm;
    int most_steps, count;
    double best_reduction;
} Trials;

/* The logarithm of the rate over the second half of a run. */
static double log_rate(Trials *t, double parameter) {
    const Operator *a = t->method->a;
    const double goal = (a->singular ? 1 : 2) * log(full_reduction);
    double *r = t->v[0], *change = t->v[1], *product = t->v[2];
    int k = 0;
    operator_random(a, change, 7);
    operator_apply(a, r, change);
    vector_scale(r, 1 / vector_norm(r, a->size), r, a->size);
    while (k < t->most_steps && t->log_norm[k] > goal && t->log_norm[k] < -4 * goal) {
        t->method->correct(t->method->context, parameter, change, r);
        operator_apply(a, product, change);
        vector_mix(r, 1, r, -1, product, a->size);
        t->log_norm[++k] = log(vector_norm(r, a->size));
    }
    t->count++;
    t->best_reduction = fmin(t->best_reduction, exp(t->log_norm[k]));
    if (t->log_norm[k] <= goal)
        t->most_steps = min_int(t->most_steps, 2 * k);
    const int middle = k / 2;
    return isnan(t->log_norm[k]) ? HUGE_VAL : (t->log_norm[k] - t->log_norm[middle]) / (k - middle);
}

/* Golden sections of the logarithm. */
double fastest_by_trial(Scope *scope, const Tunable *method, double low, double high) {
    const double golden = (3 - sqrt(5)) / 2;
    const int most_steps = (int)fmin(most_operations / method->operations, MOST_STEPS);
    if (most_steps < 2 * FIRST_TRIALS)
        return MISSING;
    WORK_SCOPE(work, scope);
    Trials t = {method, vectors_create(&work, 3, method->a->size),
                NEW(&work, double, most_steps + 1), most_steps, .best_reduction = 1};
    double best = low * pow(high / low, golden),
           least = failed(scope) ? MISSING : log_rate(&t, best);
    while (high > narrowest * low && !failed(scope) && !interrupted(scope) &&
           (t.count < FIRST_TRIALS || t.best_reduction < least_reduction || least >= 0)) {
        const double far = high / best > best / low ? high : low,
                     trial = best * pow(far / best, golden), rate = log_rate(&t, trial);
        if (rate < least) {
            *(trial > best ? &low : &high) = best;
            best = trial;
            least = rate;
        } else {
            *(trial > best ? &high : &low) = trial;
        }
    }
    return t.best_reduction < least_reduction && least < 0 ? best : MISSING;
}
