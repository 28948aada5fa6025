#include "discretize/field.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "discretize/cut.h"
#include "kernels/kernels.h"

static void unknown_node(const Layout *layout, int i, int j, int k, int node[3]) {
    node[0] = i + layout->first[0];
    node[1] = j + layout->first[1];
    node[2] = k + layout->first[2];
}

static bool is_unknown(const Space *space, const int node[3]) {
    double value;
    return !space->has_gaps || space_node(space, node, &value) == NODE_FREE;
}

bool field_sample(Scope *scope, const Space *space, Expr e, const char *what, double *u) {
    const Layout *layout = &space->layout;
    const Axis *axis = space->grid.axis;
    Evaluator *f = evaluator_create(scope, space->problem->pool, &e, 1,
                                    (Variation){VAR_BIT(VAR_X), ~VAR_BIT(VAR_X)}, layout->n[0]);
    if (!f)
        return false;
    FOR_EACH_POINT (layout, i, j, k) {
        int node[3];
        unknown_node(layout, i, j, k, node);
        if (i == 0)
            evaluator_run(f, (const double *[]){&axis[0].node[node[0]], &axis[1].node[node[1]],
                                                &axis[2].node[node[2]]});
        const double value = is_unknown(space, node) ? evaluator_output(f, 0)[i] : 0;
        u[layout_at(layout, i, j, k)] = value;
        if (!isfinite(value)) {
            double point[3];
            space_point(space, node, point);
            return refuse(scope, "%s is not a finite number at %s", what,
                          point_text(scope, space->grid.dim, point));
        }
    }
    return true;
}

void field_volumes(const Space *space, double *volumes) {
    const Layout *layout = &space->layout;
    assert(space->grid.dim <= 3);
    FOR_EACH_POINT (layout, i, j, k) {
        int node[3];
        unknown_node(layout, i, j, k, node);
        double volume = is_unknown(space, node);
        for (int a = 0; a < space->grid.dim; a++)
            volume *= axis_cell(&space->grid.axis[a], node[a]) / space->grid.axis[a].h;
        volumes[layout_at(layout, i, j, k)] = volume;
    }
}

bool field_nodal(Scope *scope, const Space *space, const double *u, Nodal *nodal) {
    *nodal = (Nodal){.dim = space->grid.dim};
    for (int a = 0; a < 3; a++) {
        nodal->count[a] = space->grid.axis[a].cells + 1;
        nodal->node[a] = space->grid.axis[a].node;
    }
    const int *n = nodal->count, rows = n[1] * n[2];
    double *values = NEW(scope, double, (size_t)n[0] * (size_t)rows);
    if (!values)
        return false;
#pragma omp parallel for schedule(static) if (space->layout.size > PARALLEL_MINIMUM)
    for (int r = 0; r < rows; r++)
        space_line(space, u, r % n[1], r / n[1], values + (size_t)r * (size_t)n[0]);
    nodal->values = values;
    return true;
}

int axis_interpolate(const Axis *axis, double x, int width, double *weight) {
    const int count = axis->cells + 1;
    const int first =
        max_int(0, min_int(find_interval(axis->node, count, x) + 1 - width / 2, count - width));
    const double *node = axis->node + first;
    for (int p = 0; p < width; p++) {
        long double product = 1;
        for (int q = 0; q < width; q++)
            product *= q == p ? 1 : (x - node[q]) / (node[p] - node[q]);
        weight[p] = (double)product;
    }
    return first;
}

typedef struct {
    int first;
    double weight[4];
} Cubic;

static void refine_row(const Nodal *from, const Space *to, Cubic *const cubic[3],
                       const int width[3], int j, int k, double *line, double *u) {
    const Layout *layout = &to->layout;
    Terms terms = {.constant = true};
    for (int r = 0; r < width[2]; r++)
        for (int q = 0; q < width[1]; q++) {
            const double weight = cubic[1][j].weight[q] * cubic[2][k].weight[r];
            const size_t row = (size_t)(cubic[1][j].first + q) +
                               (size_t)(cubic[2][k].first + r) * (size_t)from->count[1];
            if (weight != 0)
                terms_add_constant(&terms, weight, from->values + row * (size_t)from->count[0]);
        }
    kernels()->sum(line, NULL, &terms, 0, from->count[0]);
    double *row = u + layout_row(layout, j, k);
    for (int i = 0; i < layout->n[0]; i++) {
        int node[3];
        double value = 0;
        unknown_node(layout, i, j, k, node);
        for (int p = 0; p < width[0]; p++)
            value += cubic[0][i].weight[p] != 0
                         ? cubic[0][i].weight[p] * line[cubic[0][i].first + p]
                         : 0;
        row[layout_column(layout, i)] = isfinite(value) && is_unknown(to, node) ? value : 0;
    }
}

bool field_refine(Scope *scope, const Space *from, const double *source, const Space *to,
                  double *u) {
    const Layout *layout = &to->layout;
    const size_t length = (size_t)from->grid.axis[0].cells + 1;
    Scope work = scope_beside(scope);
    Nodal nodal;
    Cubic *cubic[3];
    int width[3];
    for (int a = 0; a < 3; a++) {
        const Axis *axis = &from->grid.axis[a];
        width[a] = min_int(from->inside ? 2 : 4, axis->cells + 1);
        cubic[a] = NEW(&work, Cubic, layout->n[a]);
        for (int i = 0; cubic[a] && i < layout->n[a]; i++)
            cubic[a][i].first = axis_interpolate(axis, to->grid.axis[a].node[i + layout->first[a]],
                                                 width[a], cubic[a][i].weight);
    }
    double *lines = NEW(&work, double, length *(size_t)thread_count());
    if (!failed(scope) && field_nodal(&work, from, source, &nodal)) {
#pragma omp parallel for schedule(static) if (layout->size > PARALLEL_MINIMUM)
        for (int r = 0; r < layout_rows(layout); r++)
            refine_row(&nodal, to, cubic, width, r % layout->n[1], r / layout->n[1],
                       lines + length * (size_t)thread_index(), u);
    }
    scope_free(&work);
    return !failed(scope);
}

/* The least and greatest value of a line, and its integrals of u and of 1. */
typedef struct {
    double min, max, integral, length;
} LineRange;

static LineRange line_range(const double *line, const double *width, int n, bool has_gaps) {
    LineRange range = {HUGE_VAL, -HUGE_VAL, 0, 0};
    if (!has_gaps) {
        kernels()->extremes(line, n, &range.min, &range.max);
        return (LineRange){range.min, range.max, kernels()->dot(line, width, n), 1};
    }
    for (int i = 0; i < n; i++)
        if (!isnan(line[i]))
            range = (LineRange){fmin(range.min, line[i]), fmax(range.max, line[i]),
                                range.integral + width[i] * line[i], range.length + width[i]};
    return range;
}

bool field_range(Scope *scope, const Space *space, const double *u, FieldRange *range) {
    const Axis *axis = space->grid.axis;
    const int n = axis[0].cells + 1, per_plane = axis[1].cells + 1,
              rows = per_plane * (axis[2].cells + 1);
    double *width = NEW(scope, double, (size_t)n *(size_t)(rows > 1 ? 1 + thread_count() : 2));
    LineRange *lines = NEW(scope, LineRange, rows);
    if (!width || !lines)
        return false;
    for (int i = 0; i < n; i++)
        width[i] = axis_width(&axis[0], i) / (axis[0].node[n - 1] - axis[0].node[0]);
#pragma omp parallel for schedule(static) if (rows > 1 && space->layout.size > PARALLEL_MINIMUM)
    for (int r = 0; r < rows; r++) {
        double *line = width + (size_t)n * (size_t)(1 + thread_index());
        space_line(space, u, r % per_plane, r / per_plane, line);
        lines[r] = line_range(line, width, n, space->inside);
    }
    double integral = 0, volume = 0;
    *range = (FieldRange){HUGE_VAL, -HUGE_VAL, 0};
    for (int r = 0; r < rows; r++) {
        const double area =
            axis_width(&axis[1], r % per_plane) * axis_width(&axis[2], r / per_plane);
        integral += area * lines[r].integral;
        volume += area * lines[r].length;
        *range = (FieldRange){fmin(range->min, lines[r].min), fmax(range->max, lines[r].max),
                              integral / volume};
    }
    return true;
}

bool check_probe(Scope *scope, const Problem *problem, const double point[3]) {
    for (int a = 0; a < problem->dim; a++) {
        const double slack = 1e-12 * (problem->high[a] - problem->low[a]);
        if (point[a] < problem->low[a] - slack || point[a] > problem->high[a] + slack)
            return refuse(scope, "the probe at %s is outside the domain",
                          point_text(scope, problem->dim, point));
    }
    return true;
}

/* A value for a node outside the region: the mean of the extrapolations from its neighbours. */
static double ghost_value(const Cutter *cutter, const double *u, const int node[3]) {
    double sum = 0, weights = 0;
    for (int code = 0; code < CODE_COUNT; code++) {
        int other[3];
        if (!space_neighbour(cutter->space, node, code, other) ||
            isnan(space_value(cutter->space, u, other)))
            continue;
        const Cut cut = cutter_find(cutter, other, code_mirror(code));
        sum += cut.fraction * cut_extrapolate(cut, space_value(cutter->space, u, other));
        weights += cut.fraction;
    }
    return sum / weights;
}

bool field_probe(Scope *scope, const Space *space, const double *u, const double point[3],
                 int width, double *value) {
    int first[3], count[3];
    double *weight[3];
    Cutter cutter;
    for (int a = 0; a < 3; a++) {
        const Axis *axis = &space->grid.axis[a];
        count[a] = width ? min_int(width, axis->cells + 1) : axis->cells + 1;
        if (!(weight[a] = NEW(scope, double, count[a])))
            return false;
        first[a] = axis_interpolate(axis, point[a], count[a], weight[a]);
    }
    if (!cutter_create(scope, space, &cutter))
        return false;
    *value = cutter.region && evaluate_point(cutter.region,
                                             (double[VAR_COUNT]){point[0], point[1], point[2]}) == 0
                 ? MISSING
                 : 0;
    for (int r = 0; r < count[2]; r++)
        for (int q = 0; q < count[1]; q++)
            for (int p = 0; p < count[0]; p++) {
                const int node[] = {first[0] + p, first[1] + q, first[2] + r};
                const double w = weight[0][p] * weight[1][q] * weight[2][r],
                             at = space_value(space, u, node);
                if (w != 0)
                    *value += w * (isnan(at) && cutter.region ? ghost_value(&cutter, u, node) : at);
            }
    return true;
}
