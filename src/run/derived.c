/* The fields that the user derives from a solution, and the values along cuts. */
#include <string.h>

#include "expr/expr.h"
#include "run/measure.h"

static size_t count_nodes(Scope *scope, const Discrete *d, const double *u) {
    WORK_SCOPE(work, scope);
    MeshFields fields = {0};
    Nodal nodal = {0};
    if (d->mesh)
        return d->functions->on_cells(&work, d, u, &fields) ? (size_t)fields.nodes.count : 0;
    return d->functions->on_box(&work, d, u, &nodal) ? nodal_size(&nodal) : 0;
}

static double integral_of(Scope *scope, const Discrete *d, const double *u, Expr e) {
    const Problem *problem = d->model.problem;
    const Reduction integral = {
        .kind = REDUCE_INTEGRAL,
        .place = whole_boundary(),
        .e = expr_mul(problem->pool, face_metric(problem->pool, problem->coordinates), e)};
    return problem->region != NO_EXPR
               ? MISSING
               : take_reduction(scope, &(Reducing){d, .u = u}, &integral, (Point){0});
}

/* Equal parts, as those of a symmetric tensor, are worked out once. */
static bool take_parts(Scope *scope, const Discrete *d, const double *u, const Expr *rates,
                       Readings *r) {
    const Derived *all = d->model.problem->derived;
    const size_t nodes = count_nodes(scope, d, u);
    const double volume = integral_of(scope, d, u, ONE);
    r->part = NEW(scope, double *, all->part_count);
    r->part_range = NEW(scope, FieldRange, all->part_count);
    for (int k = 0; k < all->part_count && !failed(scope); k++) {
        const Expr e = with_rates(d->model.problem, all->part[k].e, rates);
        int same = 0;
        Interval extremes;
        while (all->part[same].e != all->part[k].e)
            same++;
        r->part[k] = same < k ? r->part[same] : NEW(scope, double, nodes);
        if (same < k)
            r->part_range[k] = r->part_range[same];
        else if (r->part[k] && d->readings->at_nodes(scope, d, u, e, r->part[k], &extremes))
            r->part_range[k] =
                (FieldRange){extremes.low, extremes.high, integral_of(scope, d, u, e) / volume};
        if (!failed(scope) && !(r->part_range[k].min <= r->part_range[k].max) &&
            !(all->needs_rates && !rates))
            warn(scope, "the field %s is nowhere a number", all->part[k].name);
    }
    return !failed(scope);
}

/* Evenly spaced in the coordinates. In polar ones a step has the length hypot(dr, r dtheta). */
static void lay_out(const Problem *problem, const CutLine *cut, int count, Point *point,
                    double *distance) {
    for (int p = 0; p < count; p++) {
        const double share = (double)p / (count - 1);
        for (int a = 0; a < 3; a++)
            point[p][a] =
                p + 1 == count ? cut->to[a] : cut->from[a] + share * (cut->to[a] - cut->from[a]);
        distance[p] = hypot(point[p][0] - cut->from[0],
                            hypot(point[p][1] - cut->from[1], point[p][2] - cut->from[2]));
        if (problem->coordinates == POLAR && p)
            distance[p] = distance[p - 1] +
                          hypot(point[p][0] - point[p - 1][0], (point[p][0] + point[p - 1][0]) / 2 *
                                                                   (point[p][1] - point[p - 1][1]));
    }
}

static double *add_column(CutTable *table, const char *name) {
    table->name[table->columns] = name;
    return table->values + (ptrdiff_t)table->columns++ * table->points;
}

static bool take_cut(Scope *scope, const Discrete *d, const double *u, const Expr *rates,
                     const CutLine *cut, CutTable *table) {
    const Problem *problem = d->model.problem;
    const int parts = problem->derived ? problem->derived->part_count : 0, count = cut->points;
    const int most = 1 + problem->dim + problem->unknown_count + parts;
    WORK_SCOPE(work, scope);
    Point *point = NEW(&work, Point, count);
    *table = (CutTable){.points = count,
                        .first_value = 1 + problem->dim,
                        .name = NEW(scope, const char *, most),
                        .values = NEW(scope, double, (size_t)most *(size_t)count)};
    if (failed(scope))
        return false;
    lay_out(problem, cut, count, point, add_column(table, "s"));
    for (int a = 0; a < problem->dim; a++) {
        double *column = add_column(table, axis_name(problem->coordinates, a));
        for (int p = 0; p < count; p++)
            column[p] = point[p][a];
    }
    for (int field = 0; field < problem->unknown_count; field++) {
        double *column = add_column(table, problem->unknown[field]);
        FieldRange range = {0};
        d->readings->at_points(&work, d, u,
                               expr_variable(problem->pool, variable_of_field(VAR_U, field)),
                               (const Point *)point, count, column);
        d->readings->range(&work, d, u, field, &range);
        for (int p = 0; p < count; p++) /* along a wall, rounding would pass for a shape */
            column[p] = fabs(column[p]) < LAST_BITS * fmax(range.max, -range.min) ? 0 : column[p];
    }
    for (int k = 0; k < parts; k++)
        d->readings->at_points(&work, d, u, with_rates(problem, problem->derived->part[k].e, rates),
                               (const Point *)point, count,
                               add_column(table, problem->derived->part[k].name));
    return !failed(scope);
}

bool take_fields(Scope *scope, const Request *request, const Task *task, const double *u,
                 const Expr *rates, Readings *readings) {
    const Discrete *d = task->discrete;
    if (!d || request->is_rung)
        return true;
    if (task->problem->derived && !take_parts(scope, d, u, rates, readings))
        return false;
    readings->cuts = request->cut_count ? NEW(scope, CutTable, request->cut_count) : NULL;
    for (int c = 0; c < request->cut_count && !failed(scope); c++)
        take_cut(scope, d, u, rates, &request->cuts[c], &readings->cuts[c]);
    return !failed(scope);
}
