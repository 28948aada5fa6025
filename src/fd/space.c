#include "fd/space.h"

#include "base/team.h"
#include "expr/calculus.h"
#include "expr/expr.h"

#include <assert.h>
#include <float.h>
#include <limits.h>

bool problem_grid(Scope *scope, const Problem *problem, const Resolution *resolution, Grid *grid) {
    static const double origin[] = {0};
    const int *cells = resolution->cells;
    grid->dim = problem->dim;
    if ((cells[1] + 1.0) * (cells[2] + 1.0) > INT_MAX)
        return refuse(scope, "the grid has more than the limit of %d rows", INT_MAX);
    for (int a = 0; a < 3; a++) {
        Axis *axis = &grid->axis[a];
        *axis = (Axis){.node = origin, .h = 1, .unit = 1, .uniform = true};
        if (a >= problem->dim)
            continue;
        const double h = (problem->high[a] - problem->low[a]) / cells[a];
        const bool last_is_known = problem->periodic[a] || side_is_dirichlet(problem, 2 * a + 1);
        *axis = (Axis){.cells = cells[a],
                       .node = box_nodes(scope, problem, resolution, a),
                       .h = h,
                       .unit = h,
                       .uniform = is_uniform_along(problem, resolution, a),
                       .periodic = problem->periodic[a],
                       .first = side_is_dirichlet(problem, 2 * a) ? 1 : 0,
                       .last = last_is_known ? cells[a] - 1 : cells[a]};
        if (!axis->node)
            return false;
    }
    return true;
}

void space_point(const Space *space, const int node[3], double point[3]) {
    for (int a = 0; a < 3; a++)
        point[a] = space->grid.axis[a].node[node[a]];
}

double space_metric(const Space *space, int i) {
    const Axis *axis = space->grid.axis;
    const double a = (axis->node[max_int(i - 1, 0)] + axis->node[i]) / 2,
                 b = (axis->node[min_int(i + 1, axis->cells)] + axis->node[i]) / 2;
    const double means[] = {1, (a + b) / 2, (a * a + a * b + b * b) / 3};
    return means[radial_power(space->problem->coordinates)];
}

bool dirichlet_create(Scope *scope, const Problem *problem, Expr condition, Dirichlet *dirichlet) {
    Pool *pool = problem->pool;
    const Expr outputs[] = {condition, expr_partial(pool, condition, VAR_U),
                            expr_partial(pool, condition, VAR_UN)};
    *dirichlet =
        (Dirichlet){point_evaluator(scope, pool, outputs, 3),
                    pool->nodes[condition].degree != DEGREE_NONLINEAR, problem->homogeneous};
    return dirichlet->condition;
}

bool dirichlet_value(const Dirichlet *dirichlet, const double point[3], double *value) {

    /* A nonlinear condition is solved by Newton's method, from where few functions are flat. */
    const double start = dirichlet->linear ? 0 : GENERIC_VALUE;
    double at[VAR_COUNT] = {point[0], point[1], point[2], [VAR_U] = start, [VAR_UN] = start};
    for (int step = 0; step < 200; step++) {
        const double residual = evaluate_point(dirichlet->condition, at);
        if (*evaluator_output(dirichlet->condition, 2) != 0)
            return false;
        const double change = residual / *evaluator_output(dirichlet->condition, 1);
        *value = at[VAR_U] -= dirichlet->homogeneous ? 0 : change;
        if (dirichlet->linear || residual == 0 || fabs(change) <= 4 * DBL_EPSILON * fabs(*value))
            return true;
    }
    *value = MISSING;
    return true;
}

static size_t reach_index(const Space *space, const int node[3]) {
    size_t index = 0;
    for (int a = 2; a >= 0; a--)
        index = index * (size_t)(space->reach.high[a] - space->reach.low[a]) +
                (size_t)(node[a] - space->reach.low[a]);
    return index;
}

static bool mark_region(Scope *scope, Space *space) {
    const Box *reach = &space->reach;
    const Axis *axis = space->grid.axis;
    const int length = reach->high[0] - reach->low[0];
    const int last[] = {reach->high[0] - 1, reach->high[1] - 1, reach->high[2] - 1};
    bool *inside = NEW(scope, bool, reach_index(space, last) + 1);
    Evaluator *region = evaluator_create(scope, space->problem->pool, &space->problem->region, 1,
                                         (Variation){VAR_BIT(VAR_X), ~VAR_BIT(VAR_X)}, length);
    if (!inside || !region)
        return false;
    space->inside = inside;
    for (int k = reach->low[2]; k < reach->high[2]; k++)
        for (int j = reach->low[1]; j < reach->high[1]; j++) {
            evaluator_run(region, (const double *[]){&axis[0].node[reach->low[0]], &axis[1].node[j],
                                                     &axis[2].node[k]});
            for (int i = 0; i < length; i++)
                *inside++ = fabs(evaluator_output(region, 0)[i]) > 0;
        }
    return true;
}

static bool refuse_condition(Scope *scope, const Space *space, int side, const Dirichlet *dirichlet,
                             const double point[3]) {
    const bool no_u = dirichlet->linear && *evaluator_output(dirichlet->condition, 1) == 0;
    return refuse_at(scope, space->problem->side[side].source, NULL,
                     "on the %s side, at %s, the condition %s", side_names[side],
                     problem_point(scope, space->problem, point),
                     no_u ? "has no u in it" : "gives no finite value of u");
}

/* The usual case, a line at a time: u = -B(0) / (dB/du) all over the side. False for any other. */
static bool tabulate_lines(Scope *work, const Space *space, int side, Box part, double *value) {
    const Problem *problem = space->problem;
    Pool *pool = problem->pool;
    const Expr b = problem->side[side].value;
    const int along = part.high[0] - part.low[0] > 1 ? 0 : 1,
              length = part.high[along] - part.low[along];
    if (length < 16 || space->inside || problem->homogeneous || !side_is_dirichlet(problem, side) ||
        pool->nodes[b].degree != DEGREE_LINEAR)
        return false;
    const Expr u =
        expr_sub(pool, ZERO,
                 expr_div(pool, expr_without(pool, b, VARS_UNKNOWN), expr_partial(pool, b, VAR_U)));
    Evaluator *line =
        evaluator_create(work, pool, &u, 1, (Variation){VAR_BIT(along), ~VAR_BIT(along)}, length);
    const Axis *axis = space->grid.axis;
    bool finite = line;
    for (int k = part.low[2]; finite && k < part.high[2]; k++)
        for (int j = part.low[1]; j < (along ? part.low[1] + 1 : part.high[1]); j++) {
            evaluator_run(line, (const double *[]){&axis[0].node[part.low[0]], &axis[1].node[j],
                                                   &axis[2].node[k]});
            const double *values = evaluator_output(line, 0);
            for (int i = 0; i < length; i++)
                finite &= isfinite(*value++ = values[i] + 0.0);
        }
    return finite;
}

static bool tabulate_points(Scope *work, Space *space, int side, Box part, double *value) {
    const Problem *problem = space->problem;
    Dirichlet dirichlet;
    if (!dirichlet_create(work, problem, problem->side[side].value, &dirichlet))
        return false;
    for (int k = part.low[2]; k < part.high[2]; k++)
        for (int j = part.low[1]; j < part.high[1]; j++)
            for (int i = part.low[0]; i < part.high[0]; i++, value++) {
                const int node[] = {i, j, k};
                double point[3];
                space_point(space, node, point);
                if ((space->inside && !space->inside[reach_index(space, node)]) ||
                    !dirichlet_value(&dirichlet, point, value))
                    *value = MISSING;
                else if (!isfinite(*value))
                    return refuse_condition(work, space, side, &dirichlet, point);
                else
                    space->has_gaps |= !side_is_dirichlet(problem, side);
            }
    return true;
}

static bool tabulate_side(Scope *scope, Space *space, int side) {
    const Problem *problem = space->problem;
    const int across = side / 2, index = side % 2 ? space->grid.axis[across].cells : 0;
    SideTable *table = &space->side[side];
    Box part = space->reach;
    if (index < part.low[across] || index >= part.high[across])
        return true;
    part.low[across] = index;
    size_t count = 1;
    for (int a = 0; a < 3; a++) {
        const bool varies =
            a != across &&
            (space->inside || expr_uses(problem->pool, problem->side[side].value, VAR_BIT(a)));
        part.high[a] = varies ? part.high[a] : part.low[a] + 1;
        table->stride[a] = varies ? count : 0;
        count *= (size_t)(part.high[a] - part.low[a]);
    }
    WORK_SCOPE(work, scope);
    if (!table->value)
        table->value = NEW(scope, double, count);
    if (table->value && !tabulate_lines(&work, space, side, part, table->value))
        tabulate_points(&work, space, side, part, table->value);
    for (size_t i = 0; !failed(scope) && space->load != 1 && i < count; i++)
        table->value[i] *= space->load;
    return !failed(scope);
}

static bool is_parameter(const Node *node, const void *unused) {
    (void)unused;
    return node->op == OP_PARAMETER;
}

bool space_refresh(Scope *scope, Space *space, double load) {
    const Problem *problem = space->problem;
    const bool keeps_load = load == space->load;
    space->load = load;
    for (int side = 0; side < 2 * space->grid.dim; side++) {
        SideTable *table = &space->side[side];
        if (problem->periodic[side / 2] || (table->is_steady && keeps_load))
            continue;
        if (!table->value)
            table->is_steady =
                !expr_has_node(problem->pool, problem->side[side].value, 0, is_parameter, NULL);
        if (!tabulate_side(scope, space, side))
            return false;
    }
    return true;
}

/* Ghosts that lie round a periodic axis make it hold the whole of that. */
static Box with_ghosts(const Grid *grid, GridPart part) {
    Box box = part.rows;
    for (int a = 0; a < 3 && part.ghosts; a++) {
        const Axis *axis = &grid->axis[a];
        const int low = box.low[a] - part.ghosts, high = box.high[a] + part.ghosts;
        const bool is_whole = !a || (axis->periodic && (low < 0 || high > axis->cells));
        box.low[a] = is_whole ? axis->first : max_int(low, axis->first);
        box.high[a] = is_whole ? axis->last + 1 : min_int(high, axis->last + 1);
    }
    return box;
}

static Box with_sides(const Grid *grid, Box box) {
    for (int a = 0; a < 3; a++) {
        const Axis *axis = &grid->axis[a];
        box.low[a] = box.low[a] == axis->first ? 0 : box.low[a];
        if (box.high[a] == axis->last + 1 && !axis->periodic)
            box.high[a] = axis->cells + 1;
    }
    return box;
}

Box space_window(const Space *space) {
    Box window = {0};
    for (int a = 0; a < 3; a++) {
        const int nodes = space->grid.axis[a].cells + 1,
                  margin = a && space->part.ghosts ? space->part.ghosts : nodes;
        window.low[a] = max_int(space->owned.low[a] - margin, 0);
        window.high[a] = space->owned.high[a] + min_int(margin, nodes - space->owned.high[a]);
    }
    return window;
}

Space *space_create(Scope *scope, const Problem *problem, const Grid *grid, const GridPart *part,
                    bool packed) {
    Space *space = NEW(scope, Space, 1);
    if (!space)
        return NULL;
    const GridPart own = part ? *part : (GridPart){grid_unknowns(grid), 0};
    const Box box = with_ghosts(grid, own);
    *space = (Space){.problem = problem,
                     .grid = *grid,
                     .box = box,
                     .layout = layout_of_box(grid, box, packed),
                     .part = own,
                     .held = with_sides(grid, box),
                     .owned = with_sides(grid, own.rows),
                     .has_gaps = problem->region != NO_EXPR};
    for (int a = 0; a < 3; a++) {
        const Axis *axis = &grid->axis[a];
        const bool wraps = axis->periodic && (box.low[a] == 0 || box.high[a] == axis->cells);
        space->reach.low[a] = wraps ? 0 : max_int(box.low[a] - 1, 0);
        space->reach.high[a] = 1 + (wraps ? axis->cells : min_int(box.high[a], axis->cells));
    }
    if (problem->region != NO_EXPR && !mark_region(scope, space))
        return NULL;
    return space_refresh(scope, space, 1) ? space : NULL;
}

NodeKind space_node(const Space *space, const int node[3], double *value) {
    double sum = 0;
    int count = 0;
    assert(space->grid.dim <= 3);
    *value = MISSING;
    if (space->inside && !space->inside[reach_index(space, node)])
        return NODE_OUTSIDE;
    for (int a = 0; a < space->grid.dim; a++) {
        const SideTable *table = &space->side[2 * a + (node[a] > 0)];
        if ((node[a] > 0 && node[a] < space->grid.axis[a].cells) || !table->value)
            continue;
        size_t index = 0;
        for (int b = 0; b < 3; b++)
            index += table->stride[b] * (size_t)(node[b] - space->reach.low[b]);
        if (!isnan(table->value[index])) {
            sum += table->value[index];
            count++;
        }
    }
    if (count)
        *value = sum / count;
    return count ? NODE_FIXED : NODE_FREE;
}

bool space_is_free(const Space *space, const int node[3]) {
    double value;
    return !space->has_gaps || space_node(space, node, &value) == NODE_FREE;
}

double space_value(const Space *space, const double *u, const int node[3]) {
    const Axis *axis = space->grid.axis;
    const int at[] = {axis_wrap(&axis[0], node[0]), axis_wrap(&axis[1], node[1]),
                      axis_wrap(&axis[2], node[2])};
    double value;
    if (space_node(space, at, &value) != NODE_FREE)
        return value;
    const int *first = space->layout.first;
    return u[layout_at(&space->layout, at[0] - first[0], at[1] - first[1], at[2] - first[2])];
}

void space_line(const Space *space, const double *u, int j, int k, double *line) {
    const Axis *axis = space->grid.axis;
    const Layout *layout = &space->layout;
    const int low = space->held.low[0], last = space->held.high[0] - 1;
    j = axis_wrap(&axis[1], j);
    k = axis_wrap(&axis[2], k);
    const int r = layout_row_index(layout, j - layout->first[1], k - layout->first[2]);
    if (r >= 0)
        layout_read(layout, u + layout->origin + r * layout->row, line + layout->first[0]);
    const bool ends_only = r >= 0 && !space->has_gaps;
    for (int i = low; i <= last; i += ends_only ? max_int(last - low, 1) : 1) {
        double value;
        if (space_node(space, (int[]){i, j, k}, &value) != NODE_FREE)
            line[i] = value;
    }
    if (axis[0].periodic)
        line[axis[0].cells] = line[0];
}

bool space_neighbour(const Space *space, const int node[3], int code, int neighbour[3]) {
    for (int a = 0; a < 3; a++) {
        neighbour[a] = axis_wrap(&space->grid.axis[a], node[a] + code_offset(code, a));
        if (neighbour[a] < 0 || neighbour[a] > space->grid.axis[a].cells)
            return false;
    }
    return true;
}

bool space_has_constant_nullspace(const Space *space) {
    const Problem *problem = space->problem;
    bool has_u = expr_uses(problem->pool, problem->equation, VAR_BIT(VAR_U));
    for (int side = 0; side < 2 * problem->dim; side++)
        has_u |= expr_uses(problem->pool, problem->side[side].value, VAR_BIT(VAR_U));
    for (int k = 0; k < problem->source_count; k++)
        has_u |= expr_uses(problem->pool, problem->sources[k].strength, VAR_BIT(VAR_U));
    return !has_u && !space->has_gaps;
}

bool space_active(Scope *scope, const Space *space, const bool **active, size_t *count) {
    const Layout *layout = &space->layout;
    bool *marks = space->has_gaps ? NEW(scope, bool, layout->size) : NULL;
    size_t own = box_size(&space->part.rows);
    if (marks) {
        FOR_EACH_POINT (layout, i, j, k) {
            int node[3];
            space_unknown_node(space, i, j, k, node);
            marks[layout_at(layout, i, j, k)] = space_is_free(space, node);
            own -= !marks[layout_at(layout, i, j, k)] && box_holds(&space->part.rows, node);
        }
    }
    *active = marks;
    *count = (size_t)team_total(scope, (double)own);
    if (!*count)
        refuse(scope, "no node of the grid is an unknown: check the region, or raise n");
    return !failed(scope);
}
