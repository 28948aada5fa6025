#include "base/machine.h"
#include "fd/readings.h"
#include "linalg/products.h"

#include <assert.h>

bool field_sample(Scope *scope, const Space *space, Expr e, const char *what, double *u) {
    const Layout *layout = &space->layout;
    const Axis *axis = space->grid.axis;
    Evaluator *f = evaluator_create(scope, space->problem->pool, &e, 1,
                                    (Variation){VAR_BIT(VAR_X), ~VAR_BIT(VAR_X)}, layout->n[0]);
    if (!f)
        return false;
    FOR_EACH_POINT (layout, i, j, k) {
        int node[3];
        space_unknown_node(space, i, j, k, node);
        if (i == 0)
            evaluator_run(f, (const double *[]){&axis[0].node[node[0]], &axis[1].node[node[1]],
                                                &axis[2].node[node[2]]});
        const double value = space_is_free(space, node) ? evaluator_output(f, 0)[i] : 0;
        u[layout_at(layout, i, j, k)] = value;
        if (!isfinite(value)) {
            double point[3];
            space_point(space, node, point);
            return refuse(scope, "%s is not a finite number at %s", what,
                          problem_point(scope, space->problem, point));
        }
    }
    return true;
}

void field_volumes(const Space *space, bool with_metric, double *volumes) {
    const Layout *layout = &space->layout;
    assert(space->grid.dim <= 3);
    FOR_EACH_POINT (layout, i, j, k) {
        int node[3];
        space_unknown_node(space, i, j, k, node);
        double volume =
            space_is_free(space, node) * (with_metric ? space_metric(space, node[0]) : 1);
        for (int a = 0; a < space->grid.dim; a++)
            volume *= axis_cell(&space->grid.axis[a], node[a]) / space->grid.axis[a].h;
        volumes[layout_at(layout, i, j, k)] = volume;
    }
}

/* A part of the grid draws the numbers that the whole would have at its nodes. */
void field_random(const Space *space, unsigned long seed, double *u) {
    const Layout *layout = &space->layout, whole = layout_of_grid(&space->grid, true);
    const bool is_whole = layout_points(layout) == layout_points(&whole);
    uint64_t count = 0;
    FOR_EACH_POINT (layout, i, j, k) {
        int node[3];
        space_unknown_node(space, i, j, k, node);
        if (!is_whole)
            count = (uint64_t)layout_at(&whole, node[0] - whole.first[0], node[1] - whole.first[1],
                                        node[2] - whole.first[2]);
        u[layout_at(layout, i, j, k)] = space_is_free(space, node) ? random_at(seed, count++) : 0;
    }
}

bool field_nodal(Scope *scope, const Space *space, const double *u, Nodal *nodal) {
    const Box window = space_window(space);
    *nodal = (Nodal){.dim = space->grid.dim};
    for (int a = 0; a < 3; a++) {
        nodal->count[a] = window.high[a] - window.low[a];
        nodal->node[a] = space->grid.axis[a].node + window.low[a];
    }
    const int *n = nodal->count, rows = n[1] * n[2];
    double *values = NEW(scope, double, (size_t)n[0] * (size_t)rows);
    if (!values)
        return false;
#pragma omp parallel for schedule(static) if (space->layout.size > PARALLEL_MINIMUM)
    for (int r = 0; r < rows; r++)
        space_line(space, u, window.low[1] + r % n[1], window.low[2] + r / n[1],
                   values + (size_t)r * (size_t)n[0]);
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

typedef struct {
    const Space *from, *to;
    const double *source;
    Nodal nodal; /* of the source; without values if its lines are made as they are needed */
    Cubic *cubic[3];
    int width[3];
} Refining;

enum { LINES_OF_ROOM = 1 + 4 * 4 }; /* for a sum, and its terms */

static void refine_row(const Refining *job, int j, int k, double *line, double *u) {
    const Space *to = job->to;
    const Layout *layout = &to->layout;
    Cubic *const *cubic = job->cubic;
    const int *width = job->width, *count = job->nodal.count;
    Terms terms = {.constant = true};
    for (int r = 0; r < width[2]; r++)
        for (int q = 0; q < width[1]; q++) {
            const double weight = cubic[1][j].weight[q] * cubic[2][k].weight[r];
            const ptrdiff_t row = cubic[1][j].first + q + (cubic[2][k].first + r) * count[1];
            if (weight == 0)
                continue;
            double *own = line + (ptrdiff_t)(1 + q + 4 * r) * count[0];
            if (!job->nodal.values)
                space_line(job->from, job->source, cubic[1][j].first + q, cubic[2][k].first + r,
                           own);
            terms_add_constant(&terms, weight,
                               job->nodal.values ? job->nodal.values + row * count[0] : own);
        }
    kernels()->sum(line, NULL, &terms, 0, count[0]);
    double *row = u + layout_row(layout, j, k);
    for (int i = 0; i < layout->n[0]; i++) {
        int node[3];
        double value = 0;
        space_unknown_node(to, i, j, k, node);
        for (int p = 0; p < width[0]; p++)
            value += cubic[0][i].weight[p] != 0
                         ? cubic[0][i].weight[p] * line[cubic[0][i].first + p]
                         : 0;
        row[layout_column(layout, i)] = isfinite(value) && space_is_free(to, node) ? value : 0;
    }
}

bool field_refine(Scope *scope, const Space *from, const double *source, const Space *to,
                  double *u) {
    const Layout *layout = &to->layout;
    const size_t room = LINES_OF_ROOM * ((size_t)from->grid.axis[0].cells + 1);
    WORK_SCOPE(work, scope);
    Refining job = {.from = from, .to = to, .source = source};
    for (int a = 0; a < 3; a++) {
        const Axis *axis = &from->grid.axis[a];
        Cubic *cubic = job.cubic[a] = NEW(&work, Cubic, layout->n[a]);
        job.nodal.count[a] = axis->cells + 1;
        job.width[a] = min_int(from->inside ? 2 : 4, axis->cells + 1);
        for (int i = 0; cubic && i < layout->n[a]; i++)
            cubic[i].first = axis_interpolate(axis, to->grid.axis[a].node[i + layout->first[a]],
                                              job.width[a], cubic[i].weight);
    }
    double *lines = NEW(&work, double, room *(size_t)thread_count());
    const bool reads_few_lines = layout->size < from->layout.size;
    if (!failed(scope) && (reads_few_lines || field_nodal(&work, from, source, &job.nodal))) {
#pragma omp parallel for schedule(static) if (layout->size > PARALLEL_MINIMUM)
        for (int r = 0; r < layout_rows(layout); r++)
            refine_row(&job, r % layout->n[1], r / layout->n[1],
                       lines + room * (size_t)thread_index(), u);
    }
    return !failed(scope);
}

typedef struct {
    const Space *from, *to;
    const int *point;
} Prolongation;

static RowSum prolongation_row(const void *context, int place, RowSum row, RowSum spare) {
    const Prolongation *p = context;
    const Layout *fine = &p->to->layout, *coarse = &p->from->layout;
    const int point = p->point[place] - 1;
    int node[3], first[3] = {0};
    double weight[3][2];
    (void)spare;
    if (point < 0)
        return row;
    space_unknown_node(p->to, point % fine->n[0], point / fine->n[0] % fine->n[1],
                       point / fine->n[0] / fine->n[1], node);
    for (int a = 0; a < fine->dim && a < 3; a++)
        first[a] = axis_interpolate(&p->from->grid.axis[a], p->to->grid.axis[a].node[node[a]], 2,
                                    weight[a]);
    for (int corner = 0; corner < 1 << fine->dim && space_is_free(p->to, node); corner++) {
        int parent[3] = {0};
        double share = 1;
        for (int a = 0; a < fine->dim && a < 3; a++) {
            parent[a] = axis_wrap(&p->from->grid.axis[a], first[a] + (corner >> a & 1));
            share *= weight[a][corner >> a & 1];
        }
        if (share != 0 && box_holds(&p->from->box, parent) && space_is_free(p->from, parent))
            row_add(&row,
                    (int)layout_at(coarse, parent[0] - coarse->first[0],
                                   parent[1] - coarse->first[1], parent[2] - coarse->first[2]),
                    share);
    }
    return row;
}

Csr *field_prolongation(Scope *scope, const Space *from, const Space *to) {
    WORK_SCOPE(work, scope);
    int *point = NEW(&work, int, to->layout.size),
        count = 0; /* 1 + its number, at each place of a vector */
    if (!point)
        return NULL;
    FOR_EACH_POINT (&to->layout, i, j, k)
        point[layout_at(&to->layout, i, j, k)] = ++count;
    return csr_build(scope, (RowRecipe){.rows = (int)to->layout.size,
                                        .columns = (int)from->layout.size,
                                        .fill = prolongation_row,
                                        .context = &(Prolongation){from, to, point}});
}
