#include "base/nodal.h"

#include "base/numeric.h"

#include <assert.h>

int find_interval(const double *node, int count, double x) {
    int low = 0, high = count - 1;
    while (high - low > 1) {
        const int middle = low + (high - low) / 2;
        if (node[middle] <= x)
            low = middle;
        else
            high = middle;
    }
    return low;
}

/* Where a coordinate lies along an axis. */
typedef struct {
    double x, share; /* of the way through the cell; NaN outside the box */
    int cell;
} Place;

/* The next point of a row is mostly in the same cell as the last, or in the one after. */
static void move_to(const double *node, int count, double x, Place *p) {
    /* Coordinates that were printed and read again may miss a node by this much of a cell. */
    const double slack = 1e-9;
    p->cell += p->cell + 2 < count && x >= node[p->cell + 1];
    if (!(x >= node[p->cell] && x < node[p->cell + 1]))
        p->cell = find_interval(node, count, x);
    const double share = (x - node[p->cell]) / (node[p->cell + 1] - node[p->cell]);
    p->x = x;
    p->share = share > -slack && share < 1 + slack ? share : MISSING;
    if (p->share < slack || p->share > 1 - slack)
        p->share = p->share > 0.5;
}

/* A value of weight 0 is not read, as it may be missing. */
static double blend(const double *values, size_t stride, double share,
                    double (*below)(const double *, const Place *, const int *), const Place *place,
                    const int *count) {
    if (share == 0 || share == 1)
        return below(values + (share == 1 ? stride : 0), place, count);
    return (1 - share) * below(values, place, count) + share * below(values + stride, place, count);
}

static double on_line(const double *values, const Place *place, const int *count) {
    const double share = place[0].share;
    (void)count;
    return share == 0 || share == 1 ? values[share == 1]
                                    : (1 - share) * values[0] + share * values[1];
}

static double on_plane(const double *values, const Place *place, const int *count) {
    return blend(values, (size_t)count[0], place[1].share, on_line, place, count);
}

void nodal_values(const Nodal *nodal, const double *const point[3], double *out, int n) {
    const size_t row = (size_t)nodal->count[0], plane = row * (size_t)nodal->count[1];
    Place place[3] = {{.x = MISSING}, {.x = MISSING}, {.x = MISSING}};
    assert(nodal->dim <= 3);
    if (nodal->sample) {
        nodal->sample(nodal->mesh_data, point, out, n);
        return;
    }
    if (nodal->not_a_grid) {
        for (int i = 0; i < n; i++)
            out[i] = MISSING;
        return;
    }
    for (int i = 0; i < n; i++) {
        for (int a = 0; a < nodal->dim; a++)
            if (point[a][i] != place[a].x)
                move_to(nodal->node[a], nodal->count[a], point[a][i], &place[a]);
        const double *corner = nodal->values + place[0].cell + row * (size_t)place[1].cell +
                               plane * (size_t)place[2].cell;
        out[i] = blend(corner, plane, place[2].share, on_plane, place, nodal->count);
    }
}

double nodal_at(const Nodal *nodal, const double point[3]) {
    double value;
    nodal_values(nodal, (const double *[]){&point[0], &point[1], &point[2]}, &value, 1);
    return value;
}
