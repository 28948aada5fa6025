/* Line Gauss-Seidel in lexical order, forwards or backwards. Each line waits for the one before, so
 * its factors are kept. A periodic line is solved with its last unknown as a border. */
#include "multigrid/grid/smoother.h"

/* One point of a line: y = (r - lower y_before) inverse, and x = y - upper x_next - spike x_last.
 */
typedef struct {
    double lower, inverse, upper, spike;
} Pivot;

typedef struct {
    Pivot *pivots[3]; /* line after line */
    double *change, *row;
} OrderedLines;

static int count_lines(const Layout *layout, int axis) {
    return (int)(layout_points(layout) / (size_t)layout->n[axis]);
}

/* Its first point. */
static void locate_line(const Layout *layout, int axis, int line, int at[3]) {
    const int across = axis == 0, other = 3 - axis - across;
    at[axis] = 0;
    at[across] = line % layout->n[across];
    at[other] = line / layout->n[across];
}

static void factor_line(const Stencil *a, int axis, int line, Pivot *p) {
    const bool cyclic = a->layout.periodic[axis];
    const int n = a->layout.n[axis], count = n - cyclic;
    double diagonal = 0;
    int at[3];
    for (locate_line(&a->layout, axis, line, at); at[axis] < n; at[axis]++) {
        const int t = at[axis];
        const Pivot before = t ? p[t - 1] : (Pivot){0};
        const double lower = stencil_at(a, CENTRE - code_stride(axis), at[0], at[1], at[2]),
                     upper = stencil_at(a, CENTRE + code_stride(axis), at[0], at[1], at[2]);
        diagonal = stencil_at(a, CENTRE, at[0], at[1], at[2]);
        const double inverse =
            t < count ? line_reciprocal(diagonal - lower * before.upper, diagonal) : 1;
        const double to_border = cyclic * ((t == 0) * lower + (t == count - 1) * upper);
        p[t] =
            (Pivot){lower, inverse, upper * inverse, (to_border - lower * before.spike) * inverse};
    }
    for (int t = count - 2; t >= 0 && cyclic; t--)
        p[t].spike -= p[t].upper * p[t + 1].spike;
    if (cyclic)
        p[count].inverse = line_reciprocal(
            diagonal - p[count].lower * p[count - 1].spike - p[count].upper * p[0].spike, diagonal);
}

/* In place. */
static void solve_line(const Pivot *p, int n, bool cyclic, double *x) {
    const int count = n - cyclic;
    double last = 0;
    for (int t = 0; t < count; t++)
        last = x[t] = x[t] * p[t].inverse - p[t].lower * p[t].inverse * last;
    for (int t = count - 2; t >= 0; t--)
        last = x[t] -= p[t].upper * last;
    if (!cyclic)
        return;
    x[count] =
        (x[count] - p[count].lower * x[count - 1] - p[count].upper * x[0]) * p[count].inverse;
    for (int t = 0; t < count; t++)
        x[t] -= p[t].spike * x[count];
}

static double point_residual(const Stencil *a, const double *u, const double *f, int i, int j,
                             int k) {
    const Layout *layout = &a->layout;
    double residual = f[layout_at(layout, i, j, k)];
    if (stencil_row_is_inner(a, j, k) && !layout->periodic[0]) {
        const int row = j + k * layout->n[1];
        const double *around = u + layout->origin + row * layout->row + i / 2;
        for (int p = 0; p < a->count; p++)
            residual -=
                stencil_inner_weights(a, p, i & 1, row)[i / 2] * around[a->offset[i & 1][p]];
        return residual;
    }
    for (int p = 0; p < a->count; p++) {
        const ptrdiff_t neighbour = layout_neighbour(layout, a->code[p], i, j, k);
        residual -= neighbour < 0 ? 0 : stencil_at(a, a->code[p], i, j, k) * u[neighbour];
    }
    return residual;
}

static void relax_line(const Relaxation *r, int axis, int line, double *u, const double *f) {
    const OrderedLines *own = r->state;
    const Layout *layout = &r->a->layout;
    const int n = layout->n[axis];
    int at[3];
    locate_line(layout, axis, line, at);
    double *first = u + layout_at(layout, at[0], at[1], at[2]);
    if (axis == 0) {
        for (int parity = 0; parity < 2; parity++)
            stencil_residual_half(r->a, own->row, u, f, parity, at[1], at[2]);
        layout_read(layout, own->row, own->change);
    }
    for (; axis > 0 && at[axis] < n; at[axis]++)
        own->change[at[axis]] = point_residual(r->a, u, f, at[0], at[1], at[2]);
    solve_line(own->pivots[axis] + (ptrdiff_t)line * n, n, layout->periodic[axis], own->change);
    const ptrdiff_t stride = axis == 1 ? layout->row : layout->row * layout->n[1];
    for (int t = 0; t < n; t++)
        first[axis ? t * stride : (t & 1) * layout->half + t / 2] += r->omega * own->change[t];
}

static void sweep(const Relaxation *r, double *u, const double *f, bool reversed) {
    Traversal list[MOST_TRAVERSALS];
    for (int t = 0, count = list_traversals(coupled_line_axes(r), r->ordering, reversed, list);
         t < count; t++)
        for (int k = 0, lines = count_lines(&r->a->layout, list[t].axis); k < lines; k++)
            relax_line(r, list[t].axis, list[t].is_backward ? lines - 1 - k : k, u, f);
}

bool ordered_lines_setup(Scope *scope, Relaxation *r) {
    const Layout *layout = &r->a->layout;
    OrderedLines *own = r->state = NEW(scope, OrderedLines, 1);
    if (!own)
        return false;
    own->change = NEW(scope, double, max_int(layout->n[0], max_int(layout->n[1], layout->n[2])));
    own->row = NEW(scope, double, layout->row);
    for (int axis = 0; axis < 3; axis++) {
        Pivot *pivots = own->pivots[axis] =
            coupled_line_axes(r) >> axis & 1 ? NEW(scope, Pivot, layout_points(layout)) : NULL;
        for (int line = 0; pivots && line < count_lines(layout, axis); line++)
            factor_line(r->a, axis, line, pivots + (ptrdiff_t)line * layout->n[axis]);
    }
    r->sweep = sweep;
    r->operations *= r->ordering == ORDER_SYMMETRIC ? 2 : 1;
    return !failed(scope);
}
