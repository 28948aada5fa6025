#include "fd/sampler.h"

#include <string.h>

Segment axis_segment(const Axis *axis, int which, int low, int high) {
    const int n = axis->cells;
    const Segment all[] = {{0, n > 0}, {n > 0, max_int(n, 1)}, {n, n > 0 ? n + 1 : 0}};
    return (Segment){max_int(all[which + 1].begin, low), min_int(all[which + 1].end, high)};
}

int segment_of(const Axis *axis, int i) {
    return (i == axis->cells) - (i == 0);
}

Site site_of_segments(const Model *model, const Grid *grid, int code) {
    Site site = site_at(model, grid, code);
    for (int a = 0; a < 3; a++)
        site.position[a] *= !grid->axis[a].periodic;
    return site;
}

bool sampler_create(Scope *scope, const Space *space, Shape neighbours, Sampler *sampler) {
    const size_t length = (size_t)max_int(space->grid.axis[0].cells, space->grid.axis[1].cells) + 3;
    *sampler = (Sampler){space, neighbours, .line = neighbours ? NEW(scope, double, length) : NULL};
    for (int code = 0; code < CODE_COUNT; code++)
        if (shape_has(neighbours, code))
            sampler->values[code] = NEW(scope, double, length);
    return !failed(scope) && cutter_create(scope, space, &sampler->cutter);
}

static VarSet coordinates_along(int axis) {
    return VAR_BIT(VAR_X + axis) | VAR_RANGE(VAR_EDGE + 4 * axis, 4);
}

Evaluator *segment_evaluator(Scope *scope, const Pool *pool, const Expr *outputs, int count,
                             Segment segment) {
    const Variation variation = {coordinates_along(0), coordinates_along(1) | coordinates_along(2)};
    return evaluator_create(scope, pool, outputs, count, variation, segment.end - segment.begin);
}

Evaluator *column_evaluator(Scope *scope, const Pool *pool, const Expr *outputs, int count,
                            Segment segment) {
    const Variation variation = {coordinates_along(1), coordinates_along(0) | coordinates_along(2)};
    return evaluator_create(scope, pool, outputs, count, variation, segment.end - segment.begin);
}

/* The inner segment, a line at a time. */
static void load_lines(const Sampler *s, Segment segment, int j, int k, const double *u) {
    for (int first = 0; first < CODE_COUNT; first += 3) {
        if (!(s->neighbours >> first & 7))
            continue;
        int row[3];
        if (!space_neighbour(s->space, (int[]){0, j, k}, first + 1, row))
            continue;
        space_line(s->space, u, row[1], row[2], s->line);
        for (int code = first; code < first + 3; code++)
            if (s->values[code])
                memcpy(s->values[code], s->line + segment.begin + code_offset(code, 0),
                       (size_t)(segment.end - segment.begin) * sizeof(double));
    }
}

static void load_point(const Sampler *s, const int node[3], int index, const double *u) {
    const double own = space_value(s->space, u, node);
    for (int code = 0; code < CODE_COUNT; code++) {
        int other[3];
        if (!s->values[code] || !space_neighbour(s->space, node, code, other))
            continue;
        double *value = &s->values[code][index], unused;
        *value = space_value(s->space, u, other);
        if (isnan(*value) && !isnan(own) && space_node(s->space, other, &unused) == NODE_OUTSIDE)
            *value = cut_extrapolate(cutter_find(&s->cutter, node, code), own);
    }
}

/* From node `first` on, once the values at the neighbours are loaded. */
static void evaluate_from(const Sampler *s, Evaluator *evaluator, const int first[3]) {
    const double *inputs[VAR_COUNT] = {0};
    for (int a = 0; a < 3; a++) {
        const Axis *axis = &s->space->grid.axis[a];
        const double *here = &axis->node[first[a]],
                     *before = first[a] ? here : &axis->node[axis->cells];
        const double **edge = &inputs[VAR_EDGE + 4 * a];
        inputs[VAR_X + a] = edge[2] = here;
        edge[0] = axis->cells ? before - 1 : here;
        edge[1] = before;
        edge[3] = here + 1;
    }
    for (int code = 0; s->neighbours && code < CODE_COUNT; code++)
        inputs[VAR_NEIGHBOUR + code] = s->values[code];
    evaluator_run(evaluator, inputs);
}

void sampler_run(Sampler *s, Evaluator *evaluator, Segment segment, int j, int k, const double *u) {
    if (s->neighbours && segment.end - segment.begin > 1 && !s->space->inside)
        load_lines(s, segment, j, k, u);
    else
        for (int i = segment.begin; s->neighbours && i < segment.end; i++)
            load_point(s, (int[]){i, j, k}, i - segment.begin, u);
    evaluate_from(s, evaluator, (int[]){segment.begin, j, k});
}

void sampler_run_column(Sampler *s, Evaluator *evaluator, int i, Segment segment, int k,
                        const double *u) {
    for (int j = segment.begin; s->neighbours && j < segment.end; j++)
        load_point(s, (int[]){i, j, k}, j - segment.begin, u);
    evaluate_from(s, evaluator, (int[]){i, segment.begin, k});
}
