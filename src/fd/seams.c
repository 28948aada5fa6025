#include "fd/seams.h"

#include "base/numeric.h"
#include "base/roots.h"
#include "expr/evaluate.h"

#include <stdlib.h>

typedef struct {
    Evaluator *test;
    int axis;
    double before; /* its value */
} Crossing;

static double is_unchanged(void *context, double x) {
    const Crossing *c = context;
    double point[3] = {0};
    point[c->axis] = x;
    return evaluate_point(c->test, point) == c->before;
}

bool find_seams(Scope *scope, const Pool *pool, const PlaceTests *tests, const Nodal *nodal,
                int axis, Seams *seams) {
    const double *node = nodal->node[axis];
    size_t capacity = 0;
    *seams = (Seams){0};
    for (int k = 0; k < tests->count; k++) {
        Crossing c = {.axis = axis};
        if (pool->nodes[tests->test[k]].uses != VAR_BIT(VAR_X + axis) ||
            !(c.test = point_evaluator(scope, pool, &tests->test[k], 1)))
            continue;
        c.before = 1 - is_unchanged(&c, node[0]); /* it was 0 */
        for (int half = 1; half < 2 * nodal->count[axis] - 1; half++) {
            const double low = (node[(half - 1) / 2] + node[half / 2]) / 2,
                         high = (node[half / 2] + node[(half + 1) / 2]) / 2;
            if (is_unchanged(&c, high) > 0)
                continue;
            if (!(seams->at = scope_grow(scope, seams->at, (size_t)seams->count, &capacity,
                                         sizeof(double))))
                return false;
            seams->at[seams->count++] = last_positive(is_unchanged, &c, low, high);
            c.before = 1 - c.before;
        }
    }
    if (seams->count)
        qsort(seams->at, (size_t)seams->count, sizeof(double), compare_doubles);
    return !failed(scope);
}

void drop_grazing_seams(const Nodal *nodal, int axis, Seams *seams) {
    const double *node = nodal->node[axis], *last = node + nodal->count[axis] - 1;
    int kept = 0;
    for (int k = 0; k < seams->count; k++)
        if (seams->at[k] > (node[0] + node[1]) / 2 && seams->at[k] < (last[-1] + last[0]) / 2)
            seams->at[kept++] = seams->at[k];
    seams->count = kept;
}

Stretch stretch_around(const Seams *seams, const Nodal *nodal, int axis, double x) {
    const double *node = nodal->node[axis];
    const int count = nodal->count[axis], cell = find_interval(node, count, x);
    const double hair = fmax(HAIR * (node[cell + 1] - node[cell]), LAST_BITS * fabs(x));
    Stretch s = {0, count - 1, x};
    for (const double *seam = seams->at; seam < seams->at + seams->count; seam++) {
        if (*seam < node[0] + hair || *seam > node[count - 1] - hair)
            continue;
        if (*seam > x + hair) {
            s.last = find_interval(node, count, *seam + hair);
            break;
        }
        s.first = find_interval(node, count, *seam - hair) + 1;
        s.x = fmax(x, *seam + hair);
    }
    return s;
}
