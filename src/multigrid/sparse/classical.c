/* Extended+i interpolation, in the form of Li, Sjoegreen and Yang (2021). With w = -a_ij / a_ii for
 * the strong couplings, a fine point i takes
 *
 *     (sum over coarse j of w_ij e_j + sum over fine k of w_ik (sum over coarse j of w_kj e_j) /
 * t_k) / (rest_i - sum over fine k of w_ik w_ki / t_k),     t_k = w_ki + sum over coarse j of w_kj.
 */
#include "base/machine.h"
#include "linalg/products.h"
#include "multigrid/sparse/hierarchy.h"
#include "multigrid/sparse/splitting.h"
#include "multigrid/sparse/truncate.h"

/* The usual threshold of a strong coupling (De Sterck, Falgout, Nolting and Yang, 2008). */
static const double threshold = 0.25;

/* The links of a row to coarse points, which come first and have their coarse numbers. */
typedef struct {
    int count;
    double sum;
} CoarseLinks;

typedef struct {
    Strength strength;
    const int *number;
    CoarseLinks *coarse;
    bool symmetric;
} Interpolator;

static void put_coarse_first(const Interpolator *p, int i) {
    Link *link = p->strength.link + p->strength.a->start[i];
    CoarseLinks coarse = {0};
    for (int k = 0; k < p->strength.count[i]; k++) {
        const Link own = link[k];
        const int number = p->number[own.column], is_coarse = number != FINE_POINT;
        link[k] = link[coarse.count];
        link[coarse.count] = (Link){is_coarse ? number : own.column, own.weight};
        coarse.count += is_coarse;
    }
    for (int k = 0; k < coarse.count; k++)
        coarse.sum += link[k].weight;
    p->coarse[i] = coarse;
}

static RowSum interpolation_row(const void *context, int i, RowSum row, RowSum spare) {
    const Interpolator *p = context;
    const Strength *s = &p->strength;
    (void)spare;
    if (p->number[i] != FINE_POINT) {
        row_add(&row, p->number[i], 1);
        return row;
    }
    const Link *link = s->link + s->a->start[i];
    double diagonal = s->rest[i], lost = 0;
    for (int c = 0; c < p->coarse[i].count; c++)
        row_add(&row, link[c].column, link[c].weight);
    for (int f = p->coarse[i].count; f < s->count[i]; f++) {
        const int k = link[f].column;
        const CoarseLinks further = p->coarse[k];
        if (!further.count) {
            lost += s->count[k] ? link[f].weight : 0;
            continue;
        }
        const double back =
            p->symmetric ? link[f].weight * fabs(s->diagonal[i] / s->diagonal[k]) : 0;
        const double share = link[f].weight / (further.sum + back);
        diagonal -= share * back;
        for (const Link *far = s->link + s->a->start[k], *end = far + further.count; far < end;
             far++)
            row_add(&row, far->column, share * far->weight);
    }
    diagonal -= lost;
    return truncated(row, diagonal > 0 ? 1 / diagonal : 0);
}

const Csr *classical_coarsening(Scope *scope, Descent *descent, LevelMatrix fine) {
    WORK_SCOPE(work, scope);
    const bool symmetric = descent->system->a.symmetric && !fine.imaginary;
    const Csr *a = fine.imaginary ? real_likeness(&work, fine) : fine.a;
    if (!a)
        return NULL;
    int *number = NEW(&work, int, a->n);
    Interpolator p = {
        .number = number, .coarse = NEW(&work, CoarseLinks, a->n), .symmetric = symmetric};
    const int count =
        !failed(scope) && find_strength(&work, a, threshold_of(descent, threshold), &p.strength)
            ? split_points(&work, &p.strength, number)
            : -1;
    Csr *prolongation = NULL;
    if (count >= 0) {
#pragma omp parallel for schedule(static) if (csr_count(a) > PARALLEL_MINIMUM)
        for (int i = 0; i < a->n; i++)
            if (number[i] == FINE_POINT)
                put_coarse_first(&p, i);
        prolongation = csr_build(
            scope,
            (RowRecipe){.rows = a->n, .columns = count, .fill = interpolation_row, .context = &p});
    }
    return prolongation;
}
