#include "adapt/grading.h"

#include "problem/inspect/features.h"

#include <stdlib.h>

enum { MOST_ORDER = 6, MOST_HALVINGS = 40 };

static const struct {
    double steepest;     /* neighbouring cells differ by this share at most */
    double least_growth; /* of any axis, so that all errors fall */
    double constant;     /* a field that varies by less than this share of itself has no say */
    double same_plane;   /* of the coordinates */
} limit = {.steepest = 0.15, .least_growth = 1.15, .constant = 1e-9, .same_plane = 1e-14};

static double divided_difference(const double *x, const double *value, size_t stride, int order) {
    double table[MOST_ORDER + 1] = {0};
    for (int k = 0; k <= order; k++)
        table[k] = value[(size_t)k * stride];
    for (int level = 1; level <= order; level++)
        for (int k = 0; k + level <= order; k++)
            table[k] = (table[k + 1] - table[k]) / (x[k + level] - x[k]);
    return table[0];
}

static double node_width(const Nodal *u, int a, int i) {
    return u->count[a] > 1
               ? (u->node[a][min_int(i + 1, u->count[a] - 1)] - u->node[a][max_int(i - 1, 0)]) /
                     (u->node[a][u->count[a] - 1] - u->node[a][0])
               : 2;
}

/* For each interval of an axis: the mean square, over the other axes, of the derivative of that
 * order. Each field counts as if its range were 1. */
static void add_derivatives(const Nodal *u, const double *values, int a, int order,
                            double *squares) {
    const int *n = u->count;
    const size_t size = (size_t)n[0] * (size_t)n[1] * (size_t)n[2],
                 strides[] = {1, (size_t)n[0], (size_t)n[0] * (size_t)n[1]}, stride = strides[a];
    Interval range = {HUGE_VAL, -HUGE_VAL};
    for (size_t i = 0; i < size; i++)
        range = (Interval){fmin(range.low, values[i]), fmax(range.high, values[i])};
    const double spread = range.high - range.low;
    for (size_t i = 0; spread > limit.constant * fmax(range.high, -range.low) && i < size; i++) {
        const int index[] = {(int)(i % (size_t)n[0]), (int)(i / (size_t)n[0] % (size_t)n[1]),
                             (int)(i / (size_t)n[0] / (size_t)n[1])};
        if (index[a] + 1 == n[a])
            continue;
        const int first = max_int(0, min_int(index[a] - (order - 1) / 2, n[a] - 1 - order));
        const double slope =
            divided_difference(u->node[a] + first, values + i - (size_t)(index[a] - first) * stride,
                               stride, order) /
            spread;
        if (isfinite(slope))
            squares[index[a]] += square(slope) * node_width(u, (a + 1) % 3, index[(a + 1) % 3]) *
                                 node_width(u, (a + 2) % 3, index[(a + 2) % 3]) / 4;
    }
}

typedef struct {
    const double *node;
    int intervals;
    double *density;
    double error, even_error, best_error; /* now; with as many equal cells; with the best grading */
} AxisPlan;

/* The density |derivative|^(1 / (order + 1/2)) makes the mean square error least. A third of the
 * nodes are spread evenly, for the errors that the derivative does not show. */
static bool plan_axis(Scope *work, const Regrading *r, int a, AxisPlan *p) {
    const Nodal *u = r->solutions;
    const size_t size = (size_t)u->count[0] * (size_t)u->count[1] * (size_t)u->count[2];
    const int order = min_int(min_int(r->order, MOST_ORDER), u->count[a] - 1);
    *p = (AxisPlan){.node = u->node[a],
                    .intervals = u->count[a] - 1,
                    .density = NEW(work, double, u->count[a])};
    const double length = p->node[p->intervals] - p->node[0];
    double total = 0;
    for (int field = 0; p->density && field < r->fields; field++)
        add_derivatives(u, u->values + (size_t)field * size, a, order, p->density);
    for (int i = 0; p->density && i < p->intervals; i++) {
        const double h = p->node[i + 1] - p->node[i], squared = p->density[i];
        p->error += squared * pow(h, 2 * order) * h / length;
        p->even_error += squared * pow(length / p->intervals, 2 * order) * h / length;
        p->density[i] = pow(squared, 1.0 / (2 * order + 1));
        total += p->density[i] * h;
    }
    p->best_error = pow(total, 2 * order + 1) / length / pow(p->intervals, 2 * order);
    for (int i = 0; p->density && i < p->intervals; i++)
        p->density[i] = total > 0 ? (2 * p->density[i] / total + 1 / length) / 3 : 1 / length;
    return p->density;
}

/* From 0 to 1. The count grows a little, as the spacing may only change slowly. */
static const double *place_nodes(Scope *scope, const AxisPlan *p, int *cells) {
    const int n = p->intervals;
    double *h = p->density, total = 0;
    for (int i = 0; i < n; i++)
        h[i] = 1 / (h[i] * *cells);
    for (int i = 1; i < n; i++)
        h[i] = fmin(h[i], h[i - 1] + limit.steepest * (p->node[i + 1] - p->node[i - 1]) / 2);
    for (int i = n - 2; i >= 0; i--)
        h[i] = fmin(h[i], h[i + 1] + limit.steepest * (p->node[i + 2] - p->node[i]) / 2);
    for (int i = 0; i < n; i++)
        total += (p->node[i + 1] - p->node[i]) / h[i];
    *cells = 4 * (int)ceil(total / 4);
    double *t = NEW(scope, double, *cells + 1), before = 0;
    for (int k = 1, i = 0; t && k < *cells; k++) {
        const double wanted = total * k / *cells;
        for (; i + 1 < n && before + (p->node[i + 1] - p->node[i]) / h[i] < wanted; i++)
            before += (p->node[i + 1] - p->node[i]) / h[i];
        t[k] = (p->node[i] - p->node[0] + (wanted - before) * h[i]) / (p->node[n] - p->node[0]);
    }
    if (t)
        t[*cells] = 1;
    return t;
}

bool regrade(Scope *scope, Regrading r, const Problem *problem, Resolution *grid) {
    WORK_SCOPE(work, scope);
    AxisPlan plan[3];
    double worst = 0;
    for (int a = 0; a < problem->dim && plan_axis(&work, &r, a, &plan[a]); a++)
        worst = fmax(worst, plan[a].error);
    for (int a = 0; a < problem->dim && !failed(scope); a++) {
        const double share =
            r.may_grade && worst > 0 ? pow(plan[a].error / worst, 1.0 / (2 * r.order)) : 1;
        grid->cells[a] = (int)fmin(
            ceil(grid->cells[a] * fmax(r.growth * share, fmin(r.growth, limit.least_growth))),
            MAX_CELLS / 4.0);
        /* Equal cells are solved faster, and their errors cancel more, so grading must save half.
         */
        const bool pays = pow(plan[a].even_error / plan[a].best_error, 1.0 / (2 * r.order)) > 2;
        if (r.may_grade && (pays || grid->grading[a])) {
            grid->grading[a] = place_nodes(scope, &plan[a], &grid->cells[a]);
            grid->graded_cells[a] = grid->cells[a];
        } else {
            grid->cells[a] += grid->cells[a] > 16 ? -grid->cells[a] & 3 : 0;
        }
    }
    return !failed(scope);
}

void halve_intervals(Scope *scope, const Problem *problem, Resolution *grid, int a,
                     const bool *marks) {
    const int n = grid->cells[a];
    int count = 0;
    for (int i = 0; i < n; i++)
        count += marks[i];
    const double *node = count ? box_nodes(scope, problem, grid, a) : NULL;
    double *t = node ? NEW(scope, double, n + count + 1) : NULL;
    for (int i = 0, k = 1; t && i < n; i++)
        for (int half = 1 - marks[i]; half < 2; half++)
            t[k++] = ((half ? node[i + 1] : (node[i] + node[i + 1]) / 2) - node[0]) /
                     (node[n] - node[0]);
    if (t) {
        grid->grading[a] = t;
        grid->cells[a] = grid->graded_cells[a] = n + count;
    }
}

/* Each interval is looked at in so many parts. */
static bool find_thin_in_parts(Scope *scope, const Problem *problem, const Resolution *grid,
                               int parts, ThinFeature *thin) {
    Resolution nodes = *grid;
    for (int a = 0; a < problem->dim; a++) {
        nodes.cells[a] *= parts;
        thin->marks[a] = NEW(scope, bool, nodes.cells[a]);
    }
    if (failed(scope) || !find_thin(scope, problem, &nodes, thin))
        return false;
    for (int a = 0; a < problem->dim; a++)
        for (int i = 1; i < nodes.cells[a]; i++) {
            const bool is_marked = thin->marks[a][i];
            thin->marks[a][i] = false;
            thin->marks[a][i / parts] |= is_marked;
        }
    return true;
}

bool reveal_thin(Scope *scope, const Problem *problem, Resolution *grid, int degree, double most,
                 ThinFeature *left) {
    for (int halving = 0; halving < MOST_HALVINGS; halving++) {
        ThinFeature thin = {0};
        double cells = 1;
        for (int a = 0; a < problem->dim; a++)
            cells *= grid->cells[a];
        if (halving && cells > most)
            return !failed(scope);
        if (!find_thin_in_parts(scope, problem, grid, degree, &thin) || !thin.what)
            break;
        *left = thin;
        for (int a = 0; a < problem->dim; a++)
            halve_intervals(scope, problem, grid, a, thin.marks[a]);
    }
    left->what = NULL;
    return !failed(scope);
}

/* A node makes way for a plane that is nearer than half of a cell beside it. */
static void align_axis(Scope *scope, const Problem *problem, Resolution *grid, int a,
                       double *planes, int count) {
    const int n = grid->cells[a];
    const double *node = box_nodes(scope, problem, grid, a);
    double *all = node ? NEW(scope, double, n + 1 + count) : NULL;
    if (!all)
        return;
    const double length = node[n] - node[0],
                 same = limit.same_plane * fmax(fabs(node[0]), fabs(node[n]));
    bool has_moved = false;
    int kept = 1;
    qsort(planes, (size_t)count, sizeof *planes, compare_doubles);
    all[0] = node[0];
    for (int i = 1, k = 0; i <= n; i++) {
        const double room = i < n ? fmin(node[i] - node[i - 1], node[i + 1] - node[i]) / 2 : 0;
        for (; k < count && planes[k] < node[i] - same; k++)
            if (planes[k] > all[kept - 1] + same) {
                all[kept++] = planes[k];
                has_moved = true;
            }
        const bool is_on_plane = k < count && planes[k] <= node[i] + same;
        if (is_on_plane ||
            (node[i] - all[kept - 1] >= room && (k == count || planes[k] - node[i] >= room)))
            all[kept++] = node[i];
    }
    for (int i = 0; i < kept; i++)
        all[i] = (all[i] - node[0]) / length;
    if (has_moved) {
        grid->grading[a] = all;
        grid->cells[a] = grid->graded_cells[a] = kept - 1;
    }
}

bool align_with_jumps(Scope *scope, const Problem *problem, Resolution *grid) {
    double planes[MAX_PLANES];
    for (int a = 0; a < problem->dim; a++) {
        const int count = list_planes(problem, a, planes);
        if (count)
            align_axis(scope, problem, grid, a, planes, count);
    }
    return !failed(scope);
}
