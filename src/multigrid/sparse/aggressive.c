/* Smoothed aggregation (Vanek, Mandel and Brezina, 1996) for one unknown at a node, whose slowest
 * mode is the constant. With the weak couplings added to the diagonal d, row i of P is
 *
 *     (1 - omega) e_i - omega (the sum over strong j of a_ij e_j) / d_i,
 *
 * where e_j is the unit vector of j's aggregate. It leaves far fewer points than a classical
 * splitting does, so it makes the first levels, which are the dearest. */
#include "base/machine.h"
#include "multigrid/sparse/hierarchy.h"
#include "multigrid/sparse/splitting.h"
#include "multigrid/sparse/truncate.h"

/* docs/tuning.md has the measurements. */
/* Of a strong coupling; and the same on a second level, if the couplings are even. */
static const double thresholds[] = {0.4, 0.25};
/* If the strongest couplings of all rows are within this factor, it makes a second level. So it
 * does below a grid, whose many sweeps make up for that. */
static const double even_range = 4;
/* A row that has only joined an aggregate is not needed to keep the columns of P apart, so it is
 * smoothed more. */
static const double seeded_omega = 0.75, joined_omega = 0.9;

typedef struct {
    const Csr *a;
    double sign;    /* of the couplings */
    double *least;  /* the size of a strong coupling, for each row */
    int *seeded;    /* 1 + the aggregate of a seed and of its neighbours; else 0 */
    int *aggregate; /* of each row; -1 for none */
} Aggregates;

/* Across a jump a coupling is strong for one side only, and an aggregate must end there. */
static inline bool is_mutual(const Aggregates *g, int i, size_t e) {
    const double size = g->sign * g->a->value[e];
    return (size >= g->least[i]) & (size >= g->least[g->a->column[e]]);
}

/* A row whose mutually strong neighbours are all free takes them. Returns the count of those. */
static int plant_seeds(const Aggregates *g) {
    const Csr a = *g->a;
    int count = 0;
    for (int i = 0; i < a.n; i++) {
        if (g->seeded[i] || isinf(g->least[i]))
            continue;
        bool is_taken = false, has_partner = false;
        for (size_t e = a.start[i]; e < a.start[i + 1] && !is_taken; e++) {
            has_partner |= is_mutual(g, i, e);
            is_taken = (g->seeded[a.column[e]] > 0) & is_mutual(g, i, e);
        }
        if (is_taken || !has_partner)
            continue;
        g->seeded[i] = ++count;
        for (size_t e = a.start[i]; e < a.start[i + 1]; e++)
            if (is_mutual(g, i, e))
                g->seeded[a.column[e]] = count;
    }
    return count;
}

/* A row that is left joins its strongest neighbour that has an aggregate. If there is none, it goes
 * with the strongest of all, which has a stronger one in turn. */
static int aggregate_to_join(const Aggregates *g, int i) {
    enum { MOST_STEPS = 64 }; /* only an unsymmetric matrix could lead round in a circle */
    const Csr *a = g->a;
    for (int step = 0; step < MOST_STEPS && !isinf(g->least[i]); step++) {
        double of_seeded = g->least[i], of_all = 0;
        int joined = 0, next = i;
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
            const double size = g->sign * a->value[e];
            if (g->seeded[a->column[e]] && size >= of_seeded) {
                of_seeded = size;
                joined = g->seeded[a->column[e]];
            }
            next = size > of_all ? a->column[e] : next;
            of_all = size > of_all ? size : of_all;
        }
        if (joined)
            return joined - 1;
        i = next;
    }
    return -1;
}

static RowSum smoothed_row(const void *context, int i, RowSum row, RowSum spare) {
    const Aggregates *g = context;
    const Csr a = *g->a;
    const int own = g->aggregate[i];
    const double least = g->least[i], sign = g->sign;
    double diagonal = 0, strong = 0;
    (void)spare;
    if (own < 0)
        return row;
    for (size_t e = a.start[i]; e < a.start[i + 1]; e++) {
        const double size = sign * a.value[e];
        const int other = g->aggregate[a.column[e]];
        if (size < least)
            diagonal -= size;
        else if (other >= 0) {
            row_add(&row, other, size);
            strong += size;
        }
    }
    diagonal = diagonal > strong ? diagonal : strong;
    const double omega = g->seeded[i] ? seeded_omega : joined_omega;
    row_add(&row, own, diagonal * (1 / omega - 1));
    return truncated(row, diagonal > 0 ? omega / diagonal : 0);
}

const Csr *aggressive_coarsening(Scope *scope, Descent *descent, LevelMatrix fine) {
    const Csr *a = fine.a;
    if (descent->depth > (descent->has_even_couplings || descent->starts_on_grid ? 1 : 0))
        return classical_coarsening(scope, descent, fine);
    const double threshold = threshold_of(descent, thresholds[descent->has_even_couplings]);
    WORK_SCOPE(work, scope);
    const Aggregates g = {a, row_strength(a, 0, threshold).diagonal > 0 ? -1 : 1,
                          NEW(&work, double, a->n), NEW(&work, int, a->n), NEW(&work, int, a->n)};
    if (failed(scope))
        return NULL;
    double low = HUGE_VAL, high = 0;
#pragma omp parallel for reduction(min                                                             \
                                   : low) reduction(max                                            \
                                                    : high) if (csr_count(a) > PARALLEL_MINIMUM)
    for (int i = 0; i < a->n; i++) {
        const RowStrength row = row_strength(a, i, threshold);
        const bool has_strong = row.least > FLT_MIN && g.sign * row.diagonal < 0;
        g.least[i] = has_strong ? row.least * fabs(row.diagonal) : HUGE_VAL;
        low = g.least[i] < low ? g.least[i] : low;
        high = g.least[i] > high && isfinite(g.least[i]) ? g.least[i] : high;
    }
    descent->has_even_couplings = high < even_range * low;
    const int count = plant_seeds(&g);
#pragma omp parallel for schedule(static) if (csr_count(a) > PARALLEL_MINIMUM)
    for (int i = 0; i < a->n; i++)
        g.aggregate[i] = g.seeded[i] ? g.seeded[i] - 1 : aggregate_to_join(&g, i);
    return csr_build(
        scope, (RowRecipe){.rows = a->n, .columns = count, .fill = smoothed_row, .context = &g});
}
