/* Zebra line relaxation. The lines of one colour are independent, so a bundle of them is solved
 * side by side, a line in each lane. A periodic line is solved with its last unknown as a border.
 */
#include "base/machine.h"
#include "multigrid/grid/smoother.h"

enum { LANES = 16 };

/* One point of each line, after elimination: x = y - upper x_next - spike x_last. */
typedef struct {
    double upper[LANES], y[LANES], spike[LANES];
} Eliminated;

typedef struct {
    double *residual;
    Eliminated *scratch; /* `longest` for each thread */
    int longest;
} Lines;

/* Lines along `axis`, two apart along `across`, from the line through `origin`. */
typedef struct {
    const Stencil *a;
    int axis, across, lanes, origin[3];
    const double *weights[3][2][LANES]; /* for x lines: lower, diagonal and upper, by parity */
    ptrdiff_t start[LANES];
} Bundle;

typedef struct {
    double weight[3][LANES], rhs[LANES];
} Equations;

static void prepare(Bundle *b) {
    for (int l = 0; l < b->lanes && b->axis == 0; l++) {
        const int j = b->origin[1] + 2 * l, k = b->origin[2];
        b->start[l] = layout_row(&b->a->layout, j, k);
        for (int w = 0; w < 6; w++)
            b->weights[w / 2][w % 2][l] = stencil_weights(b->a, CENTRE + w / 2 - 1, w % 2, j, k);
    }
}

/* Where point t of each line stands in a vector. */
static void locate(const Bundle *b, int t, ptrdiff_t at[LANES]) {
    const Layout *layout = &b->a->layout;
    const int j = b->axis == 1 ? t : b->origin[1], k = b->axis == 2 ? t : b->origin[2];
    const ptrdiff_t base =
        b->axis == 0 ? layout_column(layout, t) : layout_at(layout, b->origin[0], j, k);
    for (int l = 0; l < b->lanes; l++)
        at[l] = base + (b->axis == 0 ? b->start[l] : l);
}

static void load(const Bundle *b, const double *residual, int t, Equations *e) {
    ptrdiff_t at[LANES];
    locate(b, t, at);
    for (int l = 0; l < b->lanes; l++)
        e->rhs[l] = residual[at[l]];
    for (int w = 0; w < 3; w++) {
        if (b->axis == 0) {
            for (int l = 0; l < b->lanes; l++)
                e->weight[w][l] = b->weights[w][t % 2][l][t / 2];
            continue;
        }
        const double *weights =
            stencil_weights(b->a, CENTRE + (w - 1) * code_stride(b->axis), b->origin[0] % 2,
                            b->axis == 1 ? t : b->origin[1], b->axis == 2 ? t : b->origin[2]);
        for (int l = 0; l < b->lanes; l++)
            e->weight[w][l] = weights[b->origin[0] / 2 + l];
    }
}

static void eliminate(const Bundle *b, const double *residual, int count, bool cyclic,
                      Eliminated *rows) {
    const Eliminated before = {{0}, {0}, {0}};
    Equations e = {{{0}}, {0}};
    for (int t = 0; t < count; t++) {
        const Eliminated *p = t ? &rows[t - 1] : &before;
        const double first = cyclic && t == 0, last = cyclic && t == count - 1;
        Eliminated next;
        load(b, residual, t, &e);
        for (int l = 0; l < LANES; l++) {
            const double lower = e.weight[0][l], upper = e.weight[2][l];
            const double inverse =
                line_reciprocal(e.weight[1][l] - lower * p->upper[l], e.weight[1][l]);
            next.upper[l] = upper * inverse;
            next.y[l] = (e.rhs[l] - lower * p->y[l]) * inverse;
            next.spike[l] = (first * lower + last * upper - lower * p->spike[l]) * inverse;
        }
        rows[t] = next;
    }
    for (int t = count - 2; t >= 0; t--)
        for (int l = 0; l < LANES; l++) {
            rows[t].y[l] -= rows[t].upper[l] * rows[t + 1].y[l];
            rows[t].spike[l] -= rows[t].upper[l] * rows[t + 1].spike[l];
        }
}

static void solve_bundle(const Relaxation *r, Bundle *b, double *u) {
    const Lines *lines = r->state;
    const bool cyclic = b->a->layout.periodic[b->axis];
    const int n = b->a->layout.n[b->axis], count = n - cyclic;
    Eliminated *rows = lines->scratch + (ptrdiff_t)thread_index() * lines->longest;
    double border[LANES] = {0};
    prepare(b);
    eliminate(b, lines->residual, count, cyclic, rows);
    if (cyclic) {
        Equations e;
        load(b, lines->residual, count, &e);
        for (int l = 0; l < b->lanes; l++) {
            const double lower = e.weight[0][l], diagonal = e.weight[1][l], upper = e.weight[2][l];
            border[l] = (e.rhs[l] - lower * rows[count - 1].y[l] - upper * rows[0].y[l]) *
                        line_reciprocal(diagonal - lower * rows[count - 1].spike[l] -
                                            upper * rows[0].spike[l],
                                        diagonal);
        }
    }
    for (int t = 0; t < n; t++) {
        ptrdiff_t at[LANES];
        locate(b, t, at);
        for (int l = 0; l < b->lanes; l++)
            u[at[l]] +=
                r->omega * (t < count ? rows[t].y[l] - rows[t].spike[l] * border[l] : border[l]);
    }
}

/* A colour has a bit for each of the other two axes: set for the lines at odd nodes. */
static void relax_colour(const Relaxation *r, double *u, const double *f, int axis, int colour) {
    const Layout *layout = &r->a->layout;
    const Lines *lines = r->state;
    const int across = axis == 0, other = 3 - axis - across;
    int first[3] = {0, 0, 0};
    first[across] = (colour + layout->first[across]) % 2;
    first[other] = (colour / 2 + layout->first[other]) % 2;
    const int count = (layout->n[across] - first[across] + 1) / 2,
              bundles = (count + LANES - 1) / LANES;
    const int layers = (layout->n[other] - first[other] + 1) / 2;
#pragma omp parallel if (layout->size > PARALLEL_MINIMUM && layout->dim > 1)
    {
#pragma omp for schedule(static)
        for (int row = 0; row < (bundles && layers ? layout_rows(layout) : 0); row++) {
            const int j = row % layout->n[1], k = row / layout->n[1];
            for (int parity = 0; parity < 2; parity++)
                if ((axis == 0 || parity == first[0]) && (axis == 1 || j % 2 == first[1]) &&
                    (axis == 2 || k % 2 == first[2]))
                    stencil_residual_half(r->a, lines->residual + layout_row(layout, j, k), u, f,
                                          parity, j, k);
        }
#pragma omp for schedule(static)
        for (int index = 0; index < bundles * layers; index++) {
            Bundle bundle = {r->a, axis, across,
                             .lanes = min_int(LANES, count - index % bundles * LANES)};
            bundle.origin[across] = first[across] + 2 * LANES * (index % bundles);
            bundle.origin[other] = first[other] + 2 * (index / bundles);
            solve_bundle(r, &bundle, u);
        }
    }
}

static void line_sweep(const Relaxation *r, double *u, const double *f, bool reversed) {
    for (int count = 0; count < 12; count++) {
        const int step = reversed ? 11 - count : count, axis = step / 4;
        if (coupled_line_axes(r) >> axis & 1)
            relax_colour(r, u, f, axis, step % 4);
    }
}

bool line_setup(Scope *scope, Relaxation *r) {
    const Layout *layout = &r->a->layout;
    const unsigned axes = coupled_line_axes(r);
    r->operations = ((axes & 1) + (axes >> 1 & 1) + (axes >> 2)) * (2.0 * r->a->count + 10) *
                    (double)layout_points(layout);
    if (r->ordering != ORDER_ZEBRA)
        return ordered_lines_setup(scope, r);
    Lines *lines = NEW(scope, Lines, 1);
    if (!lines)
        return false;
    lines->longest = max_int(layout->n[0], max_int(layout->n[1], layout->n[2]));
    lines->residual = NEW(scope, double, layout->size);
    lines->scratch = NEW(scope, Eliminated,
                         (size_t)lines->longest * (size_t)(layout->dim > 1 ? thread_count() : 1));
    r->state = lines;
    r->sweep = line_sweep;
    return !failed(scope);
}
