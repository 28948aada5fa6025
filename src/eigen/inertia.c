/* As t passes an eigenvalue of a symmetric pencil, one eigenvalue of A - t B changes its sign. So
 * the signs of a factorization count those between two shifts (Sylvester's law of inertia). */
#include "backends/direct.h"
#include "eigen/search.h"
#include "linalg/compact.h"

#include <stdlib.h>

static const struct {
    double unknowns, operations; /* unasked: these take a fraction of a second */
    /* A shift keeps this share of the largest eigenvalue away from the last, unless that is within
     * so many residuals of 0. */
    double clearance, noise_margin;
    double far;     /* times the largest that was found: beyond all on that side */
    double penalty; /* of a constraint, as a share of its Schur complement */
} limit = {.unknowns = 20000,
           .operations = 1e9,
           .clearance = 1e-4,
           .noise_margin = 1e3,
           .far = 1e3,
           .penalty = 1e-8};

/* The row of a constraint has no pivot of its own, and gets a tiny negative one. */
static const Csr *with_pivots(Scope *scope, const Csr *a) {
    Entry *pivots = NEW(scope, Entry, a->n);
    size_t count = 0;
    for (int i = 0; pivots && i < a->n; i++) {
        if (csr_at(a, i, i) != 0)
            continue;
        double schur = 0;
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
            const double other = fabs(csr_at(a, a->column[e], a->column[e]));
            schur += other > 0 ? square(a->value[e]) / other : 0;
        }
        pivots[count++] = (Entry){i, i, -limit.penalty * schur};
    }
    const Csr *diagonal = count ? csr_from_entries(scope, a->n, pivots, count) : NULL;
    return diagonal ? csr_add(scope, 1, a, 1, diagonal) : a;
}

/* Of A - t B, or -1. An infinite t is for a B that is definite. */
static int negatives_at(Scope *scope, const EigenRequest *r, double t) {
    WORK_SCOPE(work, scope);
    Operator shifted;
    Compact compact;
    if (isinf(t))
        return t < 0 ? 0 : (int)r->system->a.unknowns;
    if (!operator_combine(&work, 1, &r->system->a, -t, r->mass, &shifted) ||
        !operator_compact(&work, &shifted, &compact))
        return -1;
    const Csr *matrix = with_pivots(&work, compact.matrix);
    return matrix ? count_negative(&work, matrix, r->always_counts ? HUGE_VAL : limit.operations)
                  : -1;
}

/* Where all should have been found. It ends just short of the last, and of its copies. */
static Interval searched_span(const EigenRequest *r, const EigenPairs *pairs, double largest,
                              double beyond) {
    const double last = pairs->re[r->count - 1],
                 short_of = limit.clearance * largest + pairs->residual[r->count - 1];
    if (isnan(r->shift))
        return r->largest ? (Interval){last + short_of, beyond}
                          : (Interval){-beyond, last - short_of};
    const double radius = fabs(last - r->shift) - short_of;
    return (Interval){r->shift - radius, r->shift + radius};
}

Census count_by_inertia(Scope *scope, const EigenRequest *r, MassSign sign,
                        const EigenPairs *pairs) {
    const Operator *a = &r->system->a;
    double largest = 0;
    for (int k = 0; k < r->count; k++)
        largest = fmax(largest, fabs(pairs->re[k]));
    const bool is_wanted =
        r->always_counts || (!r->method && (double)a->unknowns <= limit.unknowns);
    if (!is_wanted || !pencil_is_symmetric(r) || r->inertia || a->is_complex ||
        r->shift_imag != 0 || pairs->status != STATUS_CONVERGED || pairs->im[r->count - 1] != 0 ||
        largest < limit.noise_margin * pairs->residual[r->count - 1])
        return NOT_COUNTED;
    const Interval span =
        searched_span(r, pairs, largest, sign == MASS_DEFINITE ? HUGE_VAL : limit.far * largest);
    if (!(span.low < span.high))
        return ALL_FOUND;
    /* With a B of both signs, the count rises to each side of 0. */
    const bool turns = sign == MASS_INDEFINITE && span.low < 0 && span.high > 0;
    const int high = negatives_at(scope, r, span.high),
              low = high < 0 ? -1 : negatives_at(scope, r, span.low),
              middle = turns && low >= 0 ? negatives_at(scope, r, 0) : low;
    if (middle < 0)
        return NOT_COUNTED;
    int found = 0;
    for (int k = 0; k < r->count; k++)
        found += pairs->re[k] > span.low && pairs->re[k] < span.high;
    return abs(high - middle) + abs(middle - low) > found ? ONE_MISSED : ALL_FOUND;
}
