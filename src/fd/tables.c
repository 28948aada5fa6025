#include "fd/tables.h"

#include "discrete/blocks.h"
#include "expr/evaluate.h"
#include "expr/expr.h"
#include "expr/interval.h"

#include <float.h>

typedef struct {
    RoughSearch cells;
    Averager averager;
    double *mean;
} MeanTable;

/* The points mostly come in order, so the next cell is tried first. */
static int cell_after(const double *edge, int count, int last, double x) {
    const int next = last + (last + 1 < count && x >= edge[last + 1]);
    return x >= edge[next] && x < edge[next + 1] ? next : find_interval(edge, count + 1, x);
}

static void look_up(const void *data, const double *const point[3], double *out, int n) {
    const MeanTable *t = data;
    const int *count = t->cells.count;
    int cell[3] = {0};
    for (int i = 0; i < n; i++) {
        for (int a = 0; a < 3; a++)
            if (count[a] > 1 && (!i || point[a][i] != point[a][i - 1]))
                cell[a] = cell_after(t->cells.edge[a], count[a], cell[a], point[a][i]);
        out[i] = t->mean[(size_t)cell[0] +
                         (size_t)count[0] * ((size_t)cell[1] + (size_t)count[1] * (size_t)cell[2])];
    }
}

/* The bounds of the nodes' cells; or of the edges, with a sliver at each end. */
static bool lay_out(Scope *scope, const Axis *axis, bool is_used, bool by_edges, RoughSearch *cells,
                    int a) {
    const int n = is_used ? axis->cells : 0, count = cells->count[a] = n ? n + 1 + by_edges : 1;
    double *edge = NEW(scope, double, count + 1);
    for (int i = 0; edge && i <= n; i++)
        edge[i + by_edges * (n > 0)] =
            by_edges || !i ? axis->node[i] : (axis->node[i - 1] + axis->node[i]) / 2;
    if (!edge)
        return false;
    edge[0] = axis->node[0];
    edge[count] = axis->node[axis->cells];
    if (n && by_edges) {
        edge[1] += HAIR * (axis->node[1] - axis->node[0]);
        edge[count - 1] -= HAIR * (axis->node[n] - axis->node[n - 1]);
    }
    cells->edge[a] = edge;
    return true;
}

static double gauss_point(const RoughSearch *cells, int a, int cell, int which) {
    const double *edge = cells->edge[a] + cell;
    return (edge[0] + edge[1]) / 2 + (which ? 1 : -1) * (edge[1] - edge[0]) / sqrt(12);
}

/* One line of cells at each of the 8 Gauss points, or at those that the axes in use need. */
static void fill_row(const MeanTable *t, Evaluator *const evaluator[2], double *const x[2], int j,
                     int k, double *sum) {
    const int n = t->cells.count[0], series = t->averager.series;
    const unsigned axes = t->averager.axes, along = series == NO_SERIES ? 0 : (1U << series) & axes;
    double *mean = t->mean + (size_t)n * ((size_t)j + (size_t)t->cells.count[1] * (size_t)k);
    for (unsigned point = 0; point < 8; point++) {
        if (point & (~axes | along))
            continue;
        for (unsigned end = 0; end <= !!along; end++) {
            const unsigned at = point | end * along;
            const double y = gauss_point(&t->cells, 1, j, (at & 2) != 0),
                         z = gauss_point(&t->cells, 2, k, (at & 4) != 0);
            evaluator_run(evaluator[at & 1], (const double *[]){x[at & 1], &y, &z});
            const double *value = evaluator_output(evaluator[at & 1], 0);
            for (int i = 0; i < n; i++)
                sum[i] = end ? 2 / (1 / sum[i] + 1 / value[i]) : value[i];
        }
        const double share = ldexp(1, -__builtin_popcount(axes & ~along));
        for (int i = 0; i < n; i++)
            mean[i] += share * sum[i];
    }
}

static bool fill_smoothly(Scope *work, const Pool *pool, Expr e, const MeanTable *t) {
    const int *count = t->cells.count;
    double *x[2], *sum = NEW(work, double, count[0]);
    Evaluator *evaluator[2];
    for (int which = 0; which < 2; which++) {
        evaluator[which] = evaluator_create(work, pool, &e, 1,
                                            (Variation){VAR_BIT(VAR_X), ~VAR_BIT(VAR_X)}, count[0]);
        x[which] = NEW(work, double, count[0]);
        for (int i = 0; x[which] && i < count[0]; i++)
            x[which][i] = gauss_point(&t->cells, 0, i, which);
    }
    for (int row = 0; row < count[1] * count[2] && !failed(work); row++)
        fill_row(t, evaluator, x, row % count[1], row / count[1], sum);
    return !failed(work);
}

static bool take_mean(void *context, Ranger *formula, const Box *cells, const Ranges *first) {
    const MeanTable *t = context;
    const int *count = t->cells.count;
    if (!t->mean)
        return false;
    Averager averager = t->averager;
    averager.ranger = formula;
    const double mean = mean_over(&averager, first);
    for (int k = cells->low[2]; k < cells->high[2]; k++)
        for (int j = cells->low[1]; j < cells->high[1]; j++)
            for (int i = cells->low[0]; i < cells->high[0]; i++)
                t->mean[(size_t)i + (size_t)count[0] * ((size_t)j + (size_t)count[1] * (size_t)k)] =
                    mean;
    return true;
}

static bool fill_table(const Tabulator *tab, Scope *work, Expr e, MeanTable *t) {
    const double quick_tolerance = 1e-3; /* enough for a coarse level */
    const double full_tolerance = 1e-10; /* below any error of discretization */
    const int *count = t->cells.count;
    const bool is_quick = tab->way == ROUGHLY_IF_ROUGH;
    if (!(t->cells.ranger = t->averager.ranger = ranger_create(work, tab->pool, e)))
        return false;
    /* Its means would cost more than the solve that they serve, unless the cells are in a line. */
    if (is_quick && (tab->grid->dim > 1 || t->averager.series == NO_SERIES) &&
        is_long(t->cells.ranger))
        return false;
    const double largest = interval_size(enclose(t->cells.ranger, &t->cells.whole).values);
    /* The pole on an axis has no mean. */
    if (!isfinite(largest) && tab->has_axis)
        return false;
    t->cells.floor = t->averager.floor =
        t->averager.series == NO_SERIES
            ? DBL_EPSILON / 2 * attained_size(t->cells.ranger, &t->cells.whole)
            : 0;
    t->averager.is_quick = is_quick;
    t->averager.tolerance = is_quick ? quick_tolerance : full_tolerance;
    t->averager.budget = is_quick ? 512 >> 2 * (tab->grid->dim / 3) : 4096;
    /* Without a table, the search ends at the first rough cell. */
    if (visit_rough_cells(work, &t->cells) && tab->way != COEFFICIENTS_AVERAGE)
        return false;
    t->mean = NEW(tab->scope, double, (size_t)count[0] * (size_t)count[1] * (size_t)count[2]);
    return t->mean && fill_smoothly(work, tab->pool, e, t) && visit_rough_cells(work, &t->cells);
}

Expr mean_table(const Tabulator *tab, Expr e, MeanKind kind, int axis) {
    const unsigned axes = (unsigned)(tab->pool->nodes[e].uses & VAR_RANGE(VAR_X, tab->grid->dim));
    MeanTable *t = axes ? NEW(tab->scope, MeanTable, 1) : NULL;
    Nodal *nodal = t ? NEW(tab->scope, Nodal, 1) : NULL;
    if (!nodal)
        return e;
    *t = (MeanTable){.cells = {.whole = whole_extent(tab->pool), .visit = take_mean, .context = t},
                     .averager = {.axes = axes, .series = kind == IN_SERIES ? axis : NO_SERIES}};
    for (int a = 0; a < 3; a++)
        if (!lay_out(tab->scope, &tab->grid->axis[a], axes >> a & 1,
                     kind != OVER_CELLS && a == axis, &t->cells, a))
            return e;
    WORK_SCOPE(work, tab->scope);
    const bool is_filled = fill_table(tab, &work, e, t);
    scope_free(&work);
    *nodal = (Nodal){.dim = tab->grid->dim, .sample = look_up, .mesh_data = t};
    return is_filled ? expr_table(tab->pool, tab->scope, nodal, axes) : e;
}
