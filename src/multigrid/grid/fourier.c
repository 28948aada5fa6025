#include "multigrid/grid/fourier.h"

#include "backends/lapack.h"

/* A frequency that stands for the limit at 0, where the coarse symbol may vanish. */
static const double near_zero = 1e-3;

static double radius(const Fourier *f, Symbol *s) {
    bool is_diagonal = true;
    double largest = 0;
    for (int e = 0; e < s->n * s->n; e++) {
        is_diagonal &= e % (s->n + 1) ? s->at[e] == 0 : isfinite(cabs(s->at[e]));
        largest = is_diagonal && s->at[e] != 0 ? fmax(largest, cabs(s->at[e])) : largest;
    }
    return is_diagonal ? largest : dense_complex_radius(f->scope, s->n, s->at);
}

/* On a level with so many grids from it down. An axis that is not coarsened has the two harmonics
 * that colours mix. */
static int period_along(const Fourier *f, int axis, int grids) {
    if (axis >= f->dim)
        return 1;
    return f->coarsened >> axis & 1 ? 1 << (grids - 1) : 2;
}

static void harmonics_on(const Fourier *f, const double theta[3], int level, int levels,
                         Harmonics *harmonics) {
    double own[3];
    int period[3];
    for (int a = 0; a < 3; a++) {
        own[a] = ldexp(theta[a], f->coarsened >> a & 1 ? level : 0);
        period[a] = period_along(f, a, levels - level);
    }
    find_harmonics(own, period, harmonics);
}

/* s = S^count s */
static void sweep(const Fourier *f, int level, const Harmonics *harmonics, int count, Symbol *s) {
    const FourierLevel *own = &f->level[level];
    FrozenSweep w = {f->options.smoother,
                     sweep_settings(&f->options, f->options.omega),
                     f->dim,
                     {f->direction[0], f->direction[1], f->direction[2]},
                     &own->a,
                     &own->factors,
                     harmonics};
    Symbol once;
    w.settings.interval = own->interval;
    symbol_identity(s->n, &once);
    w.smoother->symbol(&w, &once);
    for (int k = 0; k < count; k++)
        symbol_multiply(&once, s);
}

/* The harmonic of the next level that h falls on. */
static int alias_of(const Harmonics *fine, const Harmonics *coarse, int h) {
    int alias = 0;
    for (int a = 2; a >= 0; a--)
        alias = alias * coarse->period[a] + harmonic_digit(fine, h, a) % coarse->period[a];
    return alias;
}

/* M = S^post (I - P (I - M_H^visits) A_H^-1 R A) S^pre, where M_H is the cycle below, or 0 on the
 * coarsest grid. */
static void cycle_symbol(const Fourier *f, const double theta[3], int level, int levels,
                         Symbol *m) {
    const FourierLevel *own = &f->level[level];
    const bool has_cycle_below = level + 2 < levels;
    Harmonics fine, coarse;
    Symbol below, correction;
    harmonics_on(f, theta, level, levels, &fine);
    harmonics_on(f, theta, level + 1, levels, &coarse);
    if (has_cycle_below)
        cycle_symbol(f, theta, level + 1, levels, &below);
    if (has_cycle_below && (f->options.cycle == CYCLE_W || f->options.cycle == CYCLE_F)) {
        correction = below;
        symbol_multiply(&correction, &below);
    }
    double complex p[MOST_HARMONICS], restricted[MOST_HARMONICS];
    int alias[MOST_HARMONICS];
    for (int h = 0; h < fine.count; h++) {
        alias[h] = alias_of(&fine, &coarse, h);
        p[h] = conj(stencil_symbol(&own->p, &fine, h)) * coarse.count / fine.count;
        restricted[h] = stencil_symbol(&own->r, &fine, h) * stencil_symbol(&own->a, &fine, h) /
                        stencil_symbol(&own[1].a, &coarse, alias[h]);
    }
    symbol_identity(fine.count, &correction);
    for (int i = 0; i < fine.count; i++)
        for (int j = 0; j < fine.count; j++) {
            const double complex solved =
                (alias[i] == alias[j]) -
                (has_cycle_below ? symbol_row(&below, alias[i])[alias[j]] : 0);
            symbol_row(&correction, i)[j] -= solved != 0 ? p[i] * solved * restricted[j] : 0;
        }
    symbol_identity(fine.count, m);
    sweep(f, level, &fine, f->options.pre, m);
    symbol_multiply(&correction, m);
    sweep(f, level, &fine, f->options.post, m);
}

/* At a low frequency: of the cycle on so many grids, or for one grid of the smoother. */
static double factor_at(const Fourier *f, const double theta[3], int levels) {
    const int sweeps = f->options.pre + f->options.post;
    Harmonics harmonics;
    Symbol m;
    if (levels > 1) {
        if (fabs(theta[0]) + fabs(theta[1]) + fabs(theta[2]) < near_zero / 10)
            return MISSING; /* the coarse operator may be singular here */
        cycle_symbol(f, theta, 0, levels, &m);
        return radius(f, &m);
    }
    harmonics_on(f, theta, 0, 2, &harmonics);
    symbol_identity(harmonics.count, &m);
    sweep(f, 0, &harmonics, sweeps, &m);
    /* An ideal coarse correction removes the harmonics that are low along each coarsened axis. */
    for (int h = 0; h < m.n; h++)
        for (int j = 0; j < m.n && !((unsigned)h & f->coarsened); j++)
            symbol_row(&m, h)[j] = 0;
    return pow(radius(f, &m), 1.0 / sweeps);
}

typedef struct {
    double value, theta[3];
} Peak;

static void try_frequency(const Fourier *f, int levels, const double theta[3], Peak *peak) {
    const double value = failed(f->scope) ? 0 : factor_at(f, theta, levels);
    if (value > peak->value)
        *peak = (Peak){value, {theta[0], theta[1], theta[2]}};
}

/* Samples half of the low frequencies, as -theta gives the same, and then climbs from the best. */
static double supremum(const Fourier *f, int levels, int samples) {
    const double step = PI / 2 / samples;
    int reach[3] = {0};
    for (int a = 0; a < f->dim && a < 3; a++)
        reach[a] = 2 * samples / period_along(f, a, max_int(levels, 2));
    Peak peak = {0};
    for (int k = -reach[2]; k <= reach[2]; k++)
        for (int j = -reach[1]; j <= reach[1]; j++)
            for (int i = 0; i <= reach[0]; i++)
                try_frequency(f, levels, (double[]){i * step, j * step, k * step}, &peak);
    for (int halving = 2; halving < 28; halving++)
        for (int side = 0; side < 2 * f->dim && side < 6; side++) {
            const int a = side / 2;
            Peak moved = peak;
            moved.theta[a] = clamp(peak.theta[a] + ldexp(side % 2 ? step : -step, -halving / 2),
                                   -reach[a] * step, reach[a] * step);
            try_frequency(f, levels, moved.theta, &peak);
        }
    return peak.value;
}

static int samples_for(const Fourier *f) {
    static const int by_dim[] = {[1] = 128, [2] = 32, [3] = 8};
    return by_dim[f->dim];
}

double smoothing_factor(const Fourier *f) {
    return supremum(f, 1, samples_for(f));
}

double cycle_factor(const Fourier *f, int levels) {
    return supremum(f, levels, samples_for(f));
}

static double smoothing_with(Fourier *f, double omega) {
    f->options.omega = omega;
    return supremum(f, 1, samples_for(f) / 4);
}

/* A scan, and then a golden-section search around its best point. */
double best_smoothing_omega(Fourier f) {
    const double last_digit = 1e-5; /* of the weight, as it is shown */
    const double golden = (3 - sqrt(5)) / 2;
    double best = 1, least = smoothing_with(&f, best);
    for (int k = 1; k < 20; k++) {
        const double value = smoothing_with(&f, k / 10.0);
        best = value < least - HAIR ? k / 10.0 : best;
        least = fmin(least, value);
    }
    double low = best - 1.0 / 10, high = best + 1.0 / 10;
    while (high - low > last_digit) {
        const double trial = best + golden * (high - best > best - low ? high - best : low - best),
                     value = smoothing_with(&f, trial);
        if (value < least) {
            *(trial > best ? &low : &high) = best;
            best = trial;
            least = value;
        } else {
            *(trial > best ? &high : &low) = trial;
        }
    }
    return best;
}

/* Returns which harmonic of that low frequency theta is. */
static int low_frequency(const double theta[3], double low[3]) {
    int harmonic = 0;
    for (int a = 0; a < 3; a++) {
        const bool high = fabs(theta[a]) > PI / 2;
        low[a] = theta[a] - (high ? copysign(PI, theta[a]) : 0);
        harmonic |= high << a;
    }
    return harmonic;
}

static double left_of_mode(const Fourier *f, const double low[3], int harmonic) {
    Harmonics harmonics;
    Symbol s;
    double squares = 0;
    harmonics_on(f, low, 0, 2, &harmonics);
    symbol_identity(harmonics.count, &s);
    sweep(f, 0, &harmonics, 1, &s);
    for (int h = 0; h < s.n; h++)
        squares += square(cabs(symbol_row(&s, h)[harmonic]));
    return sqrt(squares);
}

void fourier_symbol(const Fourier *f, const double theta[3], double *smoothing, double *two_grid) {
    double low[3];
    *smoothing = left_of_mode(f, low, low_frequency(theta, low));
    low[0] += fabs(low[0]) + fabs(low[1]) + fabs(low[2]) < near_zero ? near_zero
                                                                     : 0; /* the limit, for 0 */
    *two_grid = factor_at(f, low, 2);
}

double smoothing_of_mode(const Fourier *f, const double theta[3]) {
    double low[3];
    const int harmonic = low_frequency(theta, low);
    return (unsigned)harmonic & f->coarsened && fourier_mixes_modes(f)
               ? factor_at(f, low, 1)
               : left_of_mode(f, low, harmonic);
}
