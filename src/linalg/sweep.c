#include "linalg/sweep.h"

#include "linalg/compact.h"

#include <math.h>

struct Sweep {
    Compact compact;
    int *order;
    const double *inverse;
};

double *inverse_diagonal(Scope *scope, const Operator *a, const char *user) {
    const Layout own = operator_layout(a), *layout = &own;
    double *inverse = NEW(scope, double, a->size);
    size_t row = 0;
    if (!inverse)
        return NULL;
    operator_diagonal(a, inverse);
    FOR_EACH_POINT (layout, i, j, k) {
        const double entry = inverse[layout_at(layout, i, j, k)];
        row++;
        if (entry == 0) {
            refuse(scope, "%s divides by the diagonal, which is zero in row %zu", user, row);
            return NULL;
        }
        inverse[layout_at(layout, i, j, k)] = 1 / entry;
    }
    return inverse;
}

/* A depth-first search that lists each unknown after those upstream of it. */
static bool order_downstream(Scope *work, const Csr *a, int *order) {
    int *stack = NEW(work, int, a->n), count = 0;
    size_t *next = NEW(work, size_t, a->n); /* 1 + the entry to look at; 0 until visited */
    for (int root = 0; stack && next && root < a->n; root++) {
        int depth = !next[root];
        stack[0] = root;
        next[root] += depth ? a->start[root] + 1 : 0;
        while (depth) {
            const int i = stack[depth - 1];
            const size_t e = next[i]++ - 1;
            if (e == a->start[i + 1]) {
                order[count++] = stack[--depth];
                continue;
            }
            const int j = a->column[e];
            if (!next[j] && fabs(a->value[e]) > (1 + ROUNDING) * fabs(csr_at(a, j, i))) {
                next[j] = a->start[j] + 1;
                stack[depth++] = j;
            }
        }
    }
    return stack && next;
}

int *sweep_order(Scope *scope, const Csr *a, SweepOrder order) {
    int *rows = NEW(scope, int, a->n);
    for (int i = 0; rows && i < a->n; i++)
        rows[i] = i;
    WORK_SCOPE(work, scope);
    const bool ok = rows && (order != SWEEP_DOWNSTREAM || order_downstream(&work, a, rows));
    return ok ? rows : NULL;
}

Sweep *sweep_create(Scope *scope, const Operator *a, SweepOrder order) {
    Sweep *sweep = NEW(scope, Sweep, 1);
    if (!sweep || !operator_compact(scope, a, &sweep->compact))
        return NULL;
    sweep->order = sweep_order(scope, sweep->compact.matrix, order);
    sweep->inverse = inverse_diagonal(scope, a, "Gauss-Seidel");
    return failed(scope) ? NULL : sweep;
}

void sweep_run(const Sweep *sweep, double *u, const double *f, double omega, bool reversed) {
    const Csr *a = sweep->compact.matrix;
    const size_t *slot = sweep->compact.slot;
    for (int count = 0; count < a->n; count++) {
        const int i = sweep->order[reversed ? a->n - 1 - count : count];
        const size_t at = slot ? slot[i] : (size_t)i;
        double r = f[at];
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            r -= a->value[e] * u[slot ? slot[a->column[e]] : (size_t)a->column[e]];
        u[at] += omega * sweep->inverse[at] * r;
    }
}
