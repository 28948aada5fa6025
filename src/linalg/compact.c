#include "linalg/compact.h"

#include "base/machine.h"

#include <limits.h>

/* `number` gets each unknown's number plus 1. */
static void number_unknowns(const Operator *a, size_t *slot, int *number) {
    const Layout layout = operator_layout(a);
    int count = 0;
    FOR_EACH_POINT (&layout, i, j, k) {
        const ptrdiff_t at = layout_at(&layout, i, j, k);
        if (!a->active || a->active[at]) {
            slot[count] = (size_t)at;
            number[at] = ++count;
        }
    }
}

bool operator_compact(Scope *scope, const Operator *a, Compact *compact) {
    return operator_compact_within(scope, scope, a, compact);
}

bool operator_compact_within(Scope *scope, Scope *matrix_scope, const Operator *a,
                             Compact *compact) {
    *compact = (Compact){operator_csr(a), NULL, (int)a->unknowns};
    if (compact->matrix && !a->active)
        return true;
    if (a->unknowns > INT_MAX - 2)
        return lack(scope, "this method needs a sparse matrix, which is limited to %d rows",
                    INT_MAX - 2);
    WORK_SCOPE(work, scope);
    int *number = NEW(&work, int, a->size);
    size_t *slot = NEW(scope, size_t, a->unknowns);
    Csr *matrix = csr_create(matrix_scope, (int)a->unknowns, (size_t)a->kind->entries(a));
    const bool ok = number && slot && matrix;
    if (ok) {
        number_unknowns(a, slot, number);
        a->kind->fill_matrix(a, number, matrix);
    }
    *compact = (Compact){matrix, slot, (int)a->unknowns};
    return ok;
}

void compact_gather(const Compact *compact, const double *vector, double *out) {
#pragma omp parallel for schedule(static) if (compact->count > PARALLEL_MINIMUM)
    for (int i = 0; i < compact->count; i++)
        out[i] = vector[compact->slot ? compact->slot[i] : (size_t)i];
}

void compact_scatter(const Compact *compact, double *vector, const double *in) {
#pragma omp parallel for schedule(static) if (compact->count > PARALLEL_MINIMUM)
    for (int i = 0; i < compact->count; i++)
        vector[compact->slot ? compact->slot[i] : (size_t)i] = in[i];
}

typedef struct {
    Compact compact;
    LinearMap inner;
    double *in, *out;
} Lifted;

static void apply_lifted(void *state, double *out, const double *in) {
    const Lifted *lifted = state;
    compact_gather(&lifted->compact, in, lifted->in);
    map_apply(&lifted->inner, lifted->out, lifted->in);
    compact_scatter(&lifted->compact, out, lifted->out);
}

bool compact_lift(Scope *scope, const Compact *compact, LinearMap *map) {
    if (!compact->slot)
        return true;
    const int n = compact->count;
    Lifted *lifted = NEW(scope, Lifted, 1);
    if (!lifted)
        return false;
    *lifted = (Lifted){*compact, *map, NEW(scope, double, n), NEW(scope, double, n)};
    *map = (LinearMap){apply_lifted, lifted, map->operations};
    return !failed(scope);
}
