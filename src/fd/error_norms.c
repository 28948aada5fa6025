#include "base/machine.h"
#include "base/team.h"
#include "expr/calculus.h"
#include "fd/readings.h"

#include <assert.h>

/* Of one row: the largest error, and its weighted sums of e, e^2 and 1. */
typedef struct {
    double max, sum, squares, weight;
} RowError;

typedef struct {
    Evaluator *exact;
    double *error, *weighted;
} ErrorWorker;

typedef struct {
    Scope *scope;
    const Space *space;
    const Discretization *kind;
    const bool *active;
    bool up_to_constant;
    double shift;
    double unit;                  /* errors are squared in this unit */
    double *spacing[3], *cell[3]; /* the weights of the norm; and of the mean, 0 for ghosts */
    double length;                /* of a row */
    ErrorWorker *workers;
    RowError *rows;
} GridMeter;

static const Variation along_x = {VAR_BIT(VAR_X), ~VAR_BIT(VAR_X)};

static RowError measure_row(const GridMeter *m, const double *u, int j, int k) {
    const Layout *layout = &m->space->layout;
    const Axis *axis = m->space->grid.axis;
    const ErrorWorker *w = &m->workers[thread_index()];
    const Kernels *kernel = kernels();
    const int n = layout->n[0];
    const ptrdiff_t start = layout_row(layout, j, k);
    evaluator_run(w->exact, (const double *[]){&axis[0].node[layout->first[0]],
                                               &axis[1].node[j + layout->first[1]],
                                               &axis[2].node[k + layout->first[2]]});
    layout_read(layout, u + start, w->error);
    kernel->residual(w->error, w->error,
                     &(Terms){1, true, {evaluator_output(w->exact, 0)}, .c = {1}}, 0, n);
    for (int i = 0; (m->active || m->up_to_constant) && i < n; i++)
        w->error[i] =
            m->active && !m->active[start + layout_column(layout, i)] ? 0 : w->error[i] - m->shift;
    for (int i = 0; m->space->part.ghosts && i < n; i++)
        w->error[i] = m->cell[0][i] > 0 ? w->error[i] : 0;
    for (int i = 0; m->unit != 1 && i < n; i++)
        w->error[i] /= m->unit;
    kernel->sum(w->weighted, NULL, &(Terms){1, false, {w->error}, .a = {m->spacing[0]}}, 0, n);
    double low = 0, high = 0;
    kernel->extremes(w->error, n, &low, &high);
    const double area = m->cell[1][j] * m->cell[2][k];
    return (RowError){.max = fmax(-low, high),
                      .sum = m->up_to_constant ? area * kernel->dot(w->error, m->cell[0], n) : 0,
                      .squares = m->spacing[1][j] * m->spacing[2][k] *
                                 kernel->dot(w->error, w->weighted, n),
                      .weight = area * m->length};
}

static RowError measure_all(const GridMeter *m, const double *u) {
    const Layout *layout = &m->space->layout;
    const int rows = layout_rows(layout);
#pragma omp parallel for schedule(static) if (rows > 1 && layout->size > PARALLEL_MINIMUM)
    for (int r = 0; r < rows; r++)
        if (space_has_line(m->space, r % layout->n[1], r / layout->n[1]))
            m->rows[r] = measure_row(m, u, r % layout->n[1], r / layout->n[1]);
    double sums[3] = {0}, largest = 0;
    for (const RowError *row = m->rows; row < m->rows + rows; row++) {
        largest = fmax(largest, row->max);
        sums[0] += row->sum;
        sums[1] += row->squares;
        sums[2] += row->weight;
    }
    team_sum(m->scope, sums, 3);
    team_max(m->scope, &largest, 1);
    return (RowError){.max = largest, .sum = sums[0], .squares = sums[1], .weight = sums[2]};
}

/* Adds one quadrature point's share of the squared errors of u and of its gradient, over all cells.
 */
static void add_quadrature_point(Scope *work, const GridMeter *m, const double *u,
                                 const BoxPoint *point, double sums[2]) {
    const Space *space = m->space;
    const Axis *axis = space->grid.axis;
    Pool *pool = space->problem->pool;
    const int dim = space->grid.dim, n = axis[0].cells;
    const Expr exact = space->problem->exacts[0];
    const Expr outputs[] = {exact, expr_partial(pool, exact, VAR_X),
                            expr_partial(pool, exact, VAR_Y)};
    Evaluator *f = evaluator_create(work, pool, outputs, 3, along_x, n);
    double *x = NEW(work, double, n),
           *line[] = {NEW(work, double, n + 1), NEW(work, double, n + 1)};

    if (failed(work))
        return;

    assert(dim <= 2);
    for (int i = 0; i < n; i++)
        x[i] = axis[0].node[i] + point->at[0] * (axis[0].node[i + 1] - axis[0].node[i]);
    for (int j = space->owned.low[1]; j < min_int(space->owned.high[1], max_int(axis[1].cells, 1));
         j++) {
        const double dy = dim > 1 ? axis[1].node[j + 1] - axis[1].node[j] : 1,
                     y = axis[1].node[j] + point->at[1] * dy;
        evaluator_run(f, (const double *[]){x, &y, axis[2].node});
        for (int above = 0; above < dim; above++)
            space_line(space, u, j + above, 0, line[above]);
        for (int i = space->owned.low[0]; i < min_int(space->owned.high[0], n); i++) {
            const double dx = axis[0].node[i + 1] - axis[0].node[i];
            double e[] = {-evaluator_output(f, 0)[i] - m->shift, -evaluator_output(f, 1)[i],
                          -evaluator_output(f, 2)[i]};
            for (int c = 0; c < 1 << dim; c++) {
                const double value = line[c >> 1][i + (c & 1)];
                e[0] += value * point->value[c];
                e[1] += value * point->slope[c][0] / dx;
                e[2] += value * point->slope[c][1] / dy;
            }
            sums[0] += point->weight * dx * dy * square(e[0] / m->unit);
            sums[1] += point->weight * dx * dy * (square(e[1] / m->unit) + square(e[2] / m->unit));
        }
    }
}

static void add_integrals(const GridMeter *m, const double *u, ErrorNorms *norms) {
    BoxPoint points[MAX_BOX_POINTS];
    WORK_SCOPE(work, m->scope);
    double sums[2] = {0, 0};
    for (int p = box_rule(m->kind->box_element, m->space->grid.dim, RULE_FOR_DATA, points) - 1;
         p >= 0; p--)
        add_quadrature_point(&work, m, u, &points[p], sums);
    team_sum(m->scope, sums, 2);
    norms->l2_integral = m->unit * sqrt(sums[0]);
    norms->h1 = m->unit * sqrt(sums[0] + sums[1]);
}

static ErrorNorms measure(void *state, const double *u, int field, bool with_integrals) {
    (void)field;
    GridMeter *m = state;
    m->shift = 0;
    m->unit = 1;
    RowError all = measure_all(m, u);
    if (m->up_to_constant) {
        m->shift = all.sum / all.weight;
        all = measure_all(m, u);
    }
    if ((m->unit = safe_unit(all.max)) != 1)
        all = measure_all(m, u);
    ErrorNorms norms = {.l2 = m->unit * sqrt(all.squares),
                        .max = isnan(all.squares) ? MISSING : m->unit * all.max,
                        .l2_integral = MISSING,
                        .h1 = MISSING};
    if (with_integrals && m->kind->box_element)
        add_integrals(m, u, &norms);
    return norms;
}

bool grid_error_meter(Scope *scope, const Space *space, const Discretization *kind,
                      const bool *active, bool up_to_constant, ErrorMeter *meter) {
    const Layout *layout = &space->layout;
    const int workers = layout_rows(layout) > 1 ? thread_count() : 1, n = layout->n[0];
    GridMeter *m = NEW(scope, GridMeter, 1);
    if (!m)
        return false;
    *m = (GridMeter){.scope = scope,
                     .space = space,
                     .kind = kind,
                     .active = active,
                     .up_to_constant = up_to_constant,
                     .workers = NEW(scope, ErrorWorker, workers),
                     .rows = NEW(scope, RowError, layout_rows(layout))};
    for (int a = 0; a < 3; a++) {
        const Axis *axis = &space->grid.axis[a];
        m->spacing[a] = NEW(scope, double, layout->n[a]);
        m->cell[a] = NEW(scope, double, layout->n[a]);
        for (int i = 0; !failed(scope) && i < layout->n[a]; i++) {
            const int node = i + layout->first[a];
            const bool is_ghost =
                node < space->part.rows.low[a] || node >= space->part.rows.high[a];
            m->cell[a][i] = is_ghost ? 0 : axis_cell(axis, node);
            m->spacing[a][i] = axis->uniform ? axis->h : m->cell[a][i];
            m->length += a == 0 ? m->cell[a][i] : 0;
        }
    }
    for (int w = 0; w < workers && !failed(scope); w++)
        m->workers[w] = (ErrorWorker){evaluator_create(scope, space->problem->pool,
                                                       &space->problem->exacts[0], 1, along_x, n),
                                      NEW(scope, double, n), NEW(scope, double, n)};
    *meter = (ErrorMeter){measure, m};
    return !failed(scope);
}
