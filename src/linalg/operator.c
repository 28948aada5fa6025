#include "linalg/operator.h"

#include "base/numeric.h"
#include "linalg/vector.h"

#include <limits.h>

Operator operator_of_stencil(const Stencil *stencil) {
    return (Operator){stencil->layout.size, layout_points(&stencil->layout), stencil,
                      .symmetric = stencil_is_symmetric(stencil)};
}

Operator operator_of_csr(const Csr *csr) {
    return (Operator){(size_t)csr->n, (size_t)csr->n, .csr = csr,
                      .symmetric = csr_is_symmetric(csr)};
}

double operator_apply(const Operator *a, double *y, const double *x) {
    if (!a->product.apply)
        return a->stencil ? stencil_apply(a->stencil, y, x) : csr_apply(a->csr, y, x);
    map_apply(&a->product, y, x);
    return vector_dot(x, y, a->size);
}

double operator_residual(const Operator *a, double *r, const double *u, const double *f) {
    if (!a->product.apply)
        return sqrt(a->stencil ? stencil_residual(a->stencil, r, u, f)
                               : csr_residual(a->csr, r, u, f));
    map_apply(&a->product, r, u);
    vector_mix(r, 1, f, -1, r, a->size);
    return vector_norm(r, a->size);
}

double operator_noise(const Operator *a, const double *u, const double *f) {
    return DBL_EPSILON *
           sqrt(a->stencil ? stencil_magnitude(a->stencil, u, f) : csr_magnitude(a->csr, u, f));
}

double operator_operations(const Operator *a) {
    return 2 * (a->stencil ? a->stencil->count * (double)a->unknowns : (double)csr_count(a->csr));
}

Layout operator_layout(const Operator *a) {
    return a->stencil ? a->stencil->layout : (Layout){.n = {(int)a->size, 1, 1}, .packed = true};
}

double operator_diagonal_range(const Operator *a) {
    const Layout layout = operator_layout(a);
    double low = HUGE_VAL, high = 0;
    for (int i = 0; a->csr && i < a->csr->n; i++) {
        low = fmin(low, fabs(csr_at(a->csr, i, i)));
        high = fmax(high, fabs(csr_at(a->csr, i, i)));
    }
    for (int r = 0; a->stencil && r < layout_rows(&layout); r++)
        for (int parity = 0;
             parity < 2 && (!r || a->stencil->rows.record[r] != a->stencil->rows.record[r - 1]);
             parity++)
            kernels()->extremes(
                stencil_weights(a->stencil, CENTRE, parity, r % layout.n[1], r / layout.n[1]),
                layout_half_count(&layout, parity), &low, &high);
    return high / low;
}

static bool is_active(const Operator *a, ptrdiff_t at) {
    return !a->active || a->active[at];
}

void operator_ones(const Operator *a, double *x) {
    const Layout layout = operator_layout(a);
    FOR_EACH_POINT (&layout, i, j, k)
        x[layout_at(&layout, i, j, k)] = is_active(a, layout_at(&layout, i, j, k));
}

void operator_random(const Operator *a, double *x, unsigned long seed) {
    const Layout layout = operator_layout(a);
    layout_random(&layout, a->active, x, seed);
}

static void add_stencil_row(const Stencil *s, const int *number, Csr *matrix, int i, int j, int k) {
    const int row = number[layout_at(&s->layout, i, j, k)] - 1;
    size_t *end = &matrix->start[row + 1];
    *end = matrix->start[row];
    for (int code = 0; code < CODE_COUNT; code++) {
        if (!shape_has(s->shape, code))
            continue;
        const ptrdiff_t at = layout_neighbour(&s->layout, code, i, j, k);
        const double weight = stencil_at(s, code, i, j, k);
        if (at >= 0 && number[at] && (weight != 0 || code == CENTRE))
            csr_row_add(matrix, matrix->start[row], end, number[at] - 1, weight);
    }
}

/* `number` gets each unknown's number plus 1. */
static void fill_compact(const Operator *a, size_t *slot, int *number, Csr *matrix) {
    const Layout own = operator_layout(a), *layout = &own;
    int count = 0;
    FOR_EACH_POINT (layout, i, j, k) {
        const ptrdiff_t at = layout_at(layout, i, j, k);
        if (is_active(a, at)) {
            slot[count] = (size_t)at;
            number[at] = ++count;
        }
    }
    if (a->stencil) {
        FOR_EACH_POINT (layout, i, j, k)
            if (number[layout_at(layout, i, j, k)])
                add_stencil_row(a->stencil, number, matrix, i, j, k);
        return;
    }
    for (int row = 0; row < count; row++) {
        matrix->start[row + 1] = matrix->start[row];
        for (size_t e = a->csr->start[slot[row]]; e < a->csr->start[slot[row] + 1]; e++)
            csr_row_add(matrix, matrix->start[row], &matrix->start[row + 1],
                        number[a->csr->column[e]] - 1, a->csr->value[e]);
    }
}

bool operator_compact(Scope *scope, const Operator *a, Compact *compact) {
    assert(a->csr || a->stencil);
    *compact = (Compact){a->csr, NULL};
    if (a->csr && !a->active)
        return true;
    if (a->unknowns > INT_MAX - 2)
        return lack(scope, "this method needs a sparse matrix, which is limited to %d rows",
                    INT_MAX - 2);
    Scope work = scope_beside(scope);
    int *number = NEW(&work, int, a->size);
    size_t *slot = NEW(scope, size_t, a->unknowns);
    Csr *matrix = csr_create(scope, (int)a->unknowns, (size_t)(operator_operations(a) / 2));
    if (number && slot && matrix)
        fill_compact(a, slot, number, matrix);
    scope_free(&work);
    *compact = (Compact){matrix, slot};
    return !failed(scope);
}

void compact_gather(const Compact *compact, const double *vector, double *out) {
    for (int i = 0; i < compact->matrix->n; i++)
        out[i] = vector[compact->slot ? compact->slot[i] : (size_t)i];
}

void compact_scatter(const Compact *compact, double *vector, const double *in) {
    for (int i = 0; i < compact->matrix->n; i++)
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
    const int n = compact->matrix->n;
    Lifted *lifted = NEW(scope, Lifted, 1);
    if (!lifted)
        return false;
    *lifted = (Lifted){*compact, *map, NEW(scope, double, n), NEW(scope, double, n)};
    *map = (LinearMap){apply_lifted, lifted, map->operations};
    return !failed(scope);
}

bool linear_transpose(Scope *scope, const LinearSystem *system, LinearSystem *transposed) {
    const Operator *a = &system->a;
    Stencil *stencil = NEW(scope, Stencil, 1);
    *transposed = *system;
    transposed->can_rediscretize = transposed->wants_twin = false;
    transposed->grid = a->csr ? NULL : system->grid;
    if (a->csr)
        transposed->a.csr = csr_transpose(scope, a->csr);
    else if (stencil && stencil_blend_transpose(scope, a->stencil, 1, false, stencil))
        transposed->a.stencil = stencil;
    return !failed(scope);
}

bool linear_combine(Scope *scope, double alpha, const LinearSystem *a, double beta,
                    const Operator *b, LinearSystem *sum) {
    Stencil *stencil = NEW(scope, Stencil, 1);
    *sum = (LinearSystem){a->a, .grid = a->a.csr ? NULL : a->grid, .continuous = a->continuous,
                          .peclet = a->peclet};
    sum->a.singular = false;
    sum->a.symmetric &= !b || b->symmetric;
    if (a->a.csr)
        sum->a.csr = csr_add(scope, alpha, a->a.csr, beta, b ? b->csr : NULL);
    else if (stencil && stencil_combine(scope, alpha, a->a.stencil, beta, b ? b->stencil : NULL,
                                        ~0U, sum->a.symmetric, stencil))
        sum->a.stencil = stencil;
    return !failed(scope);
}
