/* Point relaxation: Jacobi, and Gauss-Seidel. Its orderings by colours are in colour.c. */
#include "base/machine.h"
#include "multigrid/grid/smoother.h"

static void jacobi_sweep(const Relaxation *r, double *u, const double *f, bool reversed) {
    const Layout *layout = &r->a->layout;
    const double *residual = r->state;
    (void)reversed;
    stencil_residual(r->a, r->state, u, f);
#pragma omp parallel for schedule(static) if (layout->size > PARALLEL_MINIMUM)
    for (int row = 0; row < layout_rows(layout); row++)
        for (int parity = 0; parity < 2; parity++) {
            const int j = row % layout->n[1], k = row / layout->n[1];
            const ptrdiff_t at = layout_at(layout, parity, j, k);
            const double *diagonal = stencil_weights(r->a, CENTRE, parity, j, k);
            for (int m = 0; m < layout_half_count(layout, parity); m++)
                u[at + m] += r->omega * residual[at + m] / diagonal[m];
        }
}

bool jacobi_setup(Scope *scope, Relaxation *r) {
    r->sweep = jacobi_sweep;
    r->state = NEW(scope, double, r->a->layout.size);
    return r->state;
}

/* Each change in a row takes its share off the residual of the next point. */
static void relax_row_in_order(const Relaxation *r, double *u, const double *f, int j, int k,
                               int direction) {
    const Stencil *a = r->a;
    const Layout *layout = &a->layout;
    const int n = layout->n[0], first = direction > 0 ? 0 : n - 1, last = n - 1 - first;
    const double *diagonal[2], *behind[2];
    double *change = r->state, *row = u + layout_row(layout, j, k), previous = 0;
    for (int parity = 0; parity < 2; parity++) {
        stencil_residual_half(a, change, u, f, parity, j, k);
        diagonal[parity] = stencil_weights(a, CENTRE, parity, j, k);
        behind[parity] = stencil_weights(a, CENTRE - direction, parity, j, k);
    }
    for (int i = first; i != last + direction; i += direction) {
        const ptrdiff_t at = layout_column(layout, i);
        if (i == last && layout->periodic[0])
            change[at] -=
                stencil_at(a, CENTRE + direction, i, j, k) * change[layout_column(layout, first)];
        previous = change[at] =
            r->omega / diagonal[i & 1][i / 2] * (change[at] - behind[i & 1][i / 2] * previous);
        row[at] += previous;
    }
}

static void ordered_sweep(const Relaxation *r, double *u, const double *f, bool reversed) {
    const Layout *layout = &r->a->layout;
    const int rows = layout_rows(layout);
    Traversal list[MOST_TRAVERSALS];
    for (int t = 0, ways = list_traversals(0, r->ordering, reversed, list); t < ways; t++)
        for (int count = 0; count < rows; count++) {
            const int row = list[t].is_backward ? rows - 1 - count : count;
            relax_row_in_order(r, u, f, row % layout->n[1], row / layout->n[1],
                               list[t].is_backward ? -1 : 1);
        }
}

bool gauss_seidel_setup(Scope *scope, Relaxation *r) {
    if (is_by_colours((int)r->ordering)) {
        colour_setup(r);
        return true;
    }
    if (r->ordering == ORDER_DOWNSTREAM)
        return successive_setup(scope, r);
    r->sweep = ordered_sweep;
    r->operations *= r->ordering == ORDER_SYMMETRIC ? 2 : 1;
    return (r->state = NEW(scope, double, r->a->layout.row));
}
