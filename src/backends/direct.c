#include "backends/direct.h"

#include "base/text.h"
#include "linalg/band.h"
#include "linalg/compact.h"
#include "linalg/spread.h"
#include "linalg/vector.h"

#include <math.h>

static bool factor_matrix(Scope *scope, const Csr *matrix, bool symmetric, Factors *factors) {
    const double cheap_cost = 2e7;     /* done before a sparse solver has ordered the matrix */
    const double bearable_cost = 2e10; /* some seconds */
    BandOrder order;
    *factors = (Factors){.name = "band LU"};
    if (!matrix || !band_order(scope, matrix, &order))
        return false;
    /* The band LU costs about 2 n width^2 operations. Without SuiteSparse it serves for longer. */
    const double cost = 2.0 * matrix->n * order.width * order.width;
    const bool narrow =
        order.width <= 16 || cost < cheap_cost || (cost < bearable_cost && !suitesparse_present());
    return narrow ? band_factor(scope, matrix, order, &factors->inverse, &factors->singular)
                  : suitesparse_factor(scope, matrix, symmetric, factors);
}

/* Multiplies x by the size of a null vector, from one step of inverse iteration. Changes a. */
static bool weigh_by_null_vector(Scope *work, Csr *a, double *x) {
    const double shift = 1e-10; /* of the diagonal: makes the matrix regular, and no more */
    double **v = a ? vectors_create(work, 2, (size_t)a->n) : NULL;
    for (int i = 0; v && i < a->n; i++) {
        double *diagonal = &a->value[csr_find(a, i, i)];
        v[0][i] = shift * *diagonal;
        *diagonal += v[0][i];
    }
    Factors factors;
    if (!v || !factor_matrix(work, a, false, &factors))
        return false;
    map_apply(&factors.inverse, v[1], v[0]);
    vector_multiply(x, x, v[1], (size_t)a->n);
    return true;
}

/* In a wind the null vectors span many orders of magnitude. Fixing an unknown where one of them is
 * tiny would leave the matrix nearly singular. */
static int unknown_to_fix(Scope *scope, const Csr *a) {
    WORK_SCOPE(work, scope);
    double *weight = NEW(&work, double, a->n);
    int best = a->n - 1;
    for (int i = 0; weight && i < a->n; i++)
        weight[i] = 1;
    if (weight && weigh_by_null_vector(&work, csr_copy(&work, a), weight) &&
        weigh_by_null_vector(&work, csr_transpose(&work, a), weight))
        for (int i = 0; i < a->n; i++)
            best = fabs(weight[i]) > 2 * fabs(weight[best]) ? i : best;
    return best;
}

static const Csr *pinned(Scope *scope, const Csr *a, const Operator *whole) {
    const int own = whole->symmetric || whole->pins ? a->n - 1 : unknown_to_fix(scope, a);
    Csr *copy = failed(scope) ? NULL : csr_copy(scope, a);
    for (int k = 0; k < (whole->pins ? whole->pin_count : 1); k++) {
        const int fixed = whole->pins ? whole->pins[k] : own;
        for (int i = 0; copy && i < a->n; i++)
            for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
                if (i == fixed || a->column[e] == fixed)
                    copy->value[e] = i == a->column[e] ? NEARLY_INFINITE : 0;
    }
    return copy;
}

/* A team has no factorization of its own, so its leader makes one. */
static bool factor_on_leader(Scope *scope, const Operator *a, Factors *factors) {
    Operator whole;
    Parcel *parts = NULL;
    if (spread_gather(scope, a, &whole, &parts) && whole.kind) {
        WITHOUT_TEAM(scope);
        direct_factor(scope, &whole, factors);
    }
    factors->singular = team_any(scope, factors->singular);
    const char *name = team_best_text(scope, 0, factors->name);
    factors->name = text_format(scope, "%s on the first rank", name ? name : "");
    return !failed(scope) && spread_lift(scope, a, parts, &factors->inverse);
}

bool direct_factor(Scope *scope, const Operator *a, Factors *factors) {
    Compact compact;
    *factors = (Factors){0};
    if (operator_spread(a))
        return factor_on_leader(scope, a, factors);
    if (!operator_compact(scope, a, &compact))
        return false;
    const Csr *matrix = a->singular ? pinned(scope, compact.matrix, a) : compact.matrix;
    return factor_matrix(scope, matrix, a->symmetric, factors) &&
           compact_lift(scope, &compact, &factors->inverse);
}
