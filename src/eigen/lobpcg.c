/* Knyazev's LOBPCG: Rayleigh-Ritz on a block X, its preconditioned residuals W and its last
 * steps P. The block is a little larger than the count, and converged columns get no W or P. */
#include "backends/lapack.h"
#include "eigen/transform.h"
#include "linalg/vector.h"

#include <assert.h>
#include <string.h>

/* An eigenvalue of the Gram matrix below this share of the largest shows a dependent column. */
static const double dependent = 1e-11;
/* The last Rayleigh-Ritz step may raise a residual a little, so the target is lower by this. */
static const double target_margin = 0.7;
/* Eigenvalues that agree to this share are one repeated eigenvalue. */
static const double repeated = 1e-10;

/* A column beyond the wanted ones only keeps its eigenvector out of them. It rests once its
 * residual is this share of the gap between its eigenvalue and theirs. */
static const double guard_share = 0.05;

typedef struct {
    Search *search;
    int block;
    size_t size;
    double **x, **w, **p;
    double **s, **as, **bs; /* the subspace, and its products */
    int columns;
    bool *active, has_steps;
    double *values, *noise, *ga, *gb, *frame, *mix;
    double *room; /* see block_apply */
} Lobpcg;

static double *at(double *matrix, int rows, int i, int j) {
    return &matrix[(size_t)i + (size_t)j * (size_t)rows];
}

static void multiply(double *out, const double *a, const double *b, int rows, int inner,
                     int columns, bool transpose_a) {
    for (int j = 0; j < columns; j++)
        for (int i = 0; i < rows; i++) {
            double sum = 0;
            for (ptrdiff_t k = 0; k < inner; k++)
                sum += a[transpose_a ? k + (ptrdiff_t)i * inner : i + k * rows] *
                       b[k + (ptrdiff_t)j * inner];
            *at(out, rows, i, j) = sum;
        }
}

/* Combinations of the columns that are orthonormal, without those that are nearly dependent.
 * Returns how many there are, or 0. */
static int orthonormal_frame(const Lobpcg *l) {
    const int n = l->columns;
    double *scale = l->mix;
    for (int i = 0; i < n; i++)
        scale[i] = *at(l->gb, n, i, i) > 0 ? 1 / sqrt(*at(l->gb, n, i, i)) : 0;
    for (int j = 0; j < n; j++)
        for (int i = 0; i < n; i++)
            *at(l->gb, n, i, j) *= scale[i] * scale[j];
    if (!dense_symmetric_eigen(l->search->scope, n, l->gb, NULL, true, l->values))
        return 0;
    int rank = 0;
    for (; rank < n && l->values[n - 1 - rank] > dependent * l->values[n - 1]; rank++)
        for (int i = 0; i < n; i++)
            *at(l->frame, n, i, rank) =
                scale[i] * *at(l->gb, n, i, n - 1 - rank) / sqrt(l->values[n - 1 - rank]);
    return rank;
}

/* X = S C, and P is the part of that which is not from the old X. */
static bool rayleigh_ritz(Lobpcg *l) {
    const Search *s = l->search;
    const int n = l->columns, m = l->block;
    if (!block_gram(s->scope, l->s, l->as, n, true, l->size, l->ga) ||
        !block_gram(s->scope, l->s, s->b ? l->bs : l->s, n, true, l->size, l->gb))
        return false;
    const int rank = orthonormal_frame(l);
    if (rank < m)
        return refuse(s->scope, "the mass matrix is not positive definite");
    multiply(l->gb, l->ga, l->frame, n, n, rank, false);
    multiply(l->ga, l->frame, l->gb, rank, n, rank, true);
    vector_scale(l->ga, s->sign, l->ga, (size_t)rank * (size_t)rank);
    if (!dense_symmetric_eigen(s->scope, rank, l->ga, NULL, true, l->values))
        return false;
    multiply(l->mix, l->frame, l->ga, n, rank, m, false);
    for (int j = 0; j < m; j++)
        for (int i = 0; i < n; i++)
            *at(l->mix, n, i, m + j) = i < m || !l->active[j] ? 0 : *at(l->mix, n, i, j);
    l->has_steps = n > m;
    return block_combine(s->scope, l->s, n, l->mix, l->x, 2 * m, l->size);
}

static void add_column(Lobpcg *l, double *v) {
    l->s[l->columns++] = v;
}

/* Those of the columns from `first` on. */
static void find_products(const Lobpcg *l, int first) {
    const Search *s = l->search;
    assert(l->bs || !s->b);
    block_apply(s->a, l->as + first, l->s + first, l->columns - first, l->room);
    if (s->b)
        block_apply(s->b, l->bs + first, l->s + first, l->columns - first, l->room);
}

/* Leaves the residuals in the products' spare places. Returns the column that is furthest from its
 * target among the wanted, or -1. */
static int find_residuals(Lobpcg *l, double *worst) {
    Search *s = l->search;
    double excess = 1;
    int laggard = -1;
    l->columns = 0;
    s->scale = fmax(fabs(l->values[0]), fabs(l->values[s->request->count - 1]));
    for (int j = 0; j < l->block; j++)
        add_column(l, l->x[j]);
    find_products(l, 0);
    for (int j = 0; j < l->block; j++) {
        const double *bx = s->b ? l->bs[j] : l->x[j], length = s->b ? vector_norm(bx, l->size) : 1;
        double *r = l->as[2 * l->block + j];
        vector_mix(r, 1, l->as[j], -s->sign * l->values[j], bx, l->size);
        /* The rounding level of a vector hardly changes once it has taken shape. */
        if (s->iterations % 32 == 4 || !s->iterations)
            l->noise[j] = operator_noise(s->a, l->x[j], NULL) / length;
        const double residual = vector_norm(r, l->size) / length,
                     ratio =
                         residual / (target_margin * search_target(s, l->values[j], l->noise[j]));
        /* The twin of a wanted eigenvalue is wanted too, as their vectors get mixed. */
        const double gap = fabs(l->values[j] - l->values[s->request->count - 1]);
        const bool is_wanted = j < s->request->count || gap <= repeated * s->scale;
        const bool is_active = !(ratio <= 1) && (is_wanted || !(residual <= guard_share * gap));
        l->has_steps &= l->active[j] || !is_active;
        l->active[j] = is_active;
        if (is_wanted && !(ratio <= excess)) {
            excess = ratio;
            laggard = j;
            *worst = residual;
        }
    }
    return laggard;
}

static bool start(Lobpcg *l) {
    Search *s = l->search;
    for (int j = 0; j < l->block; j++) {
        if (!basis_randomise(&s->basis, j))
            return false;
        if (s->request->starts && j < s->request->count)
            vector_copy(l->w[0], s->request->starts[j], l->size);
        else /* One smoothing of the random start saves iterations. */
            map_apply(&s->inverse, l->w[0], basis_weigh(&s->basis, s->basis.v[j]));
        if (basis_orthonormalise(&s->basis, l->w[0], j, NULL) > 0)
            vector_copy(s->basis.v[j], l->w[0], l->size);
        l->active[j] = true;
        add_column(l, l->x[j] = s->basis.v[j]);
    }
    find_products(l, 0);
    return rayleigh_ritz(l);
}

bool lobpcg_search(Search *s) {
    Scope *scope = s->scope;
    const int count = s->request->count, m = min_int(count + 2 + count / 8, s->basis.most);
    const size_t size = s->a->size, square_size = 9 * (size_t)m * (size_t)m;
    double **steps = vectors_create(scope, m, size);
    Lobpcg l = {s,
                m,
                size,
                NEW(scope, double *, 2 * m),
                vectors_create(scope, m, size),
                steps,
                NEW(scope, double *, 3 * m),
                vectors_create(scope, 3 * m, size),
                s->b ? vectors_create(scope, 3 * m, size) : NULL,
                0,
                NEW(scope, bool, m),
                false,
                NEW(scope, double, 3 * m),
                NEW(scope, double, m),
                NEW(scope, double, square_size),
                NEW(scope, double, square_size),
                NEW(scope, double, square_size),
                NEW(scope, double, square_size),
                NEW(scope, double, SIDE_BY_SIDE *size)};
    if (failed(scope) || !search_invert(s, true))
        return false;
    memcpy(l.x + m, l.p, (size_t)m * sizeof *l.p); /* so that one combination sets X and P */
    if (!start(&l))
        return false;
    double worst = 0;
    for (int j; (j = find_residuals(&l, &worst)) >= 0 &&
                search_continues(s, s->sign * l.values[j], worst);) {
        for (int c = 0; c < m; c++)
            if (l.active[c]) {
                map_apply(&s->inverse, l.w[c], l.as[2 * m + c]);
                add_column(&l, l.w[c]);
            }
        for (int c = 0; c < m && l.has_steps; c++)
            if (l.active[c])
                add_column(&l, l.p[c]);
        find_products(&l, m);
        if (!rayleigh_ritz(&l))
            return false;
    }
    s->basis.count = m;
    return !failed(scope);
}
