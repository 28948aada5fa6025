#include "backends/direct.h"

#include "linalg/band.h"
#include "linalg/compact.h"

/* Makes the last row and column those of a diagonal matrix with a huge entry. */
static const Csr *pinned(Scope *scope, const Csr *a) {
    Csr *copy = csr_copy(scope, a);
    const int last = a->n - 1;
    for (int i = 0; copy && i < a->n; i++)
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            if (i == last || a->column[e] == last)
                copy->value[e] = i == a->column[e] ? 1e300 : 0;
    return copy;
}

bool direct_factor(Scope *scope, const Operator *a, Factors *factors) {
    Compact compact;
    BandOrder order;
    *factors = (Factors){.name = "band LU"};
    if (!operator_compact(scope, a, &compact))
        return false;
    const Csr *matrix = a->singular ? pinned(scope, compact.matrix) : compact.matrix;
    if (!matrix || !band_order(scope, matrix, &order))
        return false;
    /* The band LU costs about 2 n width^2 operations. Without SuiteSparse it serves for longer. */
    const double cost = 2.0 * matrix->n * order.width * order.width;
    const bool narrow = order.width <= 16 || cost < 1e8 || (cost < 2e10 && !suitesparse_present());
    const bool ok = narrow
                        ? band_factor(scope, matrix, order, &factors->inverse, &factors->singular)
                        : suitesparse_factor(scope, matrix, a->symmetric, factors);
    return ok && compact_lift(scope, &compact, &factors->inverse);
}
