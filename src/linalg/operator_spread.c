#include "linalg/spread.h"

#include "linalg/vector.h"

#include <assert.h>

typedef struct {
    Spread matrix;
    double *in, *out; /* pieces */
    double *diagonal, *spare;
    double entries, first_diagonal; /* these three are of the whole team */
    Interval diagonal_sizes;
} Storage;

static double apply(const Operator *a, double *y, const double *x) {
    const Storage *s = a->storage;
    halo_spread(s->matrix.halo, x, s->in);
    double product = csr_apply(s->matrix.piece, s->out, s->in);
    halo_collect(s->matrix.halo, s->out, y);
    team_sum(s->matrix.halo->scope, &product, 1);
    return product;
}

static double residual(const Operator *a, double *r, const double *u, const double *f) {
    const Storage *s = a->storage;
    r = r ? r : s->spare;
    halo_spread(s->matrix.halo, u, s->in);
    csr_apply(s->matrix.piece, s->out, s->in);
    halo_collect(s->matrix.halo, s->out, s->spare);
    vector_mix(r, 1, f, -1, s->spare, a->size);
    return vector_dot(r, r, a->size);
}

const double *spread_magnitudes(const Operator *a, const double *u) {
    const Storage *s = a->storage;
    const Csr *m = s->matrix.piece;
    halo_spread(s->matrix.halo, u, s->in);
    for (size_t i = 0; i < (size_t)m->n; i++)
        s->out[i] = csr_row_magnitude(m, i, s->in, 0);
    halo_collect(s->matrix.halo, s->out, s->spare);
    return s->spare;
}

static double magnitude(const Operator *a, const double *u, const double *f) {
    const Storage *s = a->storage;
    const double *size = spread_magnitudes(a, u);
    double sum = 0;
    for (size_t i = 0; i < a->size; i++)
        sum += square(size[i] + (f ? fabs(f[i]) : 0));
    return team_total(s->matrix.halo->scope, sum);
}

static double entries(const Operator *a) {
    return ((const Storage *)a->storage)->entries;
}

static Layout layout_of(const Operator *a) {
    return (Layout){.n = {(int)a->size, 1, 1}, .packed = true};
}

static void diagonal_of(const Operator *a, double *diagonal) {
    vector_copy(diagonal, ((const Storage *)a->storage)->diagonal, a->size);
}

static double first_diagonal(const Operator *a) {
    return ((const Storage *)a->storage)->first_diagonal;
}

static void diagonal_extremes(const Operator *a, double *low, double *high) {
    const Storage *s = a->storage;
    *low = fmin(*low, s->diagonal_sizes.low);
    *high = fmax(*high, s->diagonal_sizes.high);
}

static const Storage *store(Scope *scope, Spread matrix) {
    const Halo *halo = matrix.halo;
    Storage *s = NEW(scope, Storage, 1);
    double **piece = vectors_create(scope, 2, halo->piece_size),
           **owned = vectors_create(scope, 2, halo->size);
    if (!s || !piece || !owned || !matrix.piece)
        return NULL;
    *s = (Storage){matrix,   piece[0],
                   piece[1], owned[0],
                   owned[1], .entries = team_total(scope, (double)csr_count(matrix.piece))};
    for (int i = 0; i < matrix.piece->n; i++)
        s->out[i] = csr_at(matrix.piece, i, i);
    halo_collect(halo, s->out, s->diagonal);
    Interval sizes = {HUGE_VAL, 0};
    for (size_t i = 0; i < halo->size; i++)
        sizes = (Interval){fmin(sizes.low, fabs(s->diagonal[i])),
                           fmax(sizes.high, fabs(s->diagonal[i]))};
    s->diagonal_sizes = team_hull(scope, sizes);
    s->first_diagonal = s->diagonal[0];
    return team_share(scope, &s->first_diagonal, sizeof(double), 0) ? s : NULL;
}

static const void *transpose(Scope *scope, const Operator *a) {
    const Spread *own = operator_spread(a);
    return store(scope, (Spread){own->halo, csr_transpose(scope, own->piece)});
}

/* A piece has no identity of its own. */
static const void *combine(Scope *scope, double alpha, const Operator *a, double beta,
                           const Operator *b) {
    assert(b);
    const Spread *own = operator_spread(a);
    return store(scope, (Spread){own->halo, csr_add(scope, alpha, own->piece, beta,
                                                    operator_spread(b)->piece)});
}

static const void *scale_columns(Scope *scope, const Operator *a, const double *factor) {
    const Storage *s = a->storage;
    halo_spread(s->matrix.halo, factor, s->in);
    return store(scope, (Spread){s->matrix.halo, csr_scale_columns(scope, s->matrix.piece, s->in)});
}

static const OperatorKind kind = {.apply = apply,
                                  .residual = residual,
                                  .magnitude = magnitude,
                                  .entries = entries,
                                  .layout = layout_of,
                                  .diagonal = diagonal_of,
                                  .first_diagonal = first_diagonal,
                                  .diagonal_extremes = diagonal_extremes,
                                  .transpose = transpose,
                                  .combine = combine,
                                  .scale_columns = scale_columns};

Operator spread_operator(Scope *scope, Spread matrix, bool symmetric) {
    const Storage *storage = store(scope, matrix);
    return (Operator){.kind = storage ? &kind : NULL,
                      .storage = storage,
                      .size = matrix.halo->size,
                      .unknowns = matrix.halo->total,
                      .is_complex = team_all(scope, storage && matrix.piece->is_complex),
                      .symmetric = symmetric};
}

const Spread *operator_spread(const Operator *a) {
    return a->kind == &kind ? &((const Storage *)a->storage)->matrix : NULL;
}

bool spread_is_symmetric(Scope *scope, const Operator *a) {
    const Storage *s = a->storage;
    const Halo *halo = s->matrix.halo;
    WORK_SCOPE(work, scope);
    double **v = vectors_create(&work, 4, a->size);
    if (!v)
        return false;
    for (size_t i = 0; i < a->size; i++)
        v[0][i] = random_at(1, halo->first + i);
    apply(a, v[1], v[0]);
    csr_apply_transpose(s->matrix.piece, s->out, s->in);
    halo_collect(halo, s->out, v[2]);
    operator_ones(a, v[3]);
    const double *size = spread_magnitudes(a, v[3]);
    bool symmetric = true;
    for (size_t i = 0; i < a->size; i++)
        symmetric &= fabs(v[1][i] - v[2][i]) <= ROUNDING * size[i];
    return team_all(scope, symmetric);
}
