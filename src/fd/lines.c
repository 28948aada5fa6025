#include "fd/lines.h"

#include "fd/formulas.h"

/* Rows of the differentiation matrices, from the barycentric form. */
static void chebyshev_weights(const Axis *axis, int i, double *first, double *second) {
    const int n = axis->cells;
    for (int j = 0; j <= n; j++) {
        const double ratio = (i % n ? 1 : 2) * (j % n ? 1 : 0.5) * ((i + j) % 2 ? -1 : 1);
        if (j != i)
            first[i] -= first[j] = ratio / (axis->node[i] - axis->node[j]);
    }
    for (int j = 0; j <= n; j++)
        if (j != i)
            second[i] -= second[j] =
                2 * first[j] * (first[i] - 1 / (axis->node[i] - axis->node[j]));
}

/* With a = pi (x - x_j) / length, node j counts by sin(n a) / (n tan a); for odd n, by sin(n a) /
 * (n sin a). */
void fourier_interpolate(const Axis *axis, double x, double *weight) {
    const int n = axis->cells;
    for (int j = 0; j < n; j++) {
        const double a = PI * remainder((x - axis->node[j]) / (n * axis->h), 1);
        const double divisor = n % 2 ? sin(a) : tan(a);
        weight[j] = a == 0 ? 1 : sin(n * a) / (n * divisor);
    }
}

/* The derivatives of that at node i. */
static void fourier_weights(const Axis *axis, int i, double *first, double *second) {
    const int n = axis->cells;
    const double unit = PI / (n * axis->h);
    for (int j = 0; j < n; j++) {
        const double a = PI * (i - j) / n, sign = (i + j) % 2 ? -1 : 1;
        if (j == i)
            continue;
        first[j] = unit * sign * (n % 2 ? 1 : cos(a)) / sin(a);
        second[j] = -2 * square(unit / sin(a)) * sign * (n % 2 ? cos(a) : 1);
        second[i] -= second[j];
    }
}

static Formula local_weights(const Axis *axis, int i, Reach reach, double *first, double *second) {
    const int n = axis->cells, half = reach.central / 2;
    Formula f = {i - half, reach.central, NULL};
    if (!axis->periodic && (i < half || i > n - half))
        f = (Formula){i < half ? 0 : n + 1 - reach.at_end, reach.at_end, NULL};
    double offset[MAX_STENCIL_POINTS] = {0};
    for (int p = 0, j = f.first; p < f.count; p++, j++) {
        const int wrapped = axis_wrap(axis, j);
        offset[p] = axis->uniform ? (j - i) * axis->h
                                  : axis->node[wrapped] + (j - wrapped) * axis->h - axis->node[i];
    }
    difference_weights(offset, f.count, 0, 1, first);
    if (f.count > 2)
        difference_weights(offset, f.count, 0, 2, second);
    return f;
}

Formula *axis_formulas(Scope *scope, const Axis *axis, Reach reach) {
    static const double one = 1;
    const int n = axis->cells;
    const size_t width = (size_t)(reach.central ? max_int(reach.central, reach.at_end) : n + 1);
    Formula *all = NEW(scope, Formula, 3 * ((size_t)n + 1));
    double *weights = NEW(scope, double, 2 * ((size_t)n + 1) * width);
    for (int i = 0; all && weights && i <= n; i++, weights += 2 * width) {
        Formula *f = &all[3 * (size_t)i];
        f[0] = (Formula){i, 1, &one};
        f[1] = (Formula){0, n + !axis->periodic, NULL};
        if (n && reach.central)
            f[1] = local_weights(axis, i, reach, weights, weights + width);
        else if (n && axis->periodic)
            fourier_weights(axis, i % n, weights, weights + width);
        else if (n)
            chebyshev_weights(axis, i, weights, weights + width);
        f[1].weight = weights;
        f[2] = (Formula){f[1].first, f[1].count, weights + width};
    }
    return weights ? all : NULL;
}

double spectral_width(const Axis *axis, int i) {
    const int n = axis->cells;
    if (!n || axis->periodic)
        return n ? axis->h : 1;
    double sum = 1;
    for (int k = 1; 2 * k <= n; k++)
        sum -= (2 * k < n ? 2 : 1) * cos(2 * PI * k * i / n) / (4.0 * k * k - 1);
    return (i % n ? 1 : 0.5) * sum * axis->h;
}
