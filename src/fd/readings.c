#include "fd/readings.h"

#include "base/machine.h"
#include "base/team.h"
#include "fd/cut.h"
#include "fd/lines.h"

/* The least and greatest value of a line, and its integrals of u and of 1. */
typedef struct {
    double min, max, integral, length;
} LineRange;

static LineRange line_range(const double *line, const double *width, int n, double length,
                            bool has_gaps) {
    LineRange range = {.min = HUGE_VAL, .max = -HUGE_VAL};
    if (!has_gaps) {
        kernels()->extremes(line, n, &range.min, &range.max);
        range.integral = kernels()->dot(line, width, n);
        range.length = length;
    }
    for (int i = 0; has_gaps && i < n; i++) {
        if (isnan(line[i]))
            continue;
        range.min = fmin(range.min, line[i]);
        range.max = fmax(range.max, line[i]);
        range.integral += width[i] * line[i];
        range.length += width[i];
    }
    return range;
}

bool field_range(Scope *scope, const Space *space, const double *u, bool is_spectral,
                 FieldRange *range) {
    double (*const cell)(const Axis *, int) = is_spectral ? spectral_width : axis_cell;
    const Axis *axis = space->grid.axis;
    const int *low = space->owned.low, *high = space->owned.high;
    const int n = high[0] - low[0], per_plane = high[1] - low[1],
              rows = per_plane * (high[2] - low[2]);
    const size_t room = (size_t)axis[0].cells + 1;
    double *width = NEW(scope, double, n), length = 0;
    double *buffers = NEW(scope, double, room *(size_t)(rows > 1 ? thread_count() : 1));
    LineRange *lines = NEW(scope, LineRange, rows);
    if (!width || !buffers || !lines)
        return false;
    for (int i = 0; i < n; i++)
        length += width[i] = cell(&axis[0], low[0] + i) * space_metric(space, low[0] + i);
#pragma omp parallel for schedule(static) if (rows > 1 && space->layout.size > PARALLEL_MINIMUM)
    for (int r = 0; r < rows; r++) {
        double *line = buffers + room * (size_t)thread_index();
        space_line(space, u, low[1] + r % per_plane, low[2] + r / per_plane, line);
        lines[r] = line_range(line + low[0], width, n, length, space->inside);
    }
    double integrals[2] = {0, 0}, reach[2] = {-HUGE_VAL, -HUGE_VAL};
    for (int r = 0; r < rows; r++) {
        const double area =
            cell(&axis[1], low[1] + r % per_plane) * cell(&axis[2], low[2] + r / per_plane);
        integrals[0] += area * lines[r].integral;
        integrals[1] += area * lines[r].length;
        reach[0] = fmax(reach[0], -lines[r].min);
        reach[1] = fmax(reach[1], lines[r].max);
    }
    team_sum(scope, integrals, 2);
    team_max(scope, reach, 2);
    *range = (FieldRange){0 - reach[0], reach[1], integrals[0] / integrals[1]};
    return !failed(scope);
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

/* The value at a node, or 0 if another process has it. */
static double own_value(const Cutter *cutter, const double *u, int node[3]) {
    const Space *space = cutter->space;
    for (int a = 0; a < 3; a++)
        node[a] = axis_wrap(&space->grid.axis[a], node[a]);
    if (!box_holds(&space->owned, node))
        return 0;
    const double value = space_value(space, u, node);
    return isnan(value) && cutter->region ? ghost_value(cutter, u, node) : value;
}

bool field_probe(Scope *scope, const Space *space, const double *u, const double point[3],
                 int width, double *value) {
    int first[3] = {0}, count[3];
    double *weight[3];
    Cutter cutter;
    for (int a = 0; a < 3; a++) {
        const Axis *axis = &space->grid.axis[a];
        count[a] = width ? min_int(width, axis->cells + 1) : axis->cells + !axis->periodic;
        if (!(weight[a] = NEW(scope, double, count[a])))
            return false;
        if (!width && axis->periodic)
            fourier_interpolate(axis, point[a], weight[a]);
        else
            first[a] = axis_interpolate(axis, point[a], count[a], weight[a]);
    }
    if (!cutter_create(scope, space, &cutter))
        return false;
    const bool outside = cutter.region && evaluate_point(cutter.region, point) == 0;
    *value = outside ? MISSING : 0;
    for (int r = 0; r < count[2]; r++)
        for (int q = 0; q < count[1]; q++)
            for (int p = 0; p < count[0]; p++) {
                const double w = weight[0][p] * weight[1][q] * weight[2][r];
                if (w != 0)
                    *value += w * own_value(&cutter, u,
                                            (int[]){first[0] + p, first[1] + q, first[2] + r});
            }
    return team_sum(scope, value, 1);
}
