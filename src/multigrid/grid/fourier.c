/* Harmonic h of a frequency has pi added along each axis whose bit is set in h. */
#include "multigrid/grid/fourier.h"

#include "backends/lapack.h"
#include "base/nodal.h"

#include <stdlib.h>

/* A frequency that stands for the limit at 0, where the coarse symbol may vanish. */
static const double near_zero = 1e-3;

typedef double complex Complex;

typedef struct {
    int n;
    Complex at[8][8];
} Matrix;

static Matrix identity(int n) {
    Matrix m = {.n = n};
    for (int i = 0; i < n; i++)
        m.at[i][i] = 1;
    return m;
}

static Matrix product(const Matrix *a, const Matrix *b) {
    Matrix m = {.n = a->n};
    for (int i = 0; i < m.n; i++)
        for (int k = 0; k < m.n; k++)
            for (int j = 0; j < m.n && a->at[i][k] != 0; j++)
                m.at[i][j] += a->at[i][k] * b->at[k][j];
    return m;
}

static Matrix power(Matrix base, int exponent) {
    Matrix m = identity(base.n);
    for (; exponent; exponent /= 2) {
        m = exponent % 2 ? product(&base, &m) : m;
        base = exponent > 1 ? product(&base, &base) : base;
    }
    return m;
}

static double radius(const Fourier *f, const Matrix *m) {
    Complex packed[64];
    bool is_diagonal = true;
    double largest = 0;
    for (int e = 0; e < m->n * m->n; e++) {
        packed[e] = m->at[e % m->n][e / m->n];
        is_diagonal &= e % m->n == e / m->n ? isfinite(cabs(packed[e])) : packed[e] == 0;
        largest = fmax(largest, cabs(packed[e]));
    }
    return is_diagonal ? largest : dense_complex_radius(f->scope, m->n, packed);
}

/* exp(i theta . offset) for each code. */
typedef struct {
    Complex of[CODE_COUNT];
} Waves;

static Waves waves(const double theta[3], double stretch) {
    const Complex step[] = {cexp(I * stretch * theta[0]), cexp(I * stretch * theta[1]),
                            cexp(I * stretch * theta[2])};
    Waves w;
    for (int code = 0; code < CODE_COUNT; code++) {
        w.of[code] = 1;
        for (int a = 0; a < 3; a++)
            if (code_offset(code, a))
                w.of[code] *= code_offset(code, a) > 0 ? step[a] : conj(step[a]);
    }
    return w;
}

static int parity_sign(int bits) {
    return (bits ^ bits >> 1 ^ bits >> 2) & 1 ? -1 : 1;
}

/* The symbol of the part of a stencil that lies in a shape. */
static Complex symbol(const double *weights, Shape shape, const Waves *w, int harmonic) {
    Complex sum = 0;
    for (int code = 0; code < CODE_COUNT; code++)
        if (weights[code] != 0 && shape_has(shape, code)) {
            const int odd = abs(code_offset(code, 0)) + 2 * abs(code_offset(code, 1)) +
                            4 * abs(code_offset(code, 2));
            sum += weights[code] * parity_sign(odd & harmonic) * w->of[code];
        }
    return sum;
}

/* Relaxes the points whose parities match `colour` on the axes of `mask`, with the couplings in
 * `implicit` solved for. Their indicator function mixes the harmonics. */
static void relax_points(const Fourier *f, const Waves *w, const Complex *a, Shape implicit,
                         int mask, int colour, Matrix *s) {
    const double share = 1.0 / (1 << ((mask & 1) + (mask >> 1 & 1) + (mask >> 2)));
    Matrix stage = identity(s->n);
    for (int from = 0; from < s->n; from++) {
        const Complex change =
            f->options.omega * share * a[from] / symbol(f->fine, implicit, w, from);
        for (int to = 0; to < s->n; to++)
            if (!((from ^ to) & ~mask))
                stage.at[to][from] -= parity_sign((from ^ to) & colour) * change;
    }
    *s = product(&stage, s);
}

static Shape earlier_points(const Fourier *f) {
    Shape shape = 0;
    for (int code = 0; code < CODE_COUNT; code++)
        if (offset_code(f->direction[0] * code_offset(code, 0),
                        f->direction[1] * code_offset(code, 1),
                        f->direction[2] * code_offset(code, 2)) < CENTRE)
            shape |= 1U << code;
    return shape;
}

static Matrix sweep(const Fourier *f, const Waves *w, const Complex *a) {
    const MultigridOptions *o = &f->options;
    const int n = 1 << f->dim;
    Matrix s = identity(n);
    if (o->smoother->line_axes) {
        for (int axis = 0; axis < f->dim; axis++)
            for (int colour = 0; colour < n && o->smoother->line_axes >> axis & 1; colour++)
                if (!(colour >> axis & 1))
                    relax_points(f, w, a,
                                 1U << CENTRE | 1U << (CENTRE - code_stride(axis)) |
                                     1U << (CENTRE + code_stride(axis)),
                                 (n - 1) & ~(1 << axis), colour, &s);
    } else if (o->smoother->setup == jacobi_setup) {
        relax_points(f, w, a, 1U << CENTRE, 0, 0, &s);
    } else if (is_by_colours(o->ordering)) {
        for (int c = 0; c < n; c++)
            relax_points(f, w, a, 1U << CENTRE, n - 1,
                         colour_in_order((Ordering)o->ordering, f->dim, c), &s);
    } else {
        for (int h = 0; h < n; h++)
            s.at[h][h] =
                1 - a[h] / (f->fine[CENTRE] / o->omega + symbol(f->fine, earlier_points(f), w, h));
    }
    return s;
}

/* One sweep at a low frequency; a gets the symbols of the operator. */
static Matrix sweep_at(const Fourier *f, const double theta[3], Complex a[8]) {
    const Waves w = waves(theta, 1);
    for (int h = 0; h < 1 << f->dim; h++)
        a[h] = symbol(f->fine, ~0U, &w, h);
    return sweep(f, &w, a);
}

static double smoothing_at(const Fourier *f, const double theta[3]) {
    const int sweeps = f->options.pre + f->options.post;
    Complex a[8];
    Matrix m = power(sweep_at(f, theta, a), sweeps);
    /* An ideal coarse correction removes the harmonics that are low along each coarsened axis. */
    for (int h = 0; h < m.n; h++)
        for (int j = 0; j < m.n && !((unsigned)h & f->coarsened); j++)
            m.at[h][j] = 0;
    return pow(radius(f, &m), 1.0 / sweeps);
}

/* S^post (I - P A_H^-1 R A) S^pre has the eigenvalues of (I - P A_H^-1 R A) S^(pre + post). */
static double two_grid_at(const Fourier *f, const double theta[3]) {
    const Waves w = waves(theta, 1), doubled = waves(theta, 2);
    Complex a[8], p[8], r[8], coarse = 0;
    const Matrix smoothed = power(sweep_at(f, theta, a), f->options.pre + f->options.post);
    Matrix correction = identity(smoothed.n);
    if (fabs(theta[0]) + fabs(theta[1]) + fabs(theta[2]) < near_zero / 10)
        return MISSING; /* the coarse operator may be singular here */
    for (int h = 0; h < smoothed.n; h++) {
        p[h] = conj(symbol(f->p, ~0U, &w, h)) / smoothed.n;
        r[h] = symbol(f->r, ~0U, &w, h);
        coarse += r[h] * a[h] * p[h];
    }
    if (f->options.coarse != COARSE_GALERKIN)
        coarse = symbol(f->coarse, ~0U, &doubled, 0);
    for (int i = 0; i < smoothed.n; i++)
        for (int j = 0; j < smoothed.n; j++)
            correction.at[i][j] -= p[i] * r[j] * a[j] / coarse;
    const Matrix cycle = product(&correction, &smoothed);
    return radius(f, &cycle);
}

typedef double Factor(const Fourier *f, const double theta[3]);

typedef struct {
    double value, theta[3];
} Peak;

static void try_frequency(const Fourier *f, Factor *factor, const double theta[3], Peak *peak) {
    const double value = failed(f->scope) ? 0 : factor(f, theta);
    if (value > peak->value)
        *peak = (Peak){value, {theta[0], theta[1], theta[2]}};
}

/* Samples half of the low frequencies, as -theta gives the same, and then climbs from the best. */
static double supremum(const Fourier *f, Factor *factor, int samples) {
    const double step = PI / 2 / samples;
    const int reach[] = {samples, f->dim > 1 ? samples : 0, f->dim > 2 ? samples : 0};
    Peak peak = {0};
    for (int k = -reach[2]; k <= reach[2]; k++)
        for (int j = -reach[1]; j <= reach[1]; j++)
            for (int i = 0; i <= reach[0]; i++)
                try_frequency(f, factor, (double[]){i * step, j * step, k * step}, &peak);
    for (int halving = 2; halving < 28; halving++)
        for (int side = 0; side < 2 * f->dim; side++) {
            Peak moved = peak;
            moved.theta[side / 2] =
                fmax(-PI / 2, fmin(PI / 2, peak.theta[side / 2] +
                                               ldexp(side % 2 ? step : -step, -halving / 2)));
            try_frequency(f, factor, moved.theta, &peak);
        }
    return peak.value;
}

static int samples_for(const Fourier *f) {
    static const int by_dim[] = {[1] = 128, [2] = 32, [3] = 8};
    return by_dim[f->dim];
}

double smoothing_factor(const Fourier *f) {
    return supremum(f, smoothing_at, samples_for(f));
}

double two_grid_factor(const Fourier *f) {
    return supremum(f, two_grid_at, samples_for(f));
}

static double smoothing_with(Fourier *f, double omega) {
    f->options.omega = omega;
    return supremum(f, smoothing_at, samples_for(f) / 4);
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
    Complex a[8];
    const Matrix s = sweep_at(f, low, a);
    double squares = 0;
    for (int h = 0; h < s.n; h++)
        squares += square(cabs(s.at[h][harmonic]));
    return sqrt(squares);
}

void fourier_symbol(const Fourier *f, const double theta[3], double *smoothing, double *two_grid) {
    double low[3];
    *smoothing = left_of_mode(f, low, low_frequency(theta, low));
    low[0] += fabs(low[0]) + fabs(low[1]) + fabs(low[2]) < near_zero ? near_zero
                                                                     : 0; /* the limit, for 0 */
    *two_grid = two_grid_at(f, low);
}

double smoothing_of_mode(const Fourier *f, const double theta[3]) {
    double low[3];
    const int harmonic = low_frequency(theta, low);
    return harmonic && fourier_mixes_modes(f) ? smoothing_at(f, low)
                                              : left_of_mode(f, low, harmonic);
}

void take_stencil(const Stencil *a, const int node[3], double weights[CODE_COUNT]) {
    for (int code = 0; code < CODE_COUNT; code++)
        weights[code] = stencil_at(a, code, node[0] - a->layout.first[0],
                                   node[1] - a->layout.first[1], node[2] - a->layout.first[2]);
}

/* From 8 cells on, it is two coarse cells from each side. */
static int even_node_near(const Axis *axis, double x) {
    const int nearest = (find_interval(axis->node, axis->cells + 1, x) + 1) / 2 * 2;
    return axis->cells < 8 ? axis->cells / 2
                           : max_int(4, min_int(nearest, (axis->cells - 4) / 2 * 2));
}

bool fourier_freeze(Scope *scope, const Grid *grid, const Stencil *a, const double point[3],
                    const MultigridOptions *options, Fourier *f) {
    bool is_coupled = false;
    *f = (Fourier){scope, grid->dim, .options = *options, .coarsened = (1U << grid->dim) - 1};
    if (!options->smoother->takes_ordering)
        f->options.ordering = (int)options->smoother->ordering;
    for (int axis = 0; axis < f->dim; axis++)
        f->node[axis] = even_node_near(&grid->axis[axis], point[axis]);
    take_stencil(a, f->node, f->fine);
    for (int axis = 0; axis < f->dim; axis++) {
        const double low = f->fine[CENTRE - code_stride(axis)],
                     high = f->fine[CENTRE + code_stride(axis)];
        const bool is_backward =
            f->options.ordering == ORDER_REVERSE ||
            (f->options.ordering == ORDER_DOWNSTREAM && fabs(high) > fabs(low));
        f->direction[axis] = is_backward ? -1 : 1;
        is_coupled |= low != 0 || high != 0;
    }
    return is_coupled;
}
