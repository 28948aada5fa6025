#include "multigrid/harmonics.h"

#include <assert.h>
#include <string.h>

#include "linalg/complex.h"

static int find_tap(const FrozenStencil *s, const int offset[3]) {
    int t = 0;
    while (t < s->count && memcmp(s->tap[t].offset, offset, sizeof s->tap[t].offset) != 0)
        t++;
    return t;
}

void add_tap(FrozenStencil *s, const int offset[3], double weight) {
    if (!s->count)
        s->tap[s->count++] = (Tap){{0}, 0};
    const int t = find_tap(s, offset);
    assert(t < MOST_TAPS);
    if (t == s->count)
        s->tap[s->count++] = (Tap){{offset[0], offset[1], offset[2]}, 0};
    s->tap[t].weight += weight;
}

double weight_at(const FrozenStencil *s, const int offset[3]) {
    const int t = find_tap(s, offset);
    return t < s->count ? s->tap[t].weight : 0;
}

void find_harmonics(const double theta[3], const int period[3], Harmonics *harmonics) {
    harmonics->count = period[0] * period[1] * period[2];
    for (int a = 0; a < 3; a++) {
        double complex step = cexp(complex_of(0, theta[a]));
        harmonics->period[a] = period[a];
        for (int digit = 0; digit < period[a];
             digit++, step *= period[a] == 2 ? -1 : complex_of(0, 1)) {
            double complex *wave = harmonics->wave[a][digit] + FURTHEST_TAP;
            wave[0] = 1;
            for (int o = 1; o <= FURTHEST_TAP; o++)
                wave[-o] = conj(wave[o] = wave[o - 1] * step);
        }
    }
}

double complex stencil_symbol(const FrozenStencil *s, const Harmonics *harmonics, int h) {
    const double complex *wave[3];
    double complex sum = 0;
    for (int a = 0; a < 3; a++)
        wave[a] = harmonics->wave[a][harmonic_digit(harmonics, h, a)] + FURTHEST_TAP;
    for (const Tap *t = s->tap; t < s->tap + s->count; t++)
        sum += t->weight * wave[0][t->offset[0]] * wave[1][t->offset[1]] * wave[2][t->offset[2]];
    return sum;
}

void symbol_identity(int n, Symbol *s) {
    s->n = n;
    for (int e = 0; e < n * n; e++)
        s->at[e] = e % (n + 1) == 0;
}

void symbol_multiply(const Symbol *factor, Symbol *s) {
    const int n = s->n;
    for (int j = 0; j < n; j++) {
        double complex column[MOST_HARMONICS];
        for (int k = 0; k < n; k++)
            column[k] = s->at[k * n + j];
        for (int i = 0; i < n; i++) {
            double complex sum = 0;
            for (int k = 0; k < n; k++)
                if (factor->at[i * n + k] != 0)
                    sum += factor->at[i * n + k] * column[k];
            s->at[i * n + j] = sum;
        }
    }
}
