#include "multigrid/sparse/relax.h"

#include "base/numeric.h"
#include "linalg/products.h"
#include "linalg/vector.h"
#include "multigrid/sparse/pieces.h"

#include <float.h>

enum { GRAIN = 12000 };

/* Where the couplings of a piece begin and end among the unknowns. */
typedef struct {
    int begin, end;
} Reach;

static Reach piece_of(const Relaxer *r, int piece) {
    return (Reach){piece_begin(r->n, r->pieces, piece), piece_begin(r->n, r->pieces, piece + 1)};
}

/* Returns the diagonal, with what rounding has taken from the couplings. */
static double store_row(const Relaxer *r, const Csr *a, int i, Reach own, uint32_t at) {
    uint32_t earlier = 0, later = 0;
    double diagonal = 0;
    for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
        earlier += (a->column[e] >= own.begin) & (a->column[e] < i);
        later += (a->column[e] > i) & (a->column[e] < own.end);
    }
    RelaxRow *row = &r->row[i];
    row->end = at + (uint32_t)(a->start[i + 1] - a->start[i] - 1);
    row->outside = at + earlier;
    row->later = row->end - later;
    uint32_t next[] = {at, row->outside, row->later};
    for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
        const int j = a->column[e];
        diagonal += r->scale * a->value[e];
        if (j == i)
            continue;
        const int is_own = (j >= own.begin) & (j < own.end);
        const uint32_t place = next[1 + is_own * (2 * (j > i) - 1)]++;
        r->column[place] = j;
        r->weight[place] = (float)(r->scale * a->value[e]);
        diagonal -= r->weight[place];
    }
    return diagonal;
}

/* The l1 term is that of Baker, Falgout, Kolev and Yang (2011), with their cut-off. */
static double damping(const Relaxer *r, const RelaxRow *row, double diagonal) {
    double outside = 0;
    for (uint32_t e = row->outside; e < row->later; e++)
        outside += fabsf(r->weight[e]) / 2;
    return outside > fabs(diagonal) / 3 ? copysign(outside, diagonal) : 0;
}

static double typical_coupling(const Csr *a) {
    double logs = 0, count = 0;
    for (size_t e = 0; e < csr_count(a); e += csr_count(a) / 997 + 1)
        if (a->value[e] != 0) {
            logs += ilogb(a->value[e]);
            count++;
        }
    return ldexp(1, count > 0 ? (int)(logs / count) : 0);
}

bool relaxer_create(Scope *scope, const Csr *a, RelaxKind kind, double omega, Relaxer *r) {
    const size_t couplings = csr_count(a) - (size_t)a->n;
    if (couplings > UINT32_MAX)
        return lack(scope, "multigrid on a sparse matrix is limited to %u entries", UINT32_MAX);
    *r = (Relaxer){.n = a->n,
                   .pieces = kind == RELAX_GAUSS_SEIDEL ? 1 : count_pieces(a, GRAIN),
                   .scale = 1 / typical_coupling(a),
                   .row = NEW(scope, RelaxRow, (size_t)a->n + 1),
                   .column = NEW(scope, int, couplings),
                   .weight = NEW(scope, float, couplings)};
    if (failed(scope))
        return false;
    r->row++; /* the row before the first ends at 0 */
    int bad_row = -1;
#pragma omp parallel for schedule(static) reduction(max : bad_row) if (r->pieces > 1)
    for (int p = 0; p < r->pieces; p++) {
        const Reach piece = piece_of(r, p);
        for (int i = piece.begin; i < piece.end; i++) {
            RelaxRow *row = &r->row[i];
            const double diagonal = store_row(r, a, i, kind == RELAX_JACOBI ? (Reach){i, i} : piece,
                                              (uint32_t)(a->start[i] - (size_t)i));
            const double extra = diagonal * (1 / omega - 1) +
                                 (kind == RELAX_BY_PIECES ? damping(r, row, diagonal) : 0);
            row->extra = (float)fmax(fmin(extra, FLT_MAX), -FLT_MAX);
            row->inverse = 1 / (diagonal + row->extra);
            bad_row = isfinite(row->inverse) ? bad_row : i;
        }
    }
    return bad_row < 0 || refuse(scope,
                                 "multigrid cannot smooth row %d of a matrix with %d rows, as its "
                                 "diagonal is 0; try --solver direct",
                                 bad_row + 1, a->n);
}

static inline double couple(const Relaxer *r, uint32_t begin, uint32_t end, const double *u) {
    double sum = 0;
    for (size_t e = begin; e < end; e++)
        sum += r->weight[e] * u[r->column[e]];
    return sum;
}

void relax_forward(const Relaxer *relaxer, double *u, const double *old, const double *f) {
#pragma omp parallel for schedule(static) if (relaxer->pieces > 1)
    for (int p = 0; p < relaxer->pieces; p++) {
        const Relaxer r = *relaxer;
        const Reach piece = piece_of(&r, p);
        for (int i = piece.begin; i < piece.end; i++) {
            const RelaxRow *row = &r.row[i];
            const double known =
                r.scale * f[i] + row->extra * old[i] - couple(&r, row->outside, row->end, old);
            u[i] = (known - couple(&r, row[-1].end, row->outside, u)) * row->inverse;
        }
    }
}

void relax_backward(const Relaxer *relaxer, double *u, const double *old, const double *f) {
#pragma omp parallel for schedule(static) if (relaxer->pieces > 1)
    for (int p = 0; p < relaxer->pieces; p++) {
        const Relaxer r = *relaxer;
        const Reach piece = piece_of(&r, p);
        for (int i = piece.end - 1; i >= piece.begin; i--) {
            const RelaxRow *row = &r.row[i];
            const double known =
                r.scale * f[i] + row->extra * old[i] - couple(&r, row[-1].end, row->later, old);
            u[i] = (known - couple(&r, row->later, row->end, u)) * row->inverse;
        }
    }
}

void relax_from_zero(const Relaxer *relaxer, double *u, const double *f) {
#pragma omp parallel for schedule(static) if (relaxer->pieces > 1)
    for (int p = 0; p < relaxer->pieces; p++) {
        const Relaxer r = *relaxer;
        const Reach piece = piece_of(&r, p);
        for (int i = piece.begin; i < piece.end; i++)
            u[i] = (r.scale * f[i] - couple(&r, r.row[i - 1].end, r.row[i].outside, u)) *
                   r.row[i].inverse;
    }
}

void residual_after_first_sweep(const Relaxer *relaxer, double *out, const double *u) {
    const Relaxer r = *relaxer;
    const double unscale = 1 / r.scale;
#pragma omp parallel for schedule(static) firstprivate(r) if (r.row[r.n - 1].end > GRAIN)
    for (int i = 0; i < r.n; i++)
        out[i] = unscale * (r.row[i].extra * u[i] - couple(&r, r.row[i].outside, r.row[i].end, u));
}

void relaxer_residual(const Relaxer *relaxer, double *out, const double *u, const double *f) {
    const Relaxer r = *relaxer;
    const double unscale = 1 / r.scale;
#pragma omp parallel for schedule(static) firstprivate(r) if (r.row[r.n - 1].end > GRAIN)
    for (int i = 0; i < r.n; i++) {
        const double diagonal = 1 / r.row[i].inverse - r.row[i].extra;
        out[i] = f[i] - unscale * (diagonal * u[i] + couple(&r, r.row[i - 1].end, r.row[i].end, u));
    }
}

void bound_diagonal_below(const Relaxer *r, const unsigned char *group, double share) {
#pragma omp parallel for schedule(static) if (r->pieces > 1)
    for (int i = 0; i < r->n; i++) {
        RelaxRow *row = &r->row[i];
        const double diagonal = 1 / row->inverse - row->extra;
        double couplings = 0;
        for (uint32_t e = row[-1].end; e < row->end; e++)
            couplings += group[r->column[e]] == group[i] ? fabsf(r->weight[e]) : 0;
        row->extra =
            (float)copysign(fmax(fabsf(row->extra), share * couplings - fabs(diagonal)), diagonal);
        row->inverse = 1 / (diagonal + row->extra);
    }
}

double jacobi_radius(Scope *scope, const Csr *a) {
    enum { POWER_STEPS = 8 };
    const double margin = 1.08;
    const size_t n = (size_t)a->n;
    WORK_SCOPE(work, scope);
    double **v = vectors_create(&work, 3, n), radius = 1;
    for (size_t i = 0; v && i < n; i++) {
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            v[2][i] = (size_t)a->column[e] == i ? a->value[e] : v[2][i];
        v[0][i] = random_at(1, i) / sqrt(fabs(v[2][i]));
    }
    for (int step = 0; v && step < POWER_STEPS; step++) {
        double *x = v[0], *product = v[1], *diagonal = v[2], before = 0, after = 0;
        csr_multiply_add(a, product, NULL, x);
        for (size_t i = 0; i < n; i++) {
            before += x[i] * x[i] * fabs(diagonal[i]);
            x[i] = product[i] / diagonal[i];
            after += fabs(x[i] * product[i]);
        }
        radius = sqrt(after / before);
    }
    return margin * radius;
}
