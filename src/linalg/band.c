#include "linalg/band.h"

#include "kernels/kernels.h"

#include <stdlib.h>

static int width_in_order(const Csr *a, const int *position) {
    int width = 0;
    for (int i = 0; i < a->n; i++)
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            width = max_int(width, abs(position[i] - position[a->column[e]]));
    return width;
}

static void breadth_first(const Csr *a, int *position, int *queue) {
    int count = 0;
    for (int i = 0; i < a->n; i++)
        position[i] = -1;
    for (int root = 0, head = 0; root < a->n; root++) {
        if (position[root] < 0)
            queue[position[root] = count++] = root;
        for (; head < count; head++)
            for (size_t e = a->start[queue[head]]; e < a->start[queue[head] + 1]; e++)
                if (position[a->column[e]] < 0)
                    queue[position[a->column[e]] = count++] = a->column[e];
    }
}

bool band_order(Scope *scope, const Csr *a, BandOrder *order) {
    int *searched = NEW(scope, int, a->n), *given = NEW(scope, int, a->n);
    if (!searched || !given)
        return false;
    breadth_first(a, searched, given);
    for (int i = 0; i < a->n; i++)
        given[i] = i;
    const BandOrder orders[] = {{given, width_in_order(a, given)},
                                {searched, width_in_order(a, searched)}};
    *order = orders[orders[1].width < orders[0].width];
    return true;
}

typedef struct {
    int n, width;
    const int *position;
    double *entries; /* row i holds columns i - width to i + 2 width, for the fill of pivoting */
    int *pivot;
    double *x;
} Band;

static double *entry(const Band *b, int i, int j) {
    return &b->entries[(size_t)i * (3 * (size_t)b->width + 1) + (size_t)(j - i + b->width)];
}

double band_bytes(const Csr *a, BandOrder order) {
    return (3.0 * order.width + 3) * a->n * sizeof(double);
}

static void subtract_multiple(double *row, double factor, const double *top, int n) {
    enum { WORTH_A_CALL = 16 };
    if (n < WORTH_A_CALL) {
        for (int j = 0; j < n; j++)
            row[j] -= factor * top[j];
        return;
    }
    Terms terms;
    terms_clear(&terms, true);
    terms_add_constant(&terms, factor, top);
    kernels()->residual(row, row, &terms, 0, n);
}

static bool eliminate(const Band *b) {
    bool regular = true;
    for (int k = 0, reach = 0; k < b->n; k++) {
        const int last = min_int(k + b->width, b->n - 1);
        int p = k;
        for (int i = k + 1; i <= last; i++)
            p = fabs(*entry(b, i, k)) > fabs(*entry(b, p, k)) ? i : p;
        b->pivot[k] = p;
        reach = min_int(max_int(reach, p + b->width), b->n - 1);
        double *top = entry(b, k, k), *chosen = entry(b, p, k);
        for (int j = 0; p != k && j <= reach - k; j++) {
            const double kept = top[j];
            top[j] = chosen[j];
            chosen[j] = kept;
        }
        regular &= top[0] != 0;
        for (int i = k + 1; i <= last && top[0] != 0; i++) {
            double *row = entry(b, i, k);
            const double factor = row[0] /= top[0];
            if (factor != 0)
                subtract_multiple(row + 1, factor, top + 1, reach - k);
        }
    }
    return regular;
}

static void solve(void *state, double *out, const double *in) {
    const Band *b = state;
    double *x = b->x;
    for (int i = 0; i < b->n; i++)
        x[b->position[i]] = in[i];
    for (int k = 0; k < b->n; k++) {
        const double value = x[b->pivot[k]];
        x[b->pivot[k]] = x[k];
        x[k] = value;
        for (int i = k + 1; i <= min_int(k + b->width, b->n - 1); i++)
            x[i] -= *entry(b, i, k) * value;
    }
    for (int k = b->n - 1; k >= 0; k--) {
        const double *row = entry(b, k, k);
        double sum = x[k];
        for (int j = min_int(2 * b->width, b->n - 1 - k); j > 0; j--)
            sum -= row[j] * x[k + j];
        x[k] = row[0] != 0 ? sum / row[0] : 0;
    }
    for (int i = 0; i < b->n; i++)
        out[i] = x[b->position[i]];
}

bool band_factor(Scope *scope, const Csr *a, BandOrder order, LinearMap *inverse, bool *singular) {
    Band *b = NEW(scope, Band, 1);
    if (!b || !scope_expect(scope, band_bytes(a, order), "the band LU"))
        return false;
    *b = (Band){a->n,
                order.width,
                order.position,
                NEW(scope, double, (size_t)a->n *(3 * (size_t)order.width + 1)),
                NEW(scope, int, a->n),
                NEW(scope, double, a->n)};
    if (!b->entries || !b->pivot || !b->x)
        return false;
    for (int i = 0; i < a->n; i++)
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            *entry(b, order.position[i], order.position[a->column[e]]) = a->value[e];
    *singular = !eliminate(b);
    *inverse = (LinearMap){solve, b, (6.0 * order.width + 1) * a->n};
    return true;
}
