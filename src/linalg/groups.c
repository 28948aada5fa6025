/* The unknowns of a system differ in their units, so each group of them is judged by itself. */
#include "linalg/spread.h"
#include "linalg/vector.h"

enum { GROUPS = 256 };

double group_change(const Operator *a, const double *u, const double *change) {
    enum { MINUS_LOW, HIGH, CHANGE, KINDS };
    double most[GROUPS][KINDS], worst = 0;
    for (int g = 0; g < GROUPS; g++) {
        most[g][MINUS_LOW] = most[g][HIGH] = -HUGE_VAL;
        most[g][CHANGE] = 0;
    }
    for (size_t i = 0; a->group && i < a->size; i++) {
        double *own = most[a->group[i]];
        own[MINUS_LOW] = fmax(own[MINUS_LOW], -u[i]);
        own[HIGH] = fmax(own[HIGH], u[i]);
        own[CHANGE] = fmax(own[CHANGE], fabs(change[i]));
    }
    pool_maxima((double *)most, GROUPS * KINDS);
    for (int g = 0; g < GROUPS; g++) {
        const double *own = most[g];
        if (own[CHANGE] > ROW_ROUNDING * fmax(own[HIGH], own[MINUS_LOW]) && own[CHANGE] > 0)
            worst = fmax(worst, own[CHANGE] / (own[HIGH] + own[MINUS_LOW]));
    }
    return worst;
}

bool keep_lagging_groups(const Operator *a, const double *u, const double *b, double *r) {
    const double load_share = 1e-6; /* of a group's own right side, that may be left */
    if (!a->group)
        return false;
    const double *magnitude = operator_spread(a) ? spread_magnitudes(a, u) : NULL;
    double excess[GROUPS] = {0};
    bool lags = false;
    for (size_t i = 0; i < a->size; i++)
        excess[a->group[i]] += fabs(r[i]) - (b ? load_share * fabs(b[i]) : 0);
    /* Rounding is dear to bound, and can only excuse more. */
    for (size_t i = 0; i < a->size; i++)
        if (magnitude || excess[a->group[i]] > 0)
            excess[a->group[i]] -=
                HAIR * (magnitude ? magnitude[i] : csr_row_magnitude(operator_csr(a), i, u, 0));
    pool_sums(excess, GROUPS);
    for (size_t i = 0; i < a->size; i++)
        r[i] = excess[a->group[i]] > 0 ? r[i] : 0;
    for (int g = 0; g < GROUPS; g++)
        lags |= excess[g] > 0;
    return lags;
}
