/* Double pairwise aggregation (Notay, 2010). Each unknown is paired with its strongest free
 * neighbour, and the pairs are paired again. P is 1 on each aggregate. */
#include "linalg/products.h"
#include "multigrid/sparse/hierarchy.h"

/* His threshold of a strong coupling; and the dominance at which a row is left to the smoother. */
static const double threshold = 0.25, dominance = 5;

/* Couplings that differ by less than this share are equal, so that rounding keeps the pairs
 * aligned. */
static const double tie = 0.01;

enum { UNPAIRED = -1, LEFT_OUT = -2 };

static bool is_dominant(const Csr *a, int i) {
    double others = 0;
    for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
        others += a->column[e] != i ? fabs(a->value[e]) : 0;
    return fabs(csr_at(a, i, i)) > dominance * others;
}

/* Itself, if it has no strong coupling to a free unknown of its group. The symmetric part counts,
 * so that a wind pairs alike in either direction. */
static int partner_of(LevelMatrix m, double share, const int *aggregate, int i) {
    const Csr *a = m.a;
    const double sign = -copysign(1, csr_at(a, i, i));
    double strongest = 0, of_partner = 0;
    int partner = i;
    for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
        const int j = a->column[e];
        const double size = j == i || (m.group && m.group[i] != m.group[j])
                                ? 0
                                : sign * (a->value[e] + csr_at(a, j, i)) / 2;
        strongest = fmax(strongest, size);
        if (aggregate[j] == UNPAIRED && size > (1 + tie) * of_partner) {
            of_partner = size;
            partner = j;
        }
    }
    return of_partner >= share * strongest ? partner : i;
}

/* Returns the count of the pairs. */
static int pair_up(LevelMatrix m, double share, bool leaves_out, int *aggregate) {
    int count = 0;
    for (int i = 0; i < m.a->n; i++)
        aggregate[i] = leaves_out && is_dominant(m.a, i) ? LEFT_OUT : UNPAIRED;
    for (int i = 0; i < m.a->n; i++)
        if (aggregate[i] == UNPAIRED) {
            aggregate[partner_of(m, share, aggregate, i)] = count;
            aggregate[i] = count++;
        }
    return count;
}

static Csr *indicator(Scope *scope, const int *aggregate, int rows, int columns) {
    Csr *p = csr_create(scope, rows, (size_t)rows);
    for (int i = 0; p && i < rows; i++) {
        p->column[p->start[i]] = aggregate[i];
        p->value[p->start[i]] = 1;
        p->start[i + 1] = p->start[i] + (aggregate[i] >= 0);
    }
    if (p)
        p->columns = columns;
    return p;
}

const Csr *pairwise_coarsening(Scope *scope, Descent *descent, LevelMatrix fine) {
    const double share = threshold_of(descent, threshold);
    const int n = fine.a->n;
    WORK_SCOPE(work, scope);
    int *pair = NEW(&work, int, n), *quad = NEW(&work, int, n);
    unsigned char *group = NEW(&work, unsigned char, n);
    const Csr *p =
        failed(scope) ? NULL : indicator(&work, pair, n, pair_up(fine, share, true, pair));
    const Csr *r = p ? csr_transpose(&work, p) : NULL;
    Csr *of_pairs = r ? csr_triple_product(&work, r, fine.a, p) : NULL;
    if (!of_pairs)
        return NULL;
    csr_sort_rows(of_pairs);
    for (int i = 0; fine.group && i < n; i++)
        if (pair[i] >= 0)
            group[pair[i]] = fine.group[i];
    const int count = pair_up((LevelMatrix){of_pairs, .group = group}, share, false, quad);
    for (int i = 0; i < n; i++)
        pair[i] = pair[i] >= 0 ? quad[pair[i]] : LEFT_OUT;
    /* Where few unknowns find a partner, more levels would cost more than they gain. */
    return 4L * count > 3L * n ? NULL : indicator(scope, pair, n, count);
}
