#include "linear/rates.h"

#include "base/numeric.h"

/* So many ratios make the asymptotic rate. The count is even, as ratios may alternate. */
enum { WINDOW = 4 };

/* Rounding spoils the second digit of a ratio from this multiple of its error on. */
static const double noise_margin = 10;
/* Over-relaxation and long recurrences level off above the rounding error, by up to this factor,
 * and then scatter about their least residual by the second. */
static const double highest_plateau = 1e3, plateau_scatter = 4;
/* A settled rate has kept within this share of its distance from 0 and from 1. */
static const double most_drift = 0.015;

static double mean_ratio(const PastResidual *h, int from, int to) {
    return exp((log_residual(h[to]) - log_residual(h[from])) / (to - from));
}

/* The logarithm of the level below which a residual is mostly rounding. */
static double rounding_level(const PastResidual *h, int last, double log_noise) {
    double least = HUGE_VAL;
    if (log_residual(h[last]) > log_noise + log(highest_plateau))
        return -HUGE_VAL;
    for (int k = 0; k < last; k++)
        least = fmin(least, log_residual(h[k]));
    const bool has_levelled_off = least <= log_residual(h[last]);
    return fmax(log_noise + log(noise_margin),
                has_levelled_off ? least + log(plateau_scatter) : -HUGE_VAL);
}

/* Every window in the last quarter of the run must give about the same rate. */
static bool has_settled(const PastResidual *h, int last, double rate) {
    const double allowed = most_drift * fmin(rate, fabs(1 - rate));
    if (last < 2 * WINDOW)
        return false;
    for (int end = max_int(min_int(3 * last / 4, last - WINDOW), WINDOW + 1); end < last; end++)
        if (!(fabs(mean_ratio(h, end - WINDOW, end) - rate) <= allowed))
            return false;
    return true;
}

Rates rates_of_history(const PastResidual *h, int last, double log_noise) {
    const double level = rounding_level(h, last, log_noise);
    int clean = 1;
    while (clean < last && !(log_residual(h[clean + 1]) < level))
        clean++;
    /* The first ratio is left out of a short run, as it depends on the guess. */
    const int span = clean > WINDOW ? WINDOW : max_int(clean - 1, 1);
    Rates rates = {clean, mean_ratio(h, 0, clean), mean_ratio(h, clean - span, clean), false};
    rates.has_settled = has_settled(h, clean, rates.asymptotic);
    /* Rounding can only raise the ratio of the step that reaches its level. So that step counts if
     * it is better than the others, as the last step of Newton's method or of CG is. */
    if (clean < last && log_residual(h[clean]) >= level && mean_ratio(h, 0, clean + 1) < rates.mean)
        rates.mean = mean_ratio(h, 0, ++rates.iterations);
    return rates;
}
