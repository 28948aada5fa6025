#include "io/plot/quantity.h"

#include <math.h>
#include <stdlib.h>

int count_columns(const Scene *scene, const Quantity *q) {
    if (is_vector(q))
        return scene->nodes.dim;
    return q->showing == SHOW_VALUE ? 1 : 2;
}

double quantity_from(const Scene *scene, const Quantity *q, const double part[3]) {
    const double faint = 1e-5; /* of the largest modulus; below it a phase is noise */
    if (q->showing == SHOW_VALUE)
        return part[0];
    const double length = hypot(hypot(part[0], part[1]), part[2]);
    if (q->showing != SHOW_PHASE)
        return length;
    const Interval re = scene->extremes[q->column[0]], im = scene->extremes[q->column[1]];
    return length >= faint * fmax(fmax(-re.low, re.high), fmax(-im.low, im.high))
               ? atan2(part[1], part[0])
               : MISSING;
}

static double exact_at(const Scene *scene, const Quantity *q, const Point x) {
    double part[3] = {0};
    for (int k = 0; k < count_columns(scene, q); k++)
        part[k] = scene->exact.at(scene->exact.context, q->column[k], x);
    return quantity_from(scene, q, part);
}

double quantity_at_node(const Scene *scene, const Quantity *q, int node) {
    double part[3] = {0};
    for (int k = 0; k < count_columns(scene, q); k++)
        part[k] = scene->column[q->column[k]][node];
    return q->is_exact && !isnan(part[0]) ? exact_at(scene, q, scene->nodes.point[node])
                                          : quantity_from(scene, q, part);
}

Interval span_of_quantity(const Scene *scene, const Quantity *q) {
    Interval span = empty_interval();
    if (q->showing == SHOW_PHASE && scene->nodes.dim > 1)
        return (Interval){-PI, PI};
    if (q->showing == SHOW_VALUE && !q->is_exact)
        return scene->extremes[q->column[0]];
    for (int node = 0; node < scene->nodes.count; node++) {
        const double value = quantity_at_node(scene, q, node);
        interval_include(&span, isinf(value) ? MISSING : value);
    }
    return span;
}

/* An exact solution gets points between the nodes too. */
Nodal curve_of_quantity(Scope *scope, const Scene *scene, const Quantity *q) {
    enum { SMOOTH_POINTS = 800 };
    const int nodes = scene->nodes.count,
              parts = q->is_exact ? max_int(SMOOTH_POINTS / (nodes - 1), 1) : 1,
              count = parts * (nodes - 1) + 1;
    WORK_SCOPE(work, scope);
    double(*pair)[2] = scope_alloc(&work, (size_t)nodes, sizeof *pair);
    double *x = NEW(scope, double, count), *values = NEW(scope, double, count);
    if (!pair || !x || !values)
        return (Nodal){.dim = 1};
    for (int node = 0; node < nodes; node++) {
        pair[node][0] = scene->nodes.point[node][0];
        pair[node][1] = quantity_at_node(scene, q, node);
    }
    qsort(pair, (size_t)nodes, sizeof *pair, compare_doubles);
    for (int i = 0; i < count; i++) {
        const double *left = pair[i / parts];
        x[i] = i % parts ? left[0] + (pair[i / parts + 1][0] - left[0]) * (i % parts) / parts
                         : left[0];
        values[i] = i % parts && !isnan(left[1]) ? exact_at(scene, q, (Point){x[i]}) : left[1];
    }
    return (Nodal){.dim = 1, .count = {count, 1, 1}, .node = {x}, .values = values};
}
